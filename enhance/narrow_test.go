package enhance_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/vts-speech/enhance/enhance"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// call returns speech with a pause from 2 to 3 s, in white noise 8 dB under it, all within a band.
func call(t *testing.T, rate int, lowHz, highHz float64) []float32 {
	speech := kit.Audio(t, "clean.wav")
	x := slices.Concat(speech[:32000], make([]float32, 16000), speech[32000:])
	x = kit.BandPass(resample.All(x, 16000, rate), rate, lowHz, highHz)
	noise := kit.BandPass(mix.White(rand.New(rand.NewPCG(4, 4)), len(x)), rate, lowHz, highHz)
	mix.Add(x, noise, mix.Power(x), 8)
	return kit.In16Bits(x)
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
		speech := kit.BandPass(resample.All(kit.Audio(t, "clean.wav")[:32000], 16000, c.rate), c.rate, c.low, c.high)
		from, to := c.rate*23/10, c.rate*28/10
		for m, least := range map[enhance.Method]float64{{}: 6, {Fast: true}: 6, {For: "gmm"}: 15, {For: "listening"}: 20, {Name: "vts"}: 10} {
			for _, live := range []bool{false, true} {
				y := cleanedWholeOrLive(t, m, live, x, c.rate)
				cut := over(x[from:to], y[from:to])
				kept := 20 * math.Log10(float64(vec.Dot(speech, y)/vec.Dot(speech, speech)))
				if cut < least || kept < -2.5 {
					t.Errorf("%v, %+v, live %v: the pause falls by %.1f dB, and the speech by %.1f", c, m, live, cut, -kept)
				}
			}
		}
	}
}

// throughGentleFilter returns x after a Butterworth low-pass of four poles.
func throughGentleFilter(x []float32, rate int, cornerHz float64) []float32 {
	y, k := slices.Clone(x), math.Tan(math.Pi*cornerHz/float64(rate))
	for _, angle := range []float64{math.Pi / 8, 3 * math.Pi / 8} {
		damping := 2 * math.Sin(angle)
		var band, low float64 // the states of a state-variable filter
		for i, v := range y {
			high := (float64(v) - (damping+k)*band - low) / (1 + damping*k + k*k)
			middle := band + k*high
			y[i] = float32(low + k*middle)
			band, low = middle+k*high, low+2*k*middle
		}
	}
	return y
}

func TestAGentleEdgeOrAWhineDoesNotKeepTheNoiseIn(t *testing.T) {
	whining := call(t, 16000, 300, 3400)
	for i := range whining {
		whining[i] += float32(1e-3 * math.Sin(2*math.Pi*5200*float64(i)/16000))
	}
	gentle := throughGentleFilter(call(t, 16000, 0, 8000), 16000, 2500)
	pause := func(x []float32) []float32 { return kit.BandPass(x, 16000, 300, 3400)[37000:45000] }
	for name, x := range map[string][]float32{"a whine": whining, "a gentle edge": gentle} {
		for _, live := range []bool{false, true} {
			for _, m := range []enhance.Method{{}, {Name: "vts"}} { // the second has to find the band
				if cut := over(pause(x), pause(cleanedWholeOrLive(t, m, live, x, 16000))); cut < 6 {
					t.Errorf("%s, %+v, live %v: the pause falls by %.1f dB", name, m, live, cut)
				}
			}
		}
	}
}

// treble returns how far the sound from 4.5 to 7.5 kHz lies over all of x, in dB.
func treble(x []float32, rate int) float64 { return over(kit.BandPass(x, rate, 4500, 7500), x) }

func TestAnEmptyTrebleIsFilledForNeuralRecognizersAlone(t *testing.T) {
	x := call(t, 16000, 0, 3600)
	for _, live := range []bool{false, true} {
		if got := treble(cleanedWholeOrLive(t, enhance.Method{}, live, x, 16000), 16000); got < -38 || got > -31 {
			t.Errorf("live %v: the fill lies at %.1f dB", live, got)
		}
		for _, m := range []enhance.Method{{Fill: "off"}, {For: "gmm"}, {For: "listening"}, {MaxCut: -1}} {
			if got := treble(cleanedWholeOrLive(t, m, live, x, 16000), 16000); got > -60 {
				t.Errorf("%+v, live %v: the treble lies at %.1f dB", m, live, got)
			}
		}
	}
}

func TestAudioWithNoRoomForTheWholeFillGetsNone(t *testing.T) {
	for _, rate := range []int{8000, 12000} {
		x := call(t, rate, 300, 3000)
		unfilled := cleanedWholeOrLive(t, enhance.Method{Fill: "off"}, false, x, rate)
		kit.Close(t, "samples", cleanedWholeOrLive(t, enhance.Method{}, false, x, rate), unfilled, 0)
	}
}

func TestAMuteInANoisyCallIsNotFilled(t *testing.T) {
	x := call(t, 16000, 0, 3600)
	clear(x[20000:30000])
	for _, live := range []bool{false, true} {
		y := cleanedWholeOrLive(t, enhance.Method{}, live, x, 16000)
		unfilled := cleanedWholeOrLive(t, enhance.Method{Fill: "off"}, live, x, 16000)
		kit.Close(t, "the mute", y[20000:30000], unfilled[20000:30000], 0)
		if slices.Equal(y[30000:], unfilled[30000:]) {
			t.Errorf("live %v: the call is not filled", live)
		}
	}
}

func TestTheFillChangesNothingElse(t *testing.T) {
	wide := kit.Audio(t, "noisy.wav")
	kit.Close(t, "wideband", cleanedWholeOrLive(t, enhance.Method{}, false, wide, 16000), cleanedWholeOrLive(t, enhance.Method{Fill: "off"}, false, wide, 16000), 0)
	const rate = 48000
	x := call(t, rate, 0, 3600)
	added := cleanedWholeOrLive(t, enhance.Method{}, false, x, rate)
	vec.Sub(added, added, cleanedWholeOrLive(t, enhance.Method{Fill: "off"}, false, x, rate))
	if below, above := over(kit.BandPass(added, rate, 0, 3300), added), over(kit.BandPass(added, rate, 8300, 23000), added); max(below, above) > -35 {
		t.Errorf("of the fill, %.0f dB lie within the call's band, and %.0f dB over 8 kHz", below, above)
	}
}

func TestFeaturesOfCallsAreFilled(t *testing.T) {
	for _, rate := range []int{8000, 16000} {
		x := call(t, rate, 0, 3600)
		top := func(fill string, live bool) float64 { // the mean of a band near 6 kHz
			enhancer := kit.Must(enhance.New(enhance.Options{Preset: "icefall", Method: enhance.Method{Fill: fill}}))
			features := kit.Must(enhancer.Features(t.Context(), x, rate))
			values := slices.Concat(features...)
			if live {
				stream := kit.Must(enhancer.FeatureStream(rate))
				kit.Check(t, errors.Join(stream.Write(x), stream.Flush()))
				if stream.Available() != len(values) {
					t.Fatalf("a stream gives %d values of %d", stream.Available(), len(values))
				}
				stream.Read(values)
			}
			return float64(frames.Of(values, 80).Mean([]int{200, 230, 260, 290, 320, 350})[72])
		}
		whole, live, off := top("auto", false), top("auto", true), top("off", false)
		if whole < off+5 || math.Abs(live-whole) > 1 {
			t.Errorf("%d Hz: the band is at %.1f, at %.1f in a stream, and at %.1f unfilled", rate, whole, live, off)
		}
	}
}
