package guarding

import (
	"math"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/ground/band"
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
	// maxEqualizer keeps the equalizer from raising a band that the channel has all but emptied.
	maxEqualizer = 20 * logpower.Decibel
)

// Policy gives each fit its limits. Goroutines may share it.
type Policy struct {
	// InputShare is the part of the input's amplitude that stays for a neural recognizer.
	InputShare float64
	// Centres are those of the bands of the gains, in Hz.
	Centres []float64
	// ToGainBands, if it is not nil, takes values for the model's bands to those of the gains.
	ToGainBands func([]float32) []float32

	settings                    recipe.Settings
	spectrum, loudMean, toPower []float32 // of the model
}

// NewPolicy returns that of a model under the user's settings.
func NewPolicy(model *gmm.Model, s recipe.Settings) *Policy {
	return &Policy{settings: s, spectrum: model.Spectrum, loudMean: logpower.LoudMean(model), toPower: logpower.Weights(model.Analysis)}
}

// Limits returns those of a fit, which may be nil. The SNR has a say only if guarded.
func (p *Policy) Limits(f *fitting.Fit, guarded bool) Limits {
	if f == nil {
		return Limits{}
	}
	l := NoLimits
	if guarded {
		l = Limits{floor: p.Floor(f.SpeakerLevel - f.NoiseLevel + f.TrebleLoss)}
	} else {
		l.floor = deepest(p.settings, l.floor)
	}
	if p.settings.For == recipe.ForNeural {
		l.inputShare = p.InputShare
	}
	if f.Band != (band.Band{}) {
		l.from, l.to = logpower.Within(p.Centres, f.Band)
	}
	if p.settings.Equalize {
		l.equalizer = p.Equalizer(f.Env.MeanChannel(nil))
		if p.ToGainBands != nil {
			l.equalizer = p.ToGainBands(l.equalizer)
		}
	}
	return l
}

// Floor returns the least log power gain at an SNR, which is in log power too.
func (p *Policy) Floor(snr float64) float32 {
	if p.settings.For == recipe.ForListening {
		return ListeningFloor(p.settings)
	}
	cut := min(max(cutSlope*(cleanSNR-snr), 0), maxCut)
	return deepest(p.settings, -float32(cut))
}

// ListeningFloor returns the least log power gain for listeners.
func ListeningFloor(s recipe.Settings) float32 { return deepest(s, -listeningCut) }

// deepest raises a floor to the one that the user has set, if any.
func deepest(s recipe.Settings, floor float32) float32 {
	if s.MaxCut == 0 {
		return floor
	}
	return max(floor, -float32(max(s.MaxCut, 0)*logpower.Decibel))
}

// Equalizer returns the gains that give speech through a channel the model's long-term spectrum, at the same power.
func (p *Policy) Equalizer(channel []float32) []float32 {
	level := func(spectrum []float32) float32 {
		sum := logpower.Tiny
		for b, v := range spectrum {
			sum += float64(p.toPower[b]) * math.Exp(float64(v+p.loudMean[b]))
		}
		return float32(math.Log(sum))
	}
	gains := make([]float32, len(channel))
	vec.Sub(gains, p.spectrum, channel)
	vec.Affine(gains, gains, 1, level(channel)-level(p.spectrum))
	vec.Clamp(gains, gains, -maxEqualizer, maxEqualizer)
	return gains
}
