package filtering

import (
	"math"

	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// guard turns what the refiner has made into changes, within the limits that the levels set. It is what lets clean
// speech pass bit for bit. It does not save words: on clean speech PocketSphinx scored 22.8 with it, and 22.9 without.
type guard struct {
	*Pipeline
	rate    int  // of the audio
	causal  bool // the refiner looks only a frame or two ahead
	memory  fitting.Memory
	summary *summary.Summary

	finding *summary.Finding
	// least is the lowest gain, in amplitude. At 1 nothing is removed.
	least         float32
	equalizer     []float32       // amplitude gains of the bins, or nil
	fitter        *fitting.Fitter // for those
	left          spectra.Frames
	gains, powers [spectra.Bins]float32
}

// usualSpeech, under full scale, is the level that a speaker is taken to have before the first word. Without it the
// pause that leads into clean speech is cut deeply, which cost PocketSphinx a point. 4 dB more scored the same.
const usualSpeech = -30 * logpower.Decibel

// judge sets the limits for frames that are so many after the last that it judged. An opening
// stream has only just begun, so that its speaker may be still to come.
func (g *guard) judge(l *levels, elapsed int, opening bool) error {
	g.finding = l.finding(g.units)
	g.least, g.equalizer = 1, nil
	if g.finding == nil {
		return nil
	}
	speaker := g.memory.SpeakerLevel(g.finding.SpeechLevel, g.finding.NoiseLevel, float64(elapsed)*frameSeconds)
	if opening && speaker < g.finding.NoiseLevel { // nobody has spoken yet
		speaker = max(speaker, summary.FullScale(g.model.Analysis)+usualSpeech)
	}
	snr := speaker - g.finding.NoiseLevel + g.trebleLoss(l)
	if g.causal {
		snr += l.onsetGain(g.units)
	}
	floor := g.policy.Floor(snr)
	g.least = float32(math.Exp(float64(floor) / 2))
	if !g.settings.Equalize {
		return nil
	}
	return g.equalize(l)
}

// trebleLoss returns how much lower the SNR is, if at all, after pre-emphasis. In white noise at 27 dB,
// PocketSphinx scored 24.0 with it, and 27.0 without.
func (g *guard) trebleLoss(l *levels) float64 {
	speaker := g.memory.SpeakerTilt(g.units.tilt(l.speech[:]), g.finding.SpeechLevel)
	return min(0, speaker-g.units.tilt(l.noise[:]))
}

// change sets a row to that of frame t, and returns the frame's edge.
func (g *guard) change(dst spectra.Frames, r refining.Refined, t int) edge {
	heard, change := r.Heard.Row(t), dst.Data
	if r.Heard.Power(t) == 0 { // digital silence gets nothing from its neighbours
		clear(change)
		return edge{least: 1}
	}
	vec.Sub(change, r.Made.Row(t), heard)
	g.limit(dst, r.Heard.Frame(t), r.Made.Frame(t))
	if g.equalizer != nil {
		vec.Add(change, change, heard)
		dst.Frame(0).Scale(dst.Frame(0), g.equalizer)
		vec.Sub(change, change, heard)
	}
	if g.rate == spectra.Rate {
		return edge{}
	}
	return edgeOf(r, t, g.rate, g.least)
}

// limit shortens a row's change in the bins that would fall under the least gain: it is divided by
// (1 − gain)/(1 − least). A bin whose phase the refiner turns may still end a little lower.
func (g *guard) limit(change spectra.Frames, heard, made spectra.Frame) {
	if g.least == 1 {
		clear(change.Data)
		return
	}
	gains, powers := g.gains[:], g.powers[:]
	heard.Powers(powers)
	vec.Floor(powers, powers, logpower.Tiny)
	made.Powers(gains)
	vec.Div(gains, gains, powers)
	vec.Sqrt(gains, gains)
	excess := g.powers[:]
	vec.Affine(excess, gains, -1/(1-g.least), 1/(1-g.least))
	vec.Floor(excess, excess, 1)
	bins := change.Frame(0)
	vec.Div(bins.Re, bins.Re, excess)
	vec.Div(bins.Im, bins.Im, excess)
	*change.Nyquist(0) *= 1 - g.least
}

// account tells the summary of a frame and its final change.
func (g *guard) account(heard, change []float32) {
	g.left.Resize(1, len(heard))
	vec.Add(g.left.Data, heard, change)
	scale := g.units.perPower
	g.summary.AccountFrame(scale*float64(vec.Squares(heard)), scale*float64(g.left.Power(0)), vec.Squares(change) > 0)
}
