package enhance_test

import (
	"slices"
	"testing"

	"github.com/vts-speech/enhance/enhance"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func TestAStreamGetsOverADamagedSample(t *testing.T) {
	speech := kit.Audio(t, "clean.wav")
	for _, spike := range []float32{1e5, 1e6} {
		for _, fast := range []bool{false, true} {
			noisy := slices.Repeat(kit.Audio(t, "noisy.wav"), 2)
			noisy[rate] = spike
			e := enhancer(enhance.Options{Method: enhance.Method{For: "listening", Fast: fast}})
			later := whole(kit.Must(e.AudioStream(rate)), noisy)[len(speech):]
			if lost := over(speech, later); lost > 2 {
				t.Errorf("after a sample of %g, fast %v, the speech loses %.1f dB", spike, fast, lost)
			}
		}
	}
}

func TestCleaningGoesOnAfterALoudSound(t *testing.T) {
	notShort(t)
	speech, noisy := kit.Audio(t, "clean.wav"), kit.Audio(t, "noisy.wav")
	lastGain := func(y []float32) float64 {
		return kit.SISDR(speech, y[len(y)-len(speech):]) - kit.SISDR(speech, noisy)
	}
	for name, damage := range map[string]func(first []float32){
		"a damaged sample":      func(first []float32) { first[rate] = 1e5 },
		"a talker 35 dB louder": func(first []float32) { vec.Affine(first, first, 56, 0) },
		"a talker 50 dB louder": func(first []float32) { vec.Affine(first, first, 316, 0) },
	} {
		x := slices.Repeat(noisy, 6)
		damage(x[:len(noisy)])
		for way, y := range everyWay(x) {
			if gain := lastGain(y); gain < 4 {
				t.Errorf("after %s, %s gains %.1f dB", name, way, gain)
			}
		}
	}
}
