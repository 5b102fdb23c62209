package fitting

import (
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Memory is what earlier windows pass on: the speaker's channel and level, which a pause cannot show.
// Saved streams store it, so its JSON names are part of their format.
type Memory struct {
	Channel     []float32
	SpeechLevel float64
	// Tilt is what pre-emphasis adds to that level. A stream that was saved without it learns it from the next words.
	Tilt float64 `json:",omitempty"`
}

const (
	// A window whose contrast lies between these holds speech in part.
	noSpeech, clearSpeech = 3 * logpower.Decibel, 6 * logpower.Decibel
	// So does one that lies between these below the remembered level.
	softSpeech, pause = 15 * logpower.Decibel, 25 * logpower.Decibel
	// forgetting lets the remembered level fall, for each second, so that a quieter speaker takes over.
	forgetting = 0.3 * logpower.Decibel
)

// Carry blends the memory into a fit as far as that lacks speech, and updates the memory. The fit's
// window is so many frames of an analysis after the last.
func (m *Memory) Carry(f *Fit, a frontend.Analysis, elapsed int) {
	if f == nil {
		return
	}
	speechShare := logpower.Ramp(float64(f.contrast), noSpeech, clearSpeech)
	switch {
	case m.Channel == nil && speechShare == 0:
		return
	case m.Channel == nil:
		m.SpeechLevel = f.SpeechLevel
	default:
		m.SpeechLevel -= forgetting * float64(elapsed*a.FrameShift) / float64(a.SampleRate)
		speechShare *= m.speechShareAt(f.SpeechLevel)
		m.follow(f.SpeechLevel, speechShare)
		f.carried = speechShare < 1
	}
	if f.carried {
		for _, channel := range f.Env.Channels {
			vec.Blend(channel.Offset, float32(speechShare), m.Channel, float32(1-speechShare))
		}
	}
	m.Channel = f.Env.MeanChannel(m.Channel)
	f.SpeakerLevel = max(m.SpeechLevel, f.SpeechLevel)
}

// speechShareAt returns how far a window holds speech, by its level alone.
func (m *Memory) speechShareAt(level float64) float64 {
	return logpower.Ramp(m.SpeechLevel-level, pause, softSpeech)
}

// follow moves the remembered level toward a window's, as far as that holds speech.
func (m *Memory) follow(level, speechShare float64) {
	m.SpeechLevel += speechShare * (level - m.SpeechLevel)
}

// Speech whose SNR lies between these is in part a talker's. With 9 dB less, a far crowd in a pause counted too.
const faintTalk, plainTalk = -3 * logpower.Decibel, 3 * logpower.Decibel

// SpeakerLevel is like Carry for the level alone, of speech in noise that is so many seconds after the last.
// A talker who can be heard takes over, however loud the last one was.
func (m *Memory) SpeakerLevel(level, noise, elapsed float64) float64 {
	m.SpeechLevel -= forgetting * elapsed
	speechShare := max(m.speechShareAt(level), logpower.Ramp(level-noise, faintTalk, plainTalk))
	m.follow(level, speechShare)
	return max(m.SpeechLevel, level)
}

// SpeakerTilt follows [Memory.SpeakerLevel], and does likewise for the tilt of speech at that level.
// What a refiner leaves of a pause has any tilt, and says nothing of the speaker's.
func (m *Memory) SpeakerTilt(tilt, level float64) float64 {
	m.Tilt += m.speechShareAt(level) * (tilt - m.Tilt)
	return m.Tilt
}

// SpeakerChannel follows [Memory.SpeakerLevel], and does likewise for the channel of speech at that level.
func (m *Memory) SpeakerChannel(channel []float32, level float64) []float32 {
	if m.Channel == nil {
		m.Channel = slices.Clone(channel)
	}
	speechShare := float32(m.speechShareAt(level))
	vec.Blend(m.Channel, 1-speechShare, channel, speechShare)
	return m.Channel
}
