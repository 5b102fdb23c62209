package filtering

import (
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// mostMakeUp, 6 dB, bounds the gain that restores the speech's power. A pause has none to go by.
const mostMakeUp = 4

// equalize sets the guard's equalizer, from the channel that EM finds in the refiner's speech.
func (g *guard) equalize(l *levels) error {
	if err := g.fitChannel(l); err != nil || l.channel == nil {
		return err
	}
	g.finding.Channel = g.memory.SpeakerChannel(l.channel, g.finding.SpeechLevel)
	gains := g.binGains(g.finding.Channel)
	vec.Exp(gains, gains)
	before := float64(vec.Sum(l.speech[:])) + logpower.Tiny
	after := float64(vec.Dot(l.speech[:], gains)) + logpower.Tiny
	vec.Affine(gains, gains, float32(min(before/after, mostMakeUp)), 0)
	vec.Sqrt(gains, gains)
	g.equalizer = gains
	return nil
}

// fitChannel gives the levels one if they have none, and enough frames.
func (g *guard) fitChannel(l *levels) error {
	if l.channel != nil {
		return nil
	}
	if g.fitter == nil {
		reference, err := g.reference()
		if err != nil {
			return err
		}
		g.fitter = reference.NewFitter()
	}
	fit, err := g.fitter.Fit(l.recent, band.Band{})
	if fit != nil {
		l.channel = fit.Env.MeanChannel(nil)
	}
	return err
}

// binGains returns log power gains, which hold to the band that the speech really has.
func (g *guard) binGains(channel []float32) []float32 {
	densities := make([]float32, len(channel))
	vec.Sub(densities, channel, logpower.White(g.model.Analysis))
	heard := band.Find(g.units.centres, densities, spectra.Rate/2)
	if g.rate < spectra.Rate { // the resampler's roll-off is no part of the channel
		heard.High = min(heard.High, edgeShare*float64(g.rate)/2)
	}
	from, to := logpower.Within(g.units.centres, heard)
	gains := g.policy.Equalizer(channel)
	vec.Fill(gains[:from], gains[from])
	vec.Fill(gains[to:], gains[to-1])
	return g.units.spread(frames.Of(gains, len(gains))).Data
}
