// Package fitting is the first stage: it finds the noise and the channel of a window of frames, by EM.
package fitting

import (
	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// Fit is the environment of a window of frames. Its lists are valid until its Fitter's next fit.
type Fit struct {
	Env *distortion.Environment
	// Band is what the levels are measured in. The zero Band stands for all.
	Band band.Band
	Levels
	// SpeakerLevel is the speech's level or, in a pause, that of the speech before it.
	SpeakerLevel float64

	Audible, Quietest []int         // frames of the window
	sample            frames.Matrix // those that EM saw
	// contrast is the log power by which loud frames stand over quiet ones. Steady noise has next to none.
	contrast float32
	// carried says that the channel came from earlier windows, after EM.
	carried bool
	// anchor is the window's quiet and loud spectra at the last fit that started anew.
	anchor []float32

	mean *Mean
}

// Mean is an environment as one noise and one channel.
type Mean struct {
	Noise   distortion.Noise
	Channel []float32
}

// Mean must wait until the fit is settled, since it keeps its answer.
func (f *Fit) Mean() *Mean {
	if f.mean == nil {
		f.mean = &Mean{f.Env.MeanNoise(), f.Env.MeanChannel(nil)}
	}
	return f.mean
}
