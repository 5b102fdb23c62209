// Package fine runs the refiners of format version 2, which give gains in 80 bands for each purpose.
package fine

import (
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/analyzing"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
)

// Effort is that of the estimate which the networks are trained on. Time is better spent on them than on EM.
var Effort = recipe.Effort{Passes: 2, Window: 600, Skip: 4, Shortlist: 0.02, Follow: true}

// The small network leaves EM as the largest cost, so that gets one pass, on as many frames from a longer window.
var fastEffort = recipe.Effort{Passes: 1, Window: 900, Skip: 6, Shortlist: 0.08, Follow: true}

// Open decodes the networks that the settings ask for.
func Open(data []byte, model *gmm.Model, s recipe.Settings) (*refining.Refiner, error) {
	stack, err := convnet.DecodeStack(data, InputWidth(model.Analysis), s.Fast)
	if err != nil {
		return nil, err
	}
	bands := NewBands(model)
	r := bands.Refiner(func() refining.Stage {
		return &Stage{Bands: bands, runner: convnet.NewStackRunner(stack), purpose: s.Purpose()}
	})
	if s.Fast {
		r.Effort = fastEffort
	}
	r.Delay = stack.LiveDelay()
	r.ViaAudio = s.For == recipe.ForNeural
	return r, nil
}

// Refiner returns one whose stages work in these bands.
func (b *Bands) Refiner(newStage func() refining.Stage) *refining.Refiner {
	return &refining.Refiner{Effort: Effort, Detail: analyzing.Detail{Bands: &b.analysis}, Analysis: b.analysis, ToGainBands: b.interpolate, NewStage: newStage}
}
