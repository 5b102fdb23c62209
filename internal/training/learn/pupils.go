package learn

import (
	"github.com/vts-speech/enhance/internal/engine/refining/bins"
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// desk is one goroutine's way from a lesson to spectra, and from spectra to a loss.
type desk struct {
	transform         *spectra.Transform
	frames            spectra.Frames
	samples, gradient []float32
	powers            frames.Matrix
}

func (d *desk) analyze(l Lesson, samples []float32) spectra.Frames {
	d.frames.Zero(l.frames())
	d.transform.Analyze(d.frames, samples)
	return d.frames
}

// estimate returns the speech in a lesson.
func (d *desk) estimate(e *bins.Estimator, causal bool, l Lesson) spectra.Frames {
	e.Reset()
	if causal && l.past != nothing {
		d.recall(e, l)
	}
	_, speech := e.Estimate(d.analyze(l, l.Heard), true)
	return speech
}

// recall tells an estimator of a lesson's past.
func (d *desk) recall(e *bins.Estimator, l Lesson) {
	const pastFrames = 300 // longer than its means last
	d.samples = append(d.samples[:0], l.Heard...)
	if l.past == longPause {
		vec.Sub(d.samples, d.samples, l.Voice)
	}
	earlier := d.analyze(l, d.samples)
	d.powers.Resize(pastFrames, spectra.Bins)
	for t := range pastFrames {
		earlier.Frame(t % earlier.Len()).Powers(d.powers.Row(t))
	}
	e.Recall(d.powers)
}

// judge returns the loss of spectra, and its gradient by them, which is valid until the desk's next use.
func (d *desk) judge(judge Judge, made spectra.Frames, l Lesson) (float64, spectra.Frames) {
	d.samples = vec.Zeroed(d.samples, len(l.Heard))
	d.gradient = vec.Zeroed(d.gradient, len(l.Heard))
	d.transform.Synthesize(d.samples, made)
	loss := l.judge(judge, d.gradient, d.samples)
	d.transform.PassBack(d.frames, d.gradient)
	return loss, d.frames
}

// TrunkPupil returns the NewPupil of a course for a trunk.
func TrunkPupil(trunk *bins.Trunk, loss Loss) func() Pupil {
	return func() Pupil {
		d := desk{transform: spectra.NewTransform()}
		estimator, judge := trunk.NewEstimator(layers.Learning), loss.NewJudge()
		return func(l Lesson, gradient []float32) float64 {
			clean := d.estimate(estimator, trunk.Shape.Causal, l)
			loss, dClean := d.judge(judge, clean, l)
			if gradient != nil {
				estimator.Backward(gradient, dClean)
			}
			return loss
		}
	}
}
