package engine

import (
	"context"
	"math"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/refiner"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// refineStage improves the gains of the MMSE estimate.
type refineStage interface {
	// refine returns the gains that it can give after this stretch, valid until the next call.
	refine(f *fit, in stretch, gains frames.Matrix) frames.Matrix
	reset()
}

func newRefineStage(e *Engine) refineStage {
	if e.net == nil {
		return unrefined{}
	}
	return &bandRefiner{runner: refiner.NewRunner(e.net)}
}

// unrefined is the stage of methods and models without a network.
type unrefined struct{}

func (unrefined) refine(_ *fit, _ stretch, gains frames.Matrix) frames.Matrix { return gains }
func (unrefined) reset()                                                      {}

// Trained networks depend on these numbers: to change one is to change the format of the refiner.
// Together they bring each input, which is in log power, to about unit variance.
const (
	// The VTS gains are small beside the other inputs, and never positive.
	gainScale, gainOffset = 2, 2
	// varianceScale is for the logarithm of the noise's variance.
	varianceScale = 2
	textureScale  = 1.5
	// inputScale applies to all, and inputLimit keeps digital silence and clicks within what training saw.
	inputScale, inputLimit = 0.33, 5
)

// bandInputGroups is the number of inputs for each band.
const bandInputGroups = 4

// RefinerInputs returns the width of a refiner's input for a front end.
func RefinerInputs(a frontend.Analysis) int { return bandInputGroups*a.Bands + a.TextureSize() }

// bandInputs sets dst to the network's inputs: the VTS gain, the frame against the noise and
// against the channel, the variance of the noise, and the texture. None depends on the level.
func bandInputs(dst *frames.Matrix, f *fit, in stretch, gains frames.Matrix) {
	bands := in.rows.Bands
	texture := in.rows.Width - frames.RowWidth(bands)
	dst.Zero(in.rows.Len(), bandInputGroups*bands+texture)
	if f == nil {
		return
	}
	env := f.meanEnvironment()
	variances := make([]float32, bands)
	for b := range variances {
		variances[b] = varianceScale * float32(math.Log(float64(env.noise.Covariance[vec.Packed(b, b)])))
	}
	for t := range dst.Len() {
		groups := frames.Matrix{Data: dst.Row(t), Width: bands}
		vec.Affine(groups.Row(0), gains.Row(t), gainScale, gainOffset)
		vec.Sub(groups.Row(1), in.powers.Row(t), env.noise.Mean)
		vec.Sub(groups.Row(2), in.powers.Row(t), env.channel)
		copy(groups.Row(3), variances)
		vec.Affine(dst.Row(t)[bandInputGroups*bands:], in.rows.Detail(t), textureScale, 0)
	}
	vec.Affine(dst.Data, dst.Data, inputScale, 0)
	vec.Clamp(dst.Data, dst.Data, -inputLimit, inputLimit)
}

// bandRefiner runs a network that gives a gain for each of the model's bands.
type bandRefiner struct {
	runner        *refiner.Runner
	inputs, gains frames.Matrix
}

func (s *bandRefiner) reset() { s.runner.Reset() }

func (s *bandRefiner) refine(f *fit, in stretch, gains frames.Matrix) frames.Matrix {
	bandInputs(&s.inputs, f, in, gains)
	padded := frames.Of(s.runner.Run(s.inputs.Data, in.last), vec.Pad(gains.Width))
	s.gains.Resize(padded.Len(), gains.Width)
	for t := range padded.Len() {
		copy(s.gains.Row(t), padded.Row(t))
	}
	return s.gains
}

// inputRecorder stands in for the refiner in training, and keeps what that would be given.
type inputRecorder struct {
	unrefined
	latest, all frames.Matrix
}

func (s *inputRecorder) refine(f *fit, in stretch, gains frames.Matrix) frames.Matrix {
	bandInputs(&s.latest, f, in, gains)
	s.all.Append(s.latest)
	return gains
}

// Example returns the refiner's inputs for the rows, with texture, of a recording of a few seconds,
// fitted as a whole or as a live stream.
func (e *Engine) Example(ctx context.Context, rows frames.Rows, live bool) (frames.Matrix, error) {
	s, recorder := e.takeStages(), &inputRecorder{}
	defer e.stages.Put(s)
	recording := *s
	recording.refiner = recorder
	if live {
		_, err := newLiveTracker(&recording).push(ctx, rows, true)
		return recorder.all, err
	}
	_, _, err := recording.wholeWindow(rows)
	return recorder.all, err
}

// KnowsPurposes reports whether a model's refiner was trained for each of the [Purposes].
func KnowsPurposes(model *gmm.Model) bool { return refiner.IsSet(model.Refiner) }
