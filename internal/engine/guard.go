package engine

import (
	"math"

	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// cleanSNR is where nothing is removed any more: recognizers are trained on speech with that much noise.
	cleanSNR = 30 * logpower.Decibel
	// cutSlope is the dB that may be removed for each dB under cleanSNR. Above 1, so that the noise ends up below that floor.
	cutSlope = 1.5
	// maxCut is as deep as a cut goes. Deeper holes are unlike any silence that recognizers know.
	maxCut = 30 * logpower.Decibel
	// listeningCut is the floor for listeners, whatever the SNR: they notice a click or a hum that recognizers do not.
	listeningCut = 45 * logpower.Decibel
	// inputShare is the part of the input's amplitude that stays for a neural recognizer, if no network was
	// trained to choose it. Such a recognizer copes with noise, and not with missing speech.
	inputShare = 0.3
	// refinedInputShare is the same after such a network: the best on the development set, by a point.
	refinedInputShare = 0.22
	// maxEqualizer keeps the equalizer from raising a band that the channel has all but emptied.
	maxEqualizer = 20 * logpower.Decibel
)

// limits is what the guard does to gains. The zero value lets nothing change.
type limits struct {
	floor, ceiling float32
	inputShare     float64   // of the amplitude, which is mixed back in
	equalizer      []float32 // is added to each frame, if it is not nil
}

var noLimits = limits{floor: -logpower.MaxGain, ceiling: logpower.MaxGain}

// limits returns those of a fit. Unless guarded, the papers' methods have none.
func (e *Engine) limits(f *fit, guarded bool) limits {
	if f == nil {
		return limits{}
	}
	l := noLimits
	if guarded || e.recipe.guard {
		snr := f.speakerLevel - f.noiseLevel + f.trebleLoss
		cut := min(max(cutSlope*(cleanSNR-snr), 0), maxCut)
		l = limits{floor: -float32(cut)}
	}
	switch e.settings.For {
	case ForListening:
		l.floor = -listeningCut
	case ForNeural:
		if e.fine == nil {
			l.inputShare = inputShare
		}
	}
	l.floor = e.deepest(l.floor)
	if e.settings.Equalize {
		l.equalizer = e.equalizer(f.env.MeanChannel(nil))
		if e.fine != nil {
			l.equalizer = e.fine.interpolate(l.equalizer)
		}
	}
	return l
}

// deepest raises a floor to the one that the user has set, if any.
func (e *Engine) deepest(floor float32) float32 {
	if e.settings.MaxCut == 0 {
		return floor
	}
	return max(floor, -float32(max(e.settings.MaxCut, 0)*logpower.Decibel))
}

// equalizer returns the gains that give speech through a channel the model's long-term spectrum, at the same power.
func (e *Engine) equalizer(channel []float32) []float32 {
	level := func(spectrum []float32) float32 {
		sum := logpower.Tiny
		for b, v := range spectrum {
			sum += float64(e.toPower[b]) * math.Exp(float64(v+e.loudMean[b]))
		}
		return float32(math.Log(sum))
	}
	gains := make([]float32, e.bands)
	vec.Sub(gains, e.Model.Spectrum, channel)
	vec.Affine(gains, gains, 1, level(channel)-level(e.Model.Spectrum))
	vec.Clamp(gains, gains, -maxEqualizer, maxEqualizer)
	return gains
}

// guard is the stage that limits gains. It queues each frame's limits, since the refiner gives gains late.
type guard struct{ queue frames.Queue[limits] }

func (g *guard) reset() { g.queue.Reset() }

// expect gives the limits of the next n frames.
func (g *guard) expect(l limits, n int) { g.queue.Repeat(l, n) }

// apply limits the gains of the frames that have waited longest, in place.
func (g *guard) apply(gains frames.Matrix) {
	for t, l := range g.queue.Take(gains.Len()) {
		row := gains.Row(t)
		if l.inputShare > 0 && l.floor < 0 {
			logpower.ToAmplitudes(row)
			logpower.MixInInput(row, l.inputShare)
			logpower.FromAmplitudes(row)
		}
		vec.Clamp(row, row, l.floor, l.ceiling)
		if l.equalizer != nil {
			vec.Add(row, row, l.equalizer)
		}
	}
}
