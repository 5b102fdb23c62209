// Package refining says what a refiner is to the rest of the engine: a network that filters spectra, or in
// older generations improves the gains of the MMSE estimate. Each generation is a package below this one,
// and package refiners picks.
package refining

import (
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/analyzing"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// Refiner is a model's networks, decoded for one use. Goroutines may share it.
type Refiner struct {
	// Effort is what auto spends on the estimate that it refines.
	Effort recipe.Effort
	// Detail is what it needs in each row, beside the model's bands.
	Detail analyzing.Detail
	// Analysis is the front end whose bands its gains are for.
	Analysis frontend.Analysis
	// ToGainBands takes values for the model's bands to those. It is nil if they are the same.
	ToGainBands func([]float32) []float32
	// Delay is how many frames late its gains are in a live stream.
	Delay int
	// InputShare is the part of the input's amplitude that the guard is to keep for a neural recognizer.
	InputShare float64
	// ViaAudio says that features are better taken from the cleaned audio than from the gains.
	ViaAudio bool
	// Idle says that it leaves the estimate as it is.
	Idle bool
	// NewStage returns the stage for one goroutine.
	NewStage func() Stage
	// NewSpectral, if it is not nil, does likewise for a refiner that works on the audio's own spectra.
	// Where there is audio, that takes the place of all the stages.
	NewSpectral func(live bool) (Spectral, error)
}

// Stretch is frames on their way through the stages.
type Stretch struct {
	Rows   frames.Rows
	Powers frames.Matrix // the rows' bands as log powers
	Live   bool          // later frames are not known
	Last   bool          // there are none
}

// Stage runs a Refiner.
type Stage interface {
	// Refine takes the gains of the estimate under a fit, which may be nil. It returns the gains that it
	// can give after this stretch, valid until the next call.
	Refine(f *fitting.Fit, in Stretch, gains frames.Matrix) frames.Matrix
	// Reset readies it for frames that do not follow on from the last.
	Reset(live bool)
}

// Spectral runs a Refiner that works on spectra.
type Spectral interface {
	// Refine takes frames, which unless it is live are a whole window. It returns those that are
	// complete, valid until the next call.
	Refine(fresh spectra.Frames, last bool) Refined
	// Reset readies it for frames that do not follow on from the last. A live one may be told the powers
	// of earlier frames from the same place.
	Reset(earlier frames.Matrix)
}

// Refined is frames as they were heard, the speech in them, and what was made of them for the purpose.
type Refined struct{ Heard, Speech, Made spectra.Frames }

// untrainedInputShare is for gains that were not trained for neural recognizers, which cope with noise
// and not with missing speech.
const untrainedInputShare = 0.3

// None returns the Refiner that leaves the estimate as it is.
func None(a frontend.Analysis, effort recipe.Effort) *Refiner {
	return &Refiner{Effort: effort, Analysis: a, InputShare: untrainedInputShare, Idle: true, NewStage: func() Stage { return unrefined{} }}
}

type unrefined struct{}

func (unrefined) Refine(_ *fitting.Fit, _ Stretch, gains frames.Matrix) frames.Matrix { return gains }
func (unrefined) Reset(bool)                                                          {}
