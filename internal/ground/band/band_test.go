package band

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

func measured(x []float32, rate int) Band {
	m := NewMeter(rate)
	m.Write(x, true, nil)
	return m.Band()
}

func TestBothEdgesAreFoundAtAnyRateAndLevel(t *testing.T) {
	for _, rate := range []int{8000, 16000, 44100} {
		for _, want := range []Band{{300, 3000}, {0, 3400}, {400, 2600}} {
			for _, gain := range []float32{1, 0.1} {
				x := kit.BandPass(resample.All(kit.Audio(t, "noisy.wav"), 16000, rate), rate, want.Low, want.High)
				vec.Affine(x, x, gain, 0.01) // an offset is no bass
				x[len(x)/2] = 0.9            // and a click no treble
				got := measured(kit.In16Bits(x), rate)
				kit.Close(t, fmt.Sprint(rate, want, gain), []float64{got.Low, got.High}, []float64{want.Low, want.High}, 120)
			}
		}
	}
}

func TestAToneDoesNotWidenTheBand(t *testing.T) {
	x := kit.BandPass(kit.Audio(t, "noisy.wav"), 16000, 0, 3400)
	for i := range x {
		x[i] += float32(1e-3 * math.Sin(2*math.Pi*6000*float64(i)/16000))
	}
	kit.Close(t, "top", []float64{measured(kit.In16Bits(x), 16000).High}, []float64{3400}, 120)
}

// lowPassed returns white noise after a digital Butterworth filter at 16 kHz, at 80 frequencies on a mel scale.
func lowPassed(cornerHz, poles float64) (hz []float64, densities []float32) {
	for i := range 80 {
		f := 700 * (math.Pow(1+7700.0/700, float64(i+1)/80) - 1)
		ratio := math.Tan(math.Pi*f/16000) / math.Tan(math.Pi*cornerHz/16000)
		hz = append(hz, f)
		densities = append(densities, float32(-math.Log1p(math.Pow(ratio, 2*poles))))
	}
	return hz, densities
}

func TestABandEndsNearTheTopOfALongSkirt(t *testing.T) {
	hz, densities := lowPassed(3000, 8)
	kit.Close(t, "eight poles", []float64{Find(hz, densities, 8000).High}, []float64{3500}, 200)
	_, densities = lowPassed(3000, 3)
	kit.Close(t, "three poles", []float64{FindInBands(hz, densities, densities, 8000).High}, []float64{4000}, 300)
	if got, want := FindInBands(hz, densities, make([]float32, len(hz)), 8000), Find(hz, densities, 8000); got != want {
		t.Errorf("a dull voice in white noise has %v, and not %v", got, want)
	}
}

func TestWideAudioIsWholeAndSilenceHasNoBand(t *testing.T) {
	if got := measured(kit.Audio(t, "noisy.wav"), 16000); got != (Band{0, 8000}) {
		t.Errorf("noisy speech: %v", got)
	}
	if got := measured(make([]float32, 16000), 16000); got != (Band{}) {
		t.Errorf("silence: %v", got)
	}
}

func TestAWidePartWidensTheBandAndAPauseDoesNot(t *testing.T) {
	const rate = 16000
	wide := kit.Audio(t, "noisy.wav")
	call := slices.Repeat(kit.In16Bits(kit.BandPass(wide, rate, 300, 3400)), 4)
	floor := mix.White(rand.New(rand.NewPCG(1, 1)), 60*rate)
	vec.Affine(floor, floor, 2e-5, 0)
	click := make([]float32, 20*rate)
	click[10*rate] = 0.9
	for name, c := range map[string]struct {
		samples []float32
		want    Band
	}{
		"a host first":       {slices.Concat(wide, wide, call), Band{0, 8000}},
		"a host in between":  {slices.Concat(call, wide, wide, call), Band{0, 8000}},
		"a host last":        {slices.Concat(call, wide, wide), Band{0, 8000}},
		"a long pause":       {slices.Concat(call, floor), Band{300, 3400}},
		"a click in silence": {slices.Concat(call, click, call), Band{300, 3400}},
	} {
		got := measured(c.samples, rate)
		kit.Close(t, name, []float64{got.Low, got.High}, []float64{c.want.Low, c.want.High}, 120)
	}
}

func TestABlocksPowerIsThatOfItsSamples(t *testing.T) {
	x := mix.White(rand.New(rand.NewPCG(1, 1)), 4096)
	NewMeter(16000).Write(x, false, func(b Block) { kit.Close(t, "power", []float64{b.Power}, []float64{1}, 0.06) })
}
