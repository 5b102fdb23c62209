package engine

import (
	"math"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/refiner"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// This file runs the refiners of format version 1, which users' models may hold, and the built-in ones do for GMMs.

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

func bandInputWidth(a frontend.Analysis) int { return bandInputGroups*a.Bands + a.TextureSize() }

// bandInputs sets dst to the network's inputs: the VTS gain, the frame against the noise and
// against the channel, the variance of the noise, and the texture. None depends on the level.
func bandInputs(dst *frames.Matrix, f *fit, in stretch, gains frames.Matrix) {
	bands := in.rows.Bands
	dst.Zero(in.rows.Len(), bandInputWidth(frontend.Analysis{Bands: bands}))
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

func (s *bandRefiner) reset(bool) { s.runner.Reset(false) }

func (s *bandRefiner) refine(f *fit, in stretch, gains frames.Matrix) frames.Matrix {
	bandInputs(&s.inputs, f, in, gains)
	padded := s.runner.Run(s.inputs, in.last)
	s.gains.Resize(padded.Len(), gains.Width)
	for t := range padded.Len() {
		copy(s.gains.Row(t), padded.Row(t))
	}
	return s.gains
}
