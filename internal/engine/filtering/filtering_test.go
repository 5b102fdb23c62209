package filtering

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// fixed stands for a network: it takes so much of every frame's amplitude for speech.
type fixed struct {
	gain   float32
	speech spectra.Frames
}

func (s *fixed) Reset(frames.Matrix) {}

func (s *fixed) Refine(fresh spectra.Frames, _ bool) refining.Refined {
	s.speech.Zero(fresh.Len())
	vec.Affine(s.speech.Data, fresh.Data, s.gain, 0)
	return refining.Refined{Heard: fresh, Speech: s.speech, Made: s.speech}
}

func newFilter(gain float32, s recipe.Settings, rate int, live bool, workers int) (*Filter, *summary.Summary) {
	return newFilterOn(func() refining.Spectral { return &fixed{gain: gain} }, s, rate, live, workers)
}

func newFilterOn(newStage func() refining.Spectral, s recipe.Settings, rate int, live bool, workers int) (*Filter, *summary.Summary) {
	refiner := &refining.Refiner{NewSpectral: func(bool) (refining.Spectral, error) { return newStage(), nil }}
	f := kit.Must(New(kit.Must(builtin.Model(16000)), s, refiner).NewFilter(rate, live, workers))
	return f, f.Reset()
}

func inPieces(t *testing.T, f *Filter, x []float32, size int) (y []float32) {
	for piece := range slices.Chunk(x, size) {
		y = kit.Must(f.Append(t.Context(), y, piece, false))
	}
	return kit.Must(f.Append(t.Context(), y, nil, true))
}

func noise(seconds float64, rate int) []float32 {
	x := mix.White(rand.New(rand.NewPCG(1, 1)), int(seconds*float64(rate)))
	vec.Affine(x, x, 0.01, 0)
	return x
}

var rates16AndOthers = []int{16000, 8000, 11025, 44100}

func TestAGainReachesAllFrequenciesAtAnyRate(t *testing.T) {
	for _, rate := range rates16AndOthers {
		for _, live := range []bool{false, true} {
			x := noise(9, rate) // two windows
			f, found := newFilter(0.25, recipe.Settings{For: recipe.ForListening}, rate, live, 1)
			y := inPieces(t, f, x, len(x))
			want := slices.Clone(x)
			vec.Affine(want, x, 0.25, 0)
			vec.Sub(y, y, want)
			snr, _ := found.SNR()
			if miss := 10 * math.Log10(mix.Power(y)/mix.Power(want)); len(y) != len(x) || miss > -24 {
				t.Errorf("%d Hz, live %v: the error is %.1f dB", rate, live, miss)
			}
			kit.Close(t, "SNR and removal", []float64{snr, found.RemovedDB()}, []float64{20 * math.Log10(0.25/0.75), -20 * math.Log10(0.25)}, 0.1)
		}
	}
}

func TestTheDeepestCutIsAFloorAndNoMixture(t *testing.T) {
	for _, c := range [][2]float64{{0.01, 20}, {0.2, 14}} { // the refiner's gain, and the dB that go
		x := noise(2, 16000)
		f, _ := newFilter(float32(c[0]), recipe.Settings{For: recipe.ForGMM, MaxCut: 20}, 16000, false, 1)
		cut := 10 * math.Log10(mix.Power(x)/mix.Power(inPieces(t, f, x, len(x))))
		kit.Close(t, "cut", []float64{cut}, c[1:], 0.1)
	}
}

func TestWhatTheGuardFindsCleanComesBackBitForBit(t *testing.T) {
	for _, rate := range rates16AndOthers {
		for _, live := range []bool{false, true} {
			x := noise(1.003, rate)
			f, found := newFilter(0.99, recipe.Settings{For: recipe.ForNeural}, rate, live, 1)
			kit.Close(t, "samples", inPieces(t, f, x, 999), x, 0)
			if found.Touched() {
				t.Errorf("%d Hz, live %v: it counts as touched", rate, live)
			}
		}
	}
}

func TestAStreamLeavesAFaintPauseBeforeItsFirstWord(t *testing.T) {
	const second = 16000
	for scale, want := range map[float32][]float64{0.01: {0, 30}, 0.06: {0, 30}, 3: {30, 30}} { // the dB that go in the first second, and in the fourth
		white := noise(5, second) // 40 dB under full scale
		x := make([]float32, 4*second)
		vec.Sub(x, white[1:], white) // takes out what is under 1 Hz, which would stay as an offset
		vec.Affine(x, x, scale/math.Sqrt2, 0)
		f, _ := newFilter(0.01, recipe.Settings{For: recipe.ForGMM}, second, true, 1)
		y := inPieces(t, f, x, 999)
		cut := func(from int) float64 {
			return 10 * math.Log10(mix.Power(x[from:][:second])/mix.Power(y[from:][:second]))
		}
		kit.Close(t, fmt.Sprint("cut at a scale of ", scale), []float64{cut(0), cut(3 * second)}, want, 0.05)
	}
}

func TestEveryLengthComesBackAsLong(t *testing.T) {
	for _, rate := range rates16AndOthers {
		for _, n := range []int{0, 1, 2, 255, 256, 257, 512, 705, 706, 3000} {
			for _, live := range []bool{false, true} {
				f, _ := newFilter(0.5, recipe.Settings{}, rate, live, 1)
				if got := len(inPieces(t, f, noise(1, rate)[:n], 100)); got != n {
					t.Errorf("%d Hz, live %v: %d samples of %d", rate, live, got, n)
				}
			}
		}
	}
}

func TestPiecesAndWorkersChangeNothing(t *testing.T) {
	for _, rate := range []int{16000, 22050} {
		x := noise(15, rate)
		clear(x[rate : 2*rate])
		one, _ := newFilter(0.5, recipe.Settings{Equalize: true}, rate, false, 1)
		three, _ := newFilter(0.5, recipe.Settings{Equalize: true}, rate, false, 3)
		kit.Close(t, "samples", inPieces(t, three, x, 7001), inPieces(t, one, x, len(x)), 0)
	}
}

func TestARefinerThatOverflowsIsAnError(t *testing.T) {
	for _, live := range []bool{false, true} {
		for _, purpose := range []string{recipe.ForListening, recipe.ForGMM} {
			f, _ := newFilter(float32(math.Inf(1)), recipe.Settings{For: purpose}, 16000, live, 1)
			if _, err := f.Append(t.Context(), nil, noise(1, 16000), true); !errors.Is(err, fault.ErrDamaged) {
				t.Errorf("%s, live %v: %v", purpose, live, err)
			}
		}
	}
}

// picky stands for a network that takes frames of middling power for speech, and all others for noise.
type picky struct{ fixed }

func (s *picky) Refine(fresh spectra.Frames, last bool) refining.Refined {
	const unit = spectra.Hop * spectra.Bins * 1e-4 // a frame's power in what noise gives
	r := s.fixed.Refine(fresh, last)
	for t := range fresh.Len() {
		if power := fresh.Power(t) / unit; power < 10 || power > 400 {
			clear(r.Speech.Row(t))
		}
	}
	return r
}

func TestOnlyALoudSoundThatIsRemovedGetsAWarning(t *testing.T) {
	newPicky := func() refining.Spectral { return &picky{fixed{gain: 0.98}} }
	for pauseGain, want := range map[float32]int{0.03: 0, 4: 1} {
		x := noise(5, 16000)
		vec.Affine(x, x, 10, 0)
		vec.Affine(x[32000:40000], x[32000:40000], pauseGain, 0)
		f, found := newFilterOn(newPicky, recipe.Settings{For: recipe.ForListening}, 16000, false, 1)
		inPieces(t, f, x, len(x))
		if warnings := found.Warnings(); len(warnings) != want {
			t.Errorf("a sound of %g times the speech: %q", pauseGain, warnings)
		}
	}
}

// A causal network takes the start of a word for a burst. That alone must not make clean speech count as noisy.
func TestACausalRefinersShortErrorLeavesCleanSpeechUntouched(t *testing.T) {
	for name, c := range map[string]struct {
		fast    bool
		gain    float32
		burst   int // samples that are taken for noise
		touched bool
	}{
		"a short burst":                      {fast: true, gain: 1, burst: 256},
		"the same, seen from both sides":     {gain: 1, burst: 256, touched: true},
		"a long burst":                       {fast: true, gain: 1, burst: 3200, touched: true},
		"steady noise, as weak as the burst": {fast: true, gain: 0.82, touched: true},
	} {
		x := noise(5, 16000)
		vec.Affine(x, x, 10, 0)
		burst := x[32000:][:c.burst]
		vec.Affine(burst, burst, 2.7, 0)
		newPicky := func() refining.Spectral { return &picky{fixed{gain: c.gain}} }
		f, found := newFilterOn(newPicky, recipe.Settings{For: recipe.ForGMM, Fast: c.fast}, 16000, false, 1)
		inPieces(t, f, x, len(x))
		if found.Touched() != c.touched {
			t.Errorf("%s: touched is %v", name, found.Touched())
		}
	}
}

// fickle stands for a network whose gain is lower for each window.
type fickle struct{ fixed }

func (s *fickle) Reset(frames.Matrix) { s.gain -= 0.3 }

func TestOneWindowFadesIntoTheNext(t *testing.T) {
	newFickle := func() refining.Spectral { return &fickle{fixed{gain: 0.9}} }
	f, _ := newFilterOn(newFickle, recipe.Settings{For: recipe.ForListening}, 16000, false, 1)
	x := noise(9, 16000)
	y := inPieces(t, f, x, len(x))
	var gains []float32
	for at := 0; at+hop <= len(x); at += hop {
		gains = append(gains, vec.Dot(y[at:at+hop], x[at:])/vec.Squares(x[at:at+hop]))
	}
	if fall := gains[10] - gains[len(gains)-10]; fall < 0.25 {
		t.Fatalf("the windows differ by %.2f", fall)
	}
	for i := 10; i < len(gains)-10; i++ {
		if step := gains[i-1] - gains[i]; step > 0.03 {
			t.Errorf("the gain falls by %.2f at frame %d", step, i)
		}
	}
}
