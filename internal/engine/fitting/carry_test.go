package fitting

import (
	"math"
	"testing"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/logpower"
)

func TestCarryGivesAPauseTheSpeakersChannel(t *testing.T) {
	window := func(channel, contrast float32, level float64) *Fit {
		env := &distortion.Environment{Channels: []distortion.Channel{{Weight: 1, Offset: []float32{channel}}}}
		return &Fit{Env: env, contrast: contrast, Levels: Levels{SpeechLevel: level}}
	}
	var m Memory
	a := kit.Must(frontend.Preset("builtin")).Analysis
	speech, pause, next := window(5, 4, 20), window(-3, 0.1, 10), window(7, 4, 20)
	for _, f := range []*Fit{speech, pause, next} {
		m.Carry(f, a, 100)
	}
	if !pause.carried || pause.Env.Channels[0].Offset[0] != 5 || pause.SpeakerLevel < 19.9 || next.carried || m.Channel[0] != 7 {
		t.Errorf("%+v, %+v", pause, m)
	}
}

func TestATalkerTakesOverFromALouderOneAndAPauseDoesNot(t *testing.T) {
	const dB = logpower.Decibel
	for snr, want := range map[float64]float64{-6: 100, 5: 50} {
		var m Memory
		m.SpeakerLevel(100*dB, 60*dB, 0)
		got := m.SpeakerLevel(50*dB, (50-snr)*dB, 0) / dB
		if math.Abs(got-want) > 0.1 {
			t.Errorf("at an SNR of %g dB the speaker is at %.1f dB, not %g", snr, got, want)
		}
	}
}

func TestAPauseKeepsTheSpeakersTilt(t *testing.T) {
	const dB = logpower.Decibel
	var m Memory
	for _, c := range []struct {
		what                     string
		level, noise, tilt, want float64
	}{
		{"the first talker", 90, 40, -12, -12},
		{"a pause", 0, 40, -25, -12},
		{"a quiet talker", 55, 40, -6, -6},
	} {
		m.SpeakerLevel(c.level*dB, c.noise*dB, 6)
		got := m.SpeakerTilt(c.tilt*dB, c.level*dB) / dB
		if math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%s: the tilt is %.1f dB, want %.1f", c.what, got, c.want)
		}
	}
}
