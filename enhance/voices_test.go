package enhance_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/vts-speech/enhance/enhance"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// everyWay returns the audio as each purpose, the fast network and a stream leave it.
func everyWay(x []float32) map[string][]float32 {
	stream := kit.Must(enhancer(enhance.Options{}).AudioStream(rate))
	if err := errors.Join(stream.Write(x), stream.Flush()); err != nil {
		panic(err)
	}
	ways := map[string][]float32{"stream": make([]float32, len(x)), "fast": clean(enhance.Options{Method: enhance.Method{Fast: true}}, x)}
	stream.Read(ways["stream"])
	for _, purpose := range []string{"neural", "gmm", "listening"} {
		ways[purpose] = cleanFor(purpose, x)
	}
	return ways
}

func notShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it cleans many times, which is slow without assembly")
	}
}

func cleanFor(purpose string, x []float32) []float32 {
	return clean(enhance.Options{Method: enhance.Method{For: purpose}}, x)
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

// kept returns the gain, in dB, with which a known part shows in y.
func kept(part, y []float32) float64 {
	return 2 * decibels(math.Abs(float64(vec.Dot(part, y)/vec.Dot(part, part))))
}

func withWhite(x []float32, power, snr float64) []float32 {
	noisy := slices.Clone(x)
	mix.Add(noisy, mix.White(rand.New(rand.NewPCG(4, 4)), len(x)), power, snr)
	return noisy
}

func tone(n int, hz float64, harmonics int) []float32 {
	x := make([]float32, n)
	for i := range x {
		for k := 1.0; k <= float64(harmonics); k++ {
			x[i] += float32(math.Sin(2*math.Pi*k*hz*float64(i)/rate) / k)
		}
	}
	return x
}

func TestAQuietTurnStays(t *testing.T) {
	notShort(t)
	speech := kit.Audio(t, "clean.wav")
	quiet := times(speech[rate:3*rate], 0.12)
	for way, y := range everyWay(withWhite(slices.Concat(speech, quiet, speech), mix.Power(quiet), 14)) {
		if gain := kept(quiet, y[len(speech):]); gain < -3 {
			t.Errorf("%s: %.1f dB", way, gain)
		}
	}
}

func TestSingingStays(t *testing.T) {
	notShort(t)
	var song []float32
	for _, hz := range []float64{196, 233, 277, 349, 311, 233} {
		note := make([]float32, rate*7/10)
		phase := 0.0
		for i := range note {
			phase += 2 * math.Pi * hz * (1 + 0.015*math.Sin(2*math.Pi*6*float64(i)/rate)) / rate
			for k := 1.0; k*hz < 5000; k++ {
				first, second := (k*hz-500)/150, (k*hz-1700)/200
				vowel := 1/(1+first*first) + 0.3/(1+second*second)
				note[i] += float32(0.1 * vowel * math.Sin(k*phase) * min(1, float64(min(i, len(note)-i))/800))
			}
		}
		song = append(song, note...)
	}
	for way, y := range everyWay(withWhite(song, mix.Power(song), 35)) {
		if gain := kept(song, y); gain < -3 {
			t.Errorf("%s: %.1f dB", way, gain)
		}
	}
}

func TestShortClipsStay(t *testing.T) {
	notShort(t)
	speech := kit.Audio(t, "clean.wav")
	for clip := range slices.Chunk(speech, rate/3) {
		if mix.Power(clip) < mix.Power(speech) {
			continue
		}
		for way, y := range everyWay(clip) {
			if gain := kept(clip, y); gain < -3 {
				t.Errorf("%s: %.1f dB", way, gain)
			}
		}
	}
}

func TestSpeechInDeepNoiseStays(t *testing.T) {
	speech := kit.Audio(t, "clean.wav")
	if gain := kept(speech, cleanFor("neural", withWhite(speech, mix.Power(speech), -10))); gain < -6 {
		t.Errorf("%.1f dB", gain)
	}
}

func TestAnOffsetMakesNoThumps(t *testing.T) {
	notShort(t)
	noisy := kit.Audio(t, "noisy.wav")
	shifted := make([]float32, len(noisy))
	vec.Affine(shifted, noisy, 1, -0.1)
	got := everyWay(shifted)
	for way, want := range everyWay(noisy) {
		vec.Affine(got[way], got[way], 1, 0.1)
		if agreement := sdr(want, got[way]); agreement < 25 {
			t.Errorf("%s: %.1f dB", way, agreement)
		}
	}
}

func TestListenersLoseHumAndClicks(t *testing.T) {
	notShort(t)
	speech := append(kit.Audio(t, "clean.wav"), make([]float32, 2*rate)...)
	clicks := make([]float32, len(speech))
	for i, v := range mix.White(rand.New(rand.NewPCG(5, 5)), len(speech)) {
		clicks[i] = v * float32(math.Exp(-float64(i%3700)/50))
	}
	for name, noise := range map[string][]float32{"hum": tone(len(speech), 60, 3), "clicks": clicks} {
		x := withWhite(speech, mix.Power(speech), 45)
		mix.Add(x, noise, mix.Power(speech), 12)
		pause := len(x) - rate
		if gain := decibels(mix.Power(cleanFor("listening", x)[pause:]) / mix.Power(x[pause:])); gain > -10 {
			t.Errorf("%s: %.1f dB", name, gain)
		}
	}
}

func TestListenersLoseHissAboveTheModelsBand(t *testing.T) {
	const high = 44100
	speech := resample.All(kit.Audio(t, "clean.wav"), rate, high)
	hiss := mix.White(rand.New(rand.NewPCG(6, 6)), len(speech))
	vec.Sub(hiss, hiss, resample.All(resample.All(hiss, high, 20000), 20000, high))
	x := slices.Clone(speech)
	mix.Add(x, hiss, mix.Power(speech), 15)
	vec.Sub(hiss, x, speech)
	y := kit.Must(enhancer(enhance.Options{Method: enhance.Method{For: "listening"}}).Clean(t.Context(), x, high))
	if gain := kept(hiss, y); gain > -10 {
		t.Errorf("%.1f dB", gain)
	}
}

func TestPurposesAndMaxCutSetTheDepth(t *testing.T) {
	notShort(t)
	speech := append(kit.Audio(t, "clean.wav"), make([]float32, rate)...)
	x, pause := withWhite(speech, mix.Power(speech), 5), len(speech)-rate/2
	depth := func(m enhance.Method) float64 {
		return decibels(mix.Power(x[pause:]) / mix.Power(clean(enhance.Options{Method: m}, x)[pause:]))
	}
	if neural, gmm := depth(enhance.Method{}), depth(enhance.Method{For: "gmm"}); neural < 5 || gmm < neural+5 {
		t.Errorf("a pause falls by %.1f dB for neural recognizers, and by %.1f for GMMs", neural, gmm)
	}
	for _, m := range append(methods, enhance.Method{For: "listening"}) {
		m.MaxCut = 4
		if got := depth(m); got > 4.01 || got < 3 {
			t.Errorf("%+v: %.2f dB", m, got)
		}
	}
}

func TestFeaturesFollowTheirFrontEnd(t *testing.T) {
	notShort(t)
	noisy := kit.Audio(t, "noisy.wav")[:2*rate]
	for preset, purpose := range map[string]string{
		"fbank80": "neural", "kaldi-hires": "neural", "icefall": "neural", "whisper": "neural", "whisper128": "neural",
		"kaldi-mfcc": "gmm", "htk": "gmm", "sphinx": "gmm",
	} {
		kit.Close(t, preset, features(enhance.Options{Preset: preset}, noisy), features(enhance.Options{Preset: preset, Method: enhance.Method{For: purpose}}, noisy), 0)
	}
}

func TestNeuralFeaturesAreThoseOfTheCleanedAudio(t *testing.T) {
	noisy := kit.Audio(t, "noisy.wav")[:2*rate]
	plain := enhance.Options{Preset: "icefall", Method: enhance.Method{Name: "none"}}
	kit.Close(t, "icefall", features(enhance.Options{Preset: "icefall"}, noisy), features(plain, clean(enhance.Options{}, noisy)), 0)
}
