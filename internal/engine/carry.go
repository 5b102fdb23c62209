package engine

import (
	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// memory is what earlier windows pass on: the speaker's channel and level, which a pause cannot show.
// Saved streams store it, so its JSON names are part of their format.
type memory struct {
	Channel     []float32
	SpeechLevel float64
}

const (
	// A window whose contrast lies between these holds speech in part.
	noSpeech, clearSpeech = 3 * decibel, 6 * decibel
	// So does one that lies between these below the remembered level.
	softSpeech, pause = 15 * decibel, 25 * decibel
	// forgetting lets the remembered level fall, for each second, so that a quieter speaker takes over.
	forgetting = 0.3 * decibel
)

func ramp(x, zero, one float64) float64 { return min(max((x-zero)/(one-zero), 0), 1) }

// carry blends the memory into a fitted window as far as that lacks speech, and updates the memory.
// The window is so many frames after the last.
func (m *memory) carry(s *solver, frames int) {
	if s.env == nil {
		return
	}
	own := ramp(float64(s.contrast), noSpeech, clearSpeech)
	if m.Channel == nil && own == 0 {
		return
	}
	if m.Channel != nil {
		a := s.Model.Analysis
		m.SpeechLevel -= forgetting * float64(frames*a.FrameShift) / float64(a.SampleRate)
		own *= ramp(m.SpeechLevel-s.speechLevel, pause, softSpeech)
		if own < 1 {
			for _, h := range s.env.Channels {
				vec.Affine(h.Offset, h.Offset, float32(own), 0)
				vec.AddScaled(h.Offset, h.Offset, float32(1-own), m.Channel)
			}
			s.refit = true
		}
		m.SpeechLevel += own * (s.speechLevel - m.SpeechLevel)
	} else {
		m.SpeechLevel = s.speechLevel
	}
	m.Channel = s.env.MeanChannel(m.Channel)
	s.guardLevel = max(m.SpeechLevel, s.speechLevel)
}

// settle readies the fitter for estimates, and first lets the noise adjust to a carried channel.
func (s *solver) settle() error {
	if rules := s.recipe.rules; s.refit && s.recipe.expansion.Alpha == 0 && len(s.env.Pairs) == 0 {
		rules.Channel = distortion.Fixed
		if err := s.iterate(s.env, s.sample, rules, min(s.recipe.passes, 1)); err != nil {
			return err
		}
	}
	return s.fitter.Bend(s.env)
}
