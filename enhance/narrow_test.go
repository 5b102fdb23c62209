package enhance_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/vts-speech/enhance/enhance"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// call returns speech with a pause from 2 to 3 s, in white noise 8 dB under it, all within a band.
func call(t *testing.T, rate int, lowHz, highHz float64) []float32 {
	speech := kit.Audio(t, "clean.wav")
	x := slices.Concat(speech[:32000], make([]float32, 16000), speech[32000:])
	mix.Add(x, mix.White(rand.New(rand.NewPCG(4, 4)), len(x)), mix.Power(speech), 8)
	return kit.In16Bits(kit.BandPass(resample.All(x, 16000, rate), rate, lowHz, highHz))
}

func cleanedWholeOrLive(t *testing.T, m enhance.Method, live bool, x []float32, rate int) []float32 {
	enhancer := kit.Must(enhance.New(enhance.Options{Method: m}))
	if !live {
		return kit.Must(enhancer.Clean(t.Context(), x, rate))
	}
	stream := kit.Must(enhancer.AudioStream(rate))
	for piece := range slices.Chunk(x, 777) {
		kit.Check(t, stream.Write(piece))
	}
	kit.Check(t, stream.Flush())
	y := make([]float32, stream.Available())
	return y[:stream.Read(y)]
}

func over(x, against []float32) float64 { return 10 * math.Log10(mix.Power(x)/mix.Power(against)) }

func TestNarrowAudioIsCleanedAtAnyRate(t *testing.T) {
	if testing.Short() {
		t.Skip("it cleans many recordings")
	}
	for _, c := range []struct {
		rate      int
		low, high float64
	}{{16000, 0, 3600}, {44100, 300, 3400}, {8000, 400, 2700}, {16000, 0, 5400}} {
		x := call(t, c.rate, c.low, c.high)
		from, to := c.rate*23/10, c.rate*28/10
		for m, least := range map[enhance.Method]float64{{}: 6, {Fast: true}: 6, {For: "gmm"}: 15, {For: "listening"}: 20, {Name: "vts"}: 10} {
			for _, live := range []bool{false, true} {
				y := cleanedWholeOrLive(t, m, live, x, c.rate)
				if cut, kept := over(x[from:to], y[from:to]), over(y[:from], x[:from]); cut < least || kept < -2.5 {
					t.Errorf("%v, %+v, live %v: the pause falls by %.1f dB, and the speech by %.1f", c, m, live, cut, -kept)
				}
			}
		}
	}
}
