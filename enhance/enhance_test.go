package enhance_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/go-audio/audio"

	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

const rate = 16000

var methods = []enhance.Method{{}, {Fast: true}, {Name: "vts0"}, {Name: "vts1"}, {Name: "vts"}, {Name: "mmd"}, {Name: "gvts"}, {Name: "guided"}}

// With -short, which the race detector and the Go twins run, the methods that train a mixture stay out.
func TestMain(m *testing.M) {
	flag.Parse()
	if testing.Short() {
		methods = slices.DeleteFunc(methods, func(m enhance.Method) bool { return m.Name == "vts0" || m.Name == "gvts" })
		methods = slices.Clip(methods)
	}
	m.Run()
}

func enhancer(o enhance.Options) *enhance.Enhancer { return kit.Must(enhance.New(o)) }

func clean(o enhance.Options, samples []float32) []float32 {
	return kit.Must(enhancer(o).Clean(context.Background(), samples, rate))
}

func features(o enhance.Options, samples []float32) []float32 {
	return slices.Concat(kit.Must(enhancer(o).Features(context.Background(), samples, rate))...)
}

func sdr(reference, samples []float32) float64 { return kit.SISDR(reference, samples) }

func times(x []float32, gain float32) []float32 {
	y := make([]float32, len(x))
	vec.Affine(y, x, gain, 0)
	return y
}

func TestGuidedVTSFollowsTheRefinerOfItsPurpose(t *testing.T) {
	noisy := kit.Audio(t, "noisy.wav")
	cleaned := func(name, purpose string) []float32 {
		return clean(enhance.Options{Method: enhance.Method{Name: name, For: purpose}}, noisy)
	}
	kit.Close(t, "the default purpose", cleaned("guided", ""), cleaned("guided", "gmm"), 0)
	for purpose, other := range map[string]string{"neural": "gmm", "gmm": "neural", "listening": "neural"} {
		guided := cleaned("guided", purpose)
		own, foreign := sdr(cleaned("auto", purpose), guided), sdr(cleaned("auto", other), guided)
		if own <= foreign || own > 40 {
			t.Errorf("for %s it is %.1f dB from auto, and %.1f dB from auto for %s", purpose, own, foreign, other)
		}
	}
}

func TestEveryMethodAndPresetHelps(t *testing.T) {
	speech, noisy := kit.Audio(t, "clean.wav"), kit.Audio(t, "noisy.wav")
	var cases []enhance.Options
	for _, m := range append(methods, enhance.Method{Name: "vts", Order: 6}, enhance.Method{Name: "vts", Order: 3, AllMoments: true, Spread: 0.2, Context: -1},
		enhance.Method{Name: "mmd", FullSum: true, Segment: 150}, enhance.Method{Name: "gvts", Cepstra: -1, Alpha: 0.1, EdgeNoise: true}) {
		cases = append(cases, enhance.Options{Method: m, Preset: "sphinx"})
	}
	for _, preset := range frontend.Presets() {
		cases = append(cases, enhance.Options{Preset: preset, Method: enhance.Method{Fast: true}})
	}
	noise := slices.Clone(noisy)
	vec.Sub(noise, noise, speech)
	for _, o := range append(cases, enhance.Options{Method: enhance.Method{Name: "vts1", Passes: -1}, Noise: noise, NoiseRate: rate}) {
		plain := enhance.Options{Preset: o.Preset, Method: enhance.Method{Name: "none"}}
		want := features(plain, speech)
		before, after := kit.FeatureError(want, features(plain, noisy)), kit.FeatureError(want, features(o, noisy))
		if after > 0.95*before {
			t.Errorf("%+v on %s: the error goes from %.2f to %.2f", o.Method, o.Preset, before, after)
		}
	}
}

func TestCleaningHelpsAtEveryRateAndLevel(t *testing.T) {
	for _, c := range []struct {
		rate int
		gain float32
	}{{8000, 1}, {11025, 1}, {16000, 1e-4}, {44100, 2}} {
		speech, noisy := resample.All(kit.Audio(t, "clean.wav"), rate, c.rate), times(resample.All(kit.Audio(t, "noisy.wav"), rate, c.rate), c.gain)
		cleaned := kit.Must(enhancer(enhance.Options{}).Clean(t.Context(), noisy, c.rate))
		if gain, level := sdr(speech, cleaned)-sdr(speech, noisy), mix.Power(cleaned)/mix.Power(times(speech, c.gain)); gain < 3 || level < 0.6 || level > 1.2 {
			t.Errorf("%+v: SI-SDR rises by %.1f dB, at %.2f of the speech's power", c, gain, level)
		}
	}
}

func TestCleanAudioPassesUntouched(t *testing.T) {
	speech := kit.Audio(t, "clean.wav")
	for _, c := range []struct {
		seed    uint64
		seconds int
		hiss    float32
	}{{1, 10, 2e-4}, {2, 10, 2e-4}, {3, 12, 2e-4}, {4, 16, 1e-4}, {5, 30, 5e-5}} {
		pause := times(mix.White(rand.New(rand.NewPCG(c.seed, 1)), c.seconds*rate), c.hiss)
		long := slices.Concat(speech, pause, speech)
		if !slices.Equal(clean(enhance.Options{}, long), long) {
			t.Errorf("%+v: clean speech with a long pause was changed", c)
		}
	}
	wide := resample.All(speech, rate, 48000)
	for i := range wide {
		wide[i] += 0.01 * float32(math.Sin(float64(i)*2*math.Pi/4))
	}
	if !slices.Equal(kit.Must(enhancer(enhance.Options{}).Clean(t.Context(), wide, 48000)), wide) {
		t.Error("clean speech with treble was changed")
	}
}

func TestTrebleOfNoisyAudioLosesOnlyItsNoise(t *testing.T) {
	wide := resample.All(kit.Audio(t, "noisy.wav"), rate, 48000)
	mix.Add(wide, mix.White(rand.New(rand.NewPCG(1, 1)), len(wide)), 1e-5, 0)
	for i := range 4800 { // a tenth of a second at 12 kHz, within a vowel
		wide[48000+i] += 0.05 * float32(math.Sin(float64(i)*math.Pi/2))
	}
	treble := func(x []float32, from int) float64 {
		x = slices.Clone(x)
		vec.Sub(x, x, resample.All(resample.All(x, 48000, 20000), 20000, 48000))
		return mix.Power(x[from:][:4800])
	}
	for _, purpose := range []string{"", "gmm", "listening"} {
		cleaned := kit.Must(enhancer(enhance.Options{Method: enhance.Method{For: purpose}}).Clean(t.Context(), wide, 48000))
		kept, left := treble(cleaned, 48000)/treble(wide, 48000), treble(cleaned, 9600)/treble(wide, 9600)
		if kept < 0.9 || left > 0.05 {
			t.Errorf("for %q: %.2f of the sound is kept, and %.2f of the noise", purpose, kept, left)
		}
	}
	e, wide := enhancer(enhance.Options{}), wide[:72000]
	kit.Close(t, "streamed", feed(kit.Must(e.AudioStream(48000)), wide, func() int { return 100 }), whole(kit.Must(e.AudioStream(48000)), wide), 0)
}

func TestEqualizeTakesOutTheChannel(t *testing.T) {
	speech := kit.Audio(t, "clean.wav")
	dull := slices.Clone(speech)
	kit.Check(t, mix.Convolve(t.Context(), dull, []float32{0.6, 0.35}))
	gap := func(equalize bool) float64 {
		o := enhance.Options{Preset: "fbank80", Method: enhance.Method{Equalize: equalize}}
		return kit.FeatureError(features(o, speech), features(o, dull))
	}
	if kept, removed := gap(false), gap(true); removed > kept/2 {
		t.Errorf("the channel is %.2f without and %.2f with equalizing", kept, removed)
	}
}

func TestEqualizeLeavesTheEdgeOfNarrowAudioAsItsNeighbours(t *testing.T) {
	for _, at := range []int{8000, 11025} {
		x := resample.All(kit.Audio(t, "noisy.wav"), rate, at)
		plain := kit.Must(enhancer(enhance.Options{}).Clean(t.Context(), x, at))
		equalized := kit.Must(enhancer(enhance.Options{Method: enhance.Method{Equalize: true}}).Clean(t.Context(), x, at))
		gain := func(low, high float64) float64 {
			return over(kit.BandPass(equalized, at, low*float64(at), high*float64(at)), kit.BandPass(plain, at, low*float64(at), high*float64(at)))
		}
		if rise := gain(0.43, 0.48) - gain(0.35, 0.4); rise > 2 {
			t.Errorf("%d Hz: the edge rises by %.1f dB", at, rise)
		}
	}
}

func TestEqualizeKeepsTheLevel(t *testing.T) {
	for _, name := range []string{"clean.wav", "noisy.wav"} {
		x := kit.Audio(t, name)
		plain := clean(enhance.Options{Method: enhance.Method{For: "gmm"}}, x)
		equalized := clean(enhance.Options{Method: enhance.Method{For: "gmm", Equalize: true}}, x)
		if change := over(equalized, plain); math.Abs(change) > 2 {
			t.Errorf("%s changes by %.1f dB", name, change)
		}
	}
}

func TestDigitalSilenceIsNotTheNoiseFloor(t *testing.T) {
	speech, noisy, zeros := kit.Audio(t, "clean.wav"), kit.Audio(t, "noisy.wav"), make([]float32, 2*rate)
	cleaned := clean(enhance.Options{}, slices.Concat(zeros, noisy, zeros))
	if gain := sdr(speech, cleaned[len(zeros):][:len(noisy)]) - sdr(speech, noisy); gain < 3 || mix.Power(cleaned[:rate]) != 0 {
		t.Errorf("SI-SDR rises by %.1f dB", gain)
	}
}

func TestOddInputStaysFinite(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	tone, square, click := make([]float32, rate), make([]float32, rate), make([]float32, rate)
	for i := range tone {
		tone[i], square[i] = float32(math.Sin(float64(i)*math.Pi/8)), float32(i/40%2*2-1)
	}
	click[rate/2] = 1
	for name, samples := range map[string][]float32{"empty": nil, "short": tone[:100], "a few frames": tone[:1000], "silence": make([]float32, rate), "tone": tone,
		"square": square, "click": click, "constant": slices.Repeat([]float32{0.5}, rate), "loud": times(mix.White(rng, rate), 1e5), "faint": times(mix.White(rng, rate), 1e-9)} {
		for _, m := range append(methods, enhance.Method{Name: "vts", Order: 12, AllMoments: true}) {
			o := enhance.Options{Method: m, CMN: true, Deltas: true}
			cleaned := clean(o, samples)
			if len(cleaned) != len(samples) || !vec.Finite(cleaned) || !vec.Finite(features(o, samples)) || len(samples) <= 1000 && !slices.Equal(cleaned, samples) {
				t.Errorf("%s with %+v: %d samples", name, m, len(cleaned))
			}
		}
	}
}

func TestBadCallsAreErrors(t *testing.T) {
	model := kit.Must(enhance.BuiltinModel(rate))
	for want, o := range map[string]enhance.Options{"unknown method": {Method: enhance.Method{Name: "x"}}, "order is for": {Method: enhance.Method{Order: 3}},
		"unknown preset": {Preset: "x"}, "Bands is 28, not 25": {Preset: "sphinx", Model: model}, "sample rate 0": {Noise: make([]float32, 9)},
		"digital silence": {Noise: make([]float32, rate), NoiseRate: rate}} {
		if _, err := enhance.New(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	e, noisy := enhancer(enhance.Options{Model: model}), kit.Audio(t, "noisy.wav")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, errNaN := e.Clean(t.Context(), []float32{0, float32(math.NaN())}, rate)
	_, errRate := e.Features(t.Context(), noisy, -1)
	_, errNarrow := enhancer(enhance.Options{Model: model, Method: enhance.Method{Name: "vts"}}).Clean(t.Context(), noisy, 8000)
	_, errBuffer := e.CleanBuffer(t.Context(), (*audio.IntBuffer)(nil))
	if _, err := e.Clean(cancelled, noisy, rate); !errors.Is(err, context.Canceled) || slices.Contains([]error{errNaN, errRate, errNarrow, errBuffer}, nil) {
		t.Error(err, errNaN, errRate, errNarrow, errBuffer)
	}
}

func TestBuffers(t *testing.T) {
	noisy, e := kit.Audio(t, "noisy.wav")[:rate], enhancer(enhance.Options{})
	buffer := &audio.IntBuffer{Format: &audio.Format{NumChannels: 2, SampleRate: rate}, SourceBitDepth: 24}
	var want []float32
	for i, v := range clean(enhance.Options{}, noisy) {
		buffer.Data, want = append(buffer.Data, int(noisy[i]*(1<<23)), 0), append(want, v, 0)
	}
	kit.Close(t, "audio", kit.Must(e.CleanBuffer(t.Context(), buffer)).Data, want, 0)
	kit.Close(t, "features", slices.Concat(kit.Must(e.BufferFeatures(t.Context(), buffer))...), features(enhance.Options{}, noisy), 0)
}

func TestLongRecordingsOnAnyCores(t *testing.T) {
	speech, noisy := kit.Audio(t, "clean.wav"), kit.Audio(t, "noisy.wav")
	long := slices.Repeat(noisy, 4)
	want, shared := clean(enhance.Options{}, long), enhancer(enhance.Options{Workers: 3})
	var group sync.WaitGroup
	for range 2 {
		group.Go(func() {
			if !slices.Equal(kit.Must(shared.Clean(t.Context(), long, rate)), want) {
				t.Error("the output depends on the workers, or on sharing")
			}
		})
	}
	group.Wait()
	alone := sdr(speech, clean(enhance.Options{}, noisy))
	for part := range slices.Chunk(want, len(noisy)) {
		if joined := sdr(speech, part); joined < alone-0.5 {
			t.Errorf("%.1f dB joined, %.1f alone", joined, alone)
		}
	}
}

func TestNoAllocationPerFrame(t *testing.T) {
	noisy, e := kit.Audio(t, "noisy.wav"), enhancer(enhance.Options{Method: enhance.Method{Fast: true}})
	allocations := func(samples []float32) float64 {
		return testing.AllocsPerRun(1, func() { kit.Must(e.Clean(t.Context(), samples, rate)) })
	}
	if each := (allocations(slices.Repeat(noisy, 12)) - allocations(slices.Repeat(noisy, 4))) / float64(8*len(noisy)/160); each >= 1 {
		t.Errorf("%.2f allocations for each further frame", each) // each window's EM makes a few
	}
}

func BenchmarkClean(b *testing.B) {
	minute := slices.Repeat(kit.Audio(b, "noisy.wav"), 13)[:60*rate]
	for _, m := range methods {
		b.Run(fmt.Sprintf("%s/fast=%v", m.Name, m.Fast), func(b *testing.B) {
			b.ReportAllocs()
			for e := enhancer(enhance.Options{Method: m}); b.Loop(); {
				kit.Must(e.Clean(b.Context(), minute, rate))
			}
			b.ReportMetric(60*float64(b.N)/b.Elapsed().Seconds(), "x-real-time")
		})
	}
}
