package engine

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// The guard lets nothing be removed at cleanSNR and above, and below it cutSlope dB for every dB, down to maxCut.
	cleanSNR, cutSlope, maxCut = 30 * decibel, 1.5, 30 * decibel
	// maxGain bounds any other gain: the equaliser's, and the estimates of a series that diverges.
	maxGain, maxEqualizer = 60 * decibel, 20 * decibel
)

// estimate sets gains to the MMSE estimate for frames, which it may smooth.
func (s *solver) estimate(gains, frames []float32, causal bool) error {
	w := s.recipe.weighing
	w.Causal = causal
	s.scratch = append(s.scratch[:0], frames...)
	s.speech.Project(s.scratch)
	if err := s.fitter.Estimate(gains, s.scratch, w, s.recipe.estimator); err != nil {
		return err
	}
	vec.Clamp(gains, gains, -maxGain, maxGain)
	return nil
}

// finish is what turns estimates into the gains that are applied.
type finish struct {
	floor, ceiling float32
	offset         []float32 // for each band, or nil
}

// finishing returns the finish for the fitted environment.
func (s *solver) finishing(guarded bool) finish {
	if s.env == nil {
		return finish{}
	}
	f := finish{floor: -maxGain, ceiling: maxGain}
	if guarded || s.recipe.guard {
		f.floor = -float32(min(max(cutSlope*(cleanSNR-(s.guardLevel-s.noiseLevel+s.tilt)), 0), maxCut))
		f.ceiling = 0
	}
	if s.settings.Equalize {
		f.offset = s.equalizer()
	}
	return f
}

// equalizer returns the gains that give speech the model's long-term spectrum at the same power.
func (s *solver) equalizer() []float32 {
	heard := s.env.MeanChannel(nil)
	wanted := s.Model.Spectrum
	gains, level := make([]float32, s.bands), func(spectrum []float32) float32 {
		sum := 1e-30
		for b, v := range spectrum {
			sum += float64(s.toPower[b]) * math.Exp(float64(v+s.loudMean[b]))
		}
		return float32(math.Log(sum))
	}
	vec.Sub(gains, wanted, heard)
	vec.Affine(gains, gains, 1, level(heard)-level(wanted))
	vec.Clamp(gains, gains, -maxEqualizer, maxEqualizer)
	return gains
}

func (f finish) apply(gains []float32) {
	vec.Clamp(gains, gains, f.floor, f.ceiling)
	for ; f.offset != nil && len(gains) > 0; gains = gains[len(f.offset):] {
		vec.Add(gains[:len(f.offset)], gains, f.offset)
	}
}

// estimateWindow sets s.gains for all of s.frames.
func (s *solver) estimateWindow() error {
	s.gains = vec.Zeroed(s.gains, len(s.frames))
	if s.env == nil {
		return nil
	}
	if err := s.settle(); err != nil {
		return err
	}
	return s.estimate(s.gains, s.frames, false)
}
