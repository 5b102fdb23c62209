package bins

import (
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Estimator runs a Trunk over one sequence after another. It is for one goroutine.
type Estimator struct {
	trunk      *Trunk
	run        *layers.Run
	learning   bool
	normalizer normalizer

	// These start Behind frames before the first that the last call has estimated.
	heard    spectra.Frames
	features frames.Matrix
	done     int // frames that the last call has estimated

	clean             spectra.Frames
	outputs           frames.Matrix // for each frame while learning, and otherwise for those of a step
	powers, contrasts frames.Matrix
	unit              spectra.Frames // the last frame and the one before, without their magnitudes
	scratch           [spectra.Bins]float32
}

// NewEstimator returns an Estimator at the start of a sequence.
func (t *Trunk) NewEstimator(use layers.Use) *Estimator {
	e := &Estimator{trunk: t, run: t.NewRun(use), learning: use == layers.Learning}
	e.normalizer.live = t.Shape.Causal
	e.Reset()
	return e
}

// Reset starts a new sequence.
func (e *Estimator) Reset() {
	e.run.Reset()
	e.normalizer.reset()
	e.heard.Zero(e.trunk.Shape.Behind)
	e.features.Zero(e.trunk.Shape.Behind, e.trunk.features*spectra.Bins)
	e.unit.Zero(2)
	e.done = 0
}

// Recall tells a causal Estimator, at the start of a sequence, the powers of frames that came before.
func (e *Estimator) Recall(powers frames.Matrix) {
	e.powers.Set(powers)
	e.contrasts.Resize(powers.Len(), spectra.Bins)
	e.normalizer.normalize(e.powers, e.contrasts)
}

// Estimate takes frames, which for a trunk that is not causal are all of the sequence. It returns those
// that are complete, as heard and as clean, valid until the next call.
func (e *Estimator) Estimate(fresh spectra.Frames, last bool) (heard, clean spectra.Frames) {
	shape := &e.trunk.Shape
	e.heard.Drop(e.done)
	e.features.Drop(e.done)
	e.heard.Append(fresh.Matrix)
	e.addFeatures(fresh)
	if last {
		e.heard.Grow(shape.Ahead)
		e.features.Grow(shape.Ahead, e.features.Width)
	}
	e.done = max(e.heard.Len()-shape.Behind-shape.Ahead, 0)
	e.clean.Reuse(e.done)
	held := min(e.done, layers.StepFrames)
	if e.learning {
		held = e.done
	}
	e.outputs.Resize(held, e.trunk.outputs*spectra.Bins)
	e.run.Forward(e.done, e.setTokens, e.takeTokens)
	return e.heard.Span(shape.Behind, shape.Behind+e.done), e.clean
}

// Trained networks depend on these numbers, which bring each feature to about unit variance.
const (
	levelScale, levelOffset = 0.3, 1
	contrastScale           = 0.5
)

func (e *Estimator) addFeatures(fresh spectra.Frames) {
	e.powers.Resize(fresh.Len(), spectra.Bins)
	e.contrasts.Resize(fresh.Len(), spectra.Bins)
	for t := range fresh.Len() {
		fresh.Frame(t).Powers(e.powers.Row(t))
	}
	e.normalizer.normalize(e.powers, e.contrasts)
	rows := e.features.Extend(fresh.Len(), e.features.Width)
	for t := range fresh.Len() {
		planes := frames.Of(rows.Row(t), spectra.Bins)
		vec.Affine(planes.Row(0), e.powers.Row(t), levelScale, levelOffset)
		vec.Affine(planes.Row(1), e.contrasts.Row(t), contrastScale, 0)
		if e.trunk.phaseBins > 0 {
			e.setTurns(planes, fresh.Frame(t))
		}
	}
}

func (e *Estimator) setTurns(planes frames.Matrix, f spectra.Frame) {
	n := e.trunk.phaseBins
	copy(e.unit.Row(0), e.unit.Row(1))
	unit, magnitudes := e.unit.Frame(1), e.scratch[:n]
	f.Powers(magnitudes)
	vec.Affine(magnitudes, magnitudes, 1, silentPower)
	vec.Sqrt(magnitudes, magnitudes)
	vec.Div(unit.Re[:n], f.Re, magnitudes)
	vec.Div(unit.Im[:n], f.Im, magnitudes)
	unit.TimesConjugate(spectra.Frame{Re: planes.Row(2)[:n], Im: planes.Row(3)[:n]}, e.unit.Frame(0))
	unit.TimesConjugate(spectra.Frame{Re: planes.Row(4)[:n], Im: planes.Row(5)[:n]}, e.unit.Shifted(1, -1))
}

func (e *Estimator) setTokens(t, band int, tokens []float32) {
	toTokens(tokens, e.features.Data[t*e.features.Width:], e.trunk.entering[band])
}

func (e *Estimator) outputsOf(t int) frames.Matrix {
	return frames.Of(e.outputs.Row(t%e.outputs.Len()), spectra.Bins)
}

// weights returns those of tap i among a frame's outputs.
func (e *Estimator) weights(outputs frames.Matrix, i int) spectra.Frame {
	return spectra.Frame{Re: outputs.Row(1 + 2*i)[:e.trunk.phaseBins], Im: outputs.Row(2 + 2*i)[:e.trunk.phaseBins]}
}

// tapped returns the bins that tap i takes for frame t.
func (e *Estimator) tapped(t, i int) spectra.Frame {
	return e.heard.Shifted(e.trunk.Shape.Behind+t+taps[i].frames, taps[i].bins)
}

// takeTokens filters a frame once its last band is there: clean = σ(g)·(heard + Σ weight·tap).
func (e *Estimator) takeTokens(t, band int, tokens []float32) {
	outputs := e.outputsOf(t)
	toPlanes(outputs.Data, tokens, e.trunk.leaving[band])
	if band < len(e.trunk.leaving)-1 {
		return
	}
	clean, heard := e.clean.Frame(t), e.heard.Frame(e.trunk.Shape.Behind+t)
	sigmoid(outputs.Row(0), e.scratch[:])
	if e.trunk.phaseBins == 0 {
		clean.Scale(heard, outputs.Row(0))
		return
	}
	copy(clean.Re, heard.Re)
	copy(clean.Im, heard.Im)
	for i := range taps {
		clean.AddProduct(e.weights(outputs, i), e.tapped(t, i), e.scratch[:])
	}
	clean.Scale(clean, outputs.Row(0))
}

// maxLogit leaves a gain 100 dB from 0 or 1.
const maxLogit = 12

func sigmoid(x, scratch []float32) {
	vec.Clamp(x, x, -maxLogit, maxLogit)
	vec.Exp(x, x)
	vec.Affine(scratch[:len(x)], x, 1, 1)
	vec.Div(x, x, scratch)
}
