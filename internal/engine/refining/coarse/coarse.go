// Package coarse runs the refiners of format version 1, which give a gain for each of the model's bands.
package coarse

import (
	"math"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Open decodes the network. It has one estimate for all purposes, and none for --fast.
func Open(data []byte, model *gmm.Model, s recipe.Settings) (*refining.Refiner, error) {
	r := refining.None(model.Analysis, s.Unrefined())
	if s.Fast {
		return r, nil
	}
	net, err := convnet.Decode(data)
	if err != nil {
		return nil, err
	}
	if net.Inputs != inputWidth(model.Analysis) || net.Outputs != model.Analysis.Bands {
		return nil, convnet.ErrMisfit
	}
	r.Idle = false
	r.Detail.Texture = true
	r.Delay = net.LiveDelay()
	r.NewStage = func() refining.Stage { return &stage{runner: convnet.NewRunner(net)} }
	return r, nil
}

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

// inputGroups is the number of inputs for each band.
const inputGroups = 4

func inputWidth(a frontend.Analysis) int { return inputGroups*a.Bands + a.TextureSize() }

// setInputs sets dst to the network's inputs: the VTS gain, the frame against the noise and
// against the channel, the variance of the noise, and the texture. None depends on the level.
func setInputs(dst *frames.Matrix, f *fitting.Fit, in refining.Stretch, gains frames.Matrix) {
	bands := in.Rows.Bands
	dst.Zero(in.Rows.Len(), inputWidth(frontend.Analysis{Bands: bands}))
	if f == nil {
		return
	}
	env := f.Mean()
	variances := make([]float32, bands)
	for b := range variances {
		variances[b] = varianceScale * float32(math.Log(float64(env.Noise.Covariance[vec.Packed(b, b)])))
	}
	for t := range dst.Len() {
		groups := frames.Matrix{Data: dst.Row(t), Width: bands}
		vec.Affine(groups.Row(0), gains.Row(t), gainScale, gainOffset)
		vec.Sub(groups.Row(1), in.Powers.Row(t), env.Noise.Mean)
		vec.Sub(groups.Row(2), in.Powers.Row(t), env.Channel)
		copy(groups.Row(3), variances)
		vec.Affine(dst.Row(t)[inputGroups*bands:], in.Rows.Detail(t), textureScale, 0)
	}
	vec.Affine(dst.Data, dst.Data, inputScale, 0)
	vec.Clamp(dst.Data, dst.Data, -inputLimit, inputLimit)
}

type stage struct {
	runner        *convnet.Runner
	inputs, gains frames.Matrix
}

func (s *stage) Reset(bool) { s.runner.Reset(false) }

func (s *stage) Refine(f *fitting.Fit, in refining.Stretch, gains frames.Matrix) frames.Matrix {
	setInputs(&s.inputs, f, in, gains)
	padded := s.runner.Run(s.inputs, in.Last)
	s.gains.Resize(padded.Len(), gains.Width)
	for t := range padded.Len() {
		copy(s.gains.Row(t), padded.Row(t))
	}
	return s.gains
}
