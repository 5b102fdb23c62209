package frontend_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mjibson/go-dsp/fft"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/feconf"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/textio"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func preset(name string) frontend.Config { return kit.Must(frontend.Preset(name)) }

func features(c frontend.Config, samples []float32) []float32 {
	return transformed(c, analyzed(c, samples))
}

func analyzed(c frontend.Config, samples []float32) []float32 {
	return kit.Must(engine.PlainRows(context.Background(), c, samples, c.SampleRate)).Data
}

func transformed(c frontend.Config, rows []float32) []float32 {
	return kit.Must(engine.Features(c, frames.RowsOf(rows, c.Bands))).Data
}

func stored(path string, f featfile.Format) *featfile.Matrix {
	file := kit.Must(os.Open(path))
	defer file.Close()
	return kit.Must(featfile.Read(file, f, 13))
}

func referenceAudio(t *testing.T) []float32 {
	samples, _, err := audiofile.ReadFile(kit.Shared(t, "data/formats/htk-kaldi/test.wav"))
	kit.Check(t, err)
	return samples
}

func TestKaldiParity(t *testing.T) {
	conf := func(name, text string) frontend.Config {
		return kit.Must(feconf.Read(name, strings.NewReader(text))).Config
	}
	for name, c := range map[string]frontend.Config{
		"mfcc-default": preset("kaldi-mfcc"), "mfcc-hires": preset("kaldi-hires"), "fbank80": preset("fbank80"),
		"mfcc-c0":        conf("mfcc.conf", "--use-energy=false # C0"),
		"fbank80-nosnip": conf("fbank.conf", "--num-mel-bins=80\n--snip_edges=false\n--high-freq=-400"),
	} {
		kit.Close(t, name, features(c, referenceAudio(t)), stored(kit.Shared(t, "data/formats/kaldi-features/"+name+".npy"), featfile.NumPy).Data, 0.01)
	}
}

func TestHTKParity(t *testing.T) {
	dir := kit.Shared(t, "data/formats/htk-kaldi")
	for name, count := range map[string]int{"hcopy": 6, "fbank": 4} {
		for i := '1'; i < '1'+rune(count); i++ {
			c := kit.Must(textio.Parse(filepath.Join(dir, name+string(i)+".conf"), feconf.Read)).Config
			want := stored(filepath.Join(dir, "test.wav."+strings.Replace(name, "hcopy", "fea", 1)+"_htk."+string(i)), featfile.HTK)
			kit.Close(t, name+string(i), features(c, referenceAudio(t)), want.Data, 0.01)
			if feconf.Kind(c) != want.Kind {
				t.Errorf("kind %s, want %s", feconf.Kind(c), want.Kind)
			}
		}
	}
}

func TestSphinxParity(t *testing.T) {
	kit.Need(t, "sphinx_fe")
	dir, noisy := t.TempDir(), kit.Audio(t, "noisy.wav")
	const enUS = "-lowerf 130 -upperf 6800 -nfilt 25 -transform dct -lifter 22"
	if c := kit.Must(feconf.Read("feat.params", strings.NewReader(enUS+"\n-cmn batch"))); c.Config != preset("sphinx") {
		t.Errorf("the en-us feat.params give %+v", c)
	}
	for _, params := range []string{enUS, "-nfilt 40", "-transform htk -lifter 15 -nfilt 30 -alpha 0.9"} {
		for _, samples := range [][]float32{noisy, noisy[:410+160*20], slices.Concat(noisy[:3000], make([]float32, 2000), noisy[:777])} {
			in, out := filepath.Join(dir, "in.raw"), filepath.Join(dir, "out.mfc")
			file := kit.Must(os.Create(in))
			w := kit.Must(audiofile.NewWriter(file, audiofile.Format{Container: "raw", Rate: 16000, Channels: 1, Bits: 16}))
			kit.Check(t, w.Write(samples))
			kit.Check(t, w.Close())
			kit.Run(t, "sphinx_fe", append(strings.Fields(params+" -remove_noise no -remove_silence no -raw yes"), "-i", in, "-o", out)...)
			kit.Close(t, params, features(kit.Must(feconf.Read("", strings.NewReader(params))).Config, samples), stored(out, featfile.Sphinx).Data, 0.01)
		}
	}
}

func TestPiecesGiveTheSameFeatures(t *testing.T) {
	samples := kit.Audio(t, "noisy.wav")[:9001]
	for _, name := range frontend.Presets() {
		c := preset(name)
		c.Deltas, c.Dither, c.Centered = 2, 1, name == "fbank80"
		a, transform := kit.Must(frontend.NewAnalyzer(c)), kit.Must(frontend.NewTransform(c))
		transform.Observe(analyzed(c, samples))
		var got []float32
		for piece := range slices.Chunk(samples, 97) {
			a.Write(piece)
			got = transform.Apply(got, a.Read(nil), false)
		}
		a.Flush()
		kit.Close(t, name, transform.Apply(got, a.Read(nil), true), features(c, samples), 1e-4)
		other := c
		other.Seed++
		if slices.Equal(features(other, samples), features(c, samples)) {
			t.Errorf("%s: the seed does not change the dither", name)
		}
	}
}

func TestSilenceAndShortAudio(t *testing.T) {
	for _, name := range frontend.Presets() {
		if got := features(preset(name), make([]float32, 2000)); len(got) == 0 || !vec.Finite(got) {
			t.Errorf("%s: silence gives %v", name, got)
		}
		if got := features(preset(name), make([]float32, 399)); len(got) != 0 {
			t.Errorf("%s: less than a frame gives %d values", name, len(got))
		}
	}
}

func TestNormalizationRemovesAGain(t *testing.T) {
	loud := kit.Audio(t, "noisy.wav")
	soft := make([]float32, len(loud))
	vec.Affine(soft, loud, 0.25, 0)
	for _, name := range []string{"kaldi-mfcc", "gmfcc"} {
		c := preset(name)
		c.Normalize = true
		kit.Close(t, name, features(c, soft), features(c, loud), 0.01)
	}
}

func TestGenLog(t *testing.T) {
	c, samples := preset("fbank80"), kit.Audio(t, "noisy.wav")[:2000]
	want := vec.Convert[float64](features(c, samples))
	for i, v := range want {
		want[i] = (math.Pow(math.Exp(v), 0.1) - 1) / 0.1
	}
	c.Alpha = 0.1
	kit.Close(t, "GenLog", features(c, samples), want, 1e-3)
}

func TestDeltasOfAParabola(t *testing.T) {
	for name, want := range map[string][]float64{"kaldi-mfcc": {100, 20, 2}, "htk": {100, 20, 2}, "sphinx": {100, 80, 16}} {
		c := preset(name)
		c.Cepstra, c.Bands, c.Energy, c.Deltas = 0, 2, false, 2
		var rows []float32
		for i := range 20 {
			rows = append(rows, float32(i*i), 0, 0)
		}
		frame := transformed(c, rows)[10*6:]
		kit.Close(t, name, []float32{frame[0], frame[2], frame[4]}, want, 1e-3)
	}
}

func TestInversion(t *testing.T) {
	samples := kit.Audio(t, "noisy.wav")
	for _, name := range frontend.Presets() {
		c := preset(name)
		forward, inverse, err := c.Basis()
		kit.Check(t, err)
		var left, right mat.Dense
		left.Mul(forward, inverse)
		right.Mul(inverse, forward)
		if n, _ := left.Dims(); !mat.EqualApprox(&left, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)), 1e-9) || !mat.EqualApprox(&right, right.T(), 1e-9) {
			t.Errorf("%s: not the pseudo-inverse", name)
		}
		want := features(c, samples)
		rows := kit.Must(c.Invert(want, c.Dim()))
		kit.Close(t, name, transformed(c, rows), want, 0.01)
		if level := vec.Sum(rows) - vec.Sum(analyzed(c, samples)); c.Energy && math.Abs(float64(level)) > 0.3*float64(len(rows)) {
			t.Errorf("%s: the level recovered from the energy is off by %g", name, level/float32(len(rows)))
		}
	}
}

func TestSynthesis(t *testing.T) {
	a := preset("builtin").Analysis
	for _, rate := range []int{8000, 16000, 22050, 48000} {
		samples := resample.All(kit.Audio(t, "noisy.wav")[:12345], 16000, rate)
		for gain, tolerance := range map[float32]float64{1: 0, 0.5: 1e-6} {
			track := kit.Must(frontend.NewGainTrack(a))
			s := kit.Must(frontend.NewSynthesizer(rate, track))
			track.Write(slices.Repeat([]float32{2 * float32(math.Log(float64(gain)))}, 50*a.Bands))
			s.Write(samples)
			got := s.Read(nil)
			track.Flush()
			s.Flush()
			want := make([]float32, len(samples))
			vec.Affine(want, samples, gain, 0)
			kit.Close(t, "filtered", s.Read(got), want, tolerance)
		}
	}
}

func TestGainsActAtTheirTime(t *testing.T) {
	a := preset("builtin").Analysis
	track := kit.Must(frontend.NewGainTrack(a))
	track.Write(append(make([]float32, 500*a.Bands), slices.Repeat([]float32{-40}, a.Bands)...))
	track.Flush()
	s := kit.Must(frontend.NewSynthesizer(22050, track))
	s.Write(slices.Repeat([]float32{1}, 6*22050))
	s.Flush()
	// Frames 499 and 500 are centred on 5.005 and 5.015 s.
	if at := float64(slices.IndexFunc(s.Read(nil), func(v float32) bool { return v < 0.5 })) / 22050; math.Abs(at-5.01) > 0.006 {
		t.Errorf("the gain falls at %.4f s", at)
	}
}

func TestBadSettings(t *testing.T) {
	for _, spoil := range []func(*frontend.Config){
		func(c *frontend.Config) { c.FFTSize = 500 }, func(c *frontend.Config) { c.FrameShift = 0 }, func(c *frontend.Config) { c.HighHz = 9000 },
		func(c *frontend.Config) { c.Cepstra = 99 }, func(c *frontend.Config) { c.LowHz = math.NaN() }, func(c *frontend.Config) { c.Bands = 200 },
	} {
		c := preset("sphinx")
		spoil(&c)
		if _, err := frontend.NewAnalyzer(c); err == nil {
			t.Errorf("%+v is accepted", c)
		}
	}
}

// BenchmarkLibraryFFT is the reason for the FFT in internal/ground/vec, which does 16 such frames at once.
func BenchmarkLibraryFFT(b *testing.B) {
	frame := make([]float64, 512)
	b.Run("gonum", func(b *testing.B) {
		f, out := fourier.NewFFT(512), make([]complex128, 257)
		for b.Loop() {
			f.Coefficients(out, frame)
		}
	})
	b.Run("go-dsp", func(b *testing.B) {
		for b.Loop() {
			fft.FFTReal(frame)
		}
	})
}

// Kaldi moves the first coefficient to the end, and multiplies it by √2 if it is C0.
func TestKaldisHTKCompatibility(t *testing.T) {
	for options, scale := range map[string]float32{"--use-energy=true": 1, "--use-energy=false": math.Sqrt2, "--use-energy=true\n--use-power=true": 1} {
		plain := kit.Must(feconf.Read("", strings.NewReader(options))).Config
		compatible := kit.Must(feconf.Read("", strings.NewReader(options+"\n--htk-compat=true"))).Config
		var want []float32
		for frame := range slices.Chunk(features(plain, kit.Audio(t, "noisy.wav")), plain.Dim()) {
			want = append(append(want, frame[1:]...), scale*frame[0])
		}
		kit.Close(t, options, features(compatible, kit.Audio(t, "noisy.wav")), want, 1e-3)
	}
}

func TestThePromisedRatesAreThoseThatPass(t *testing.T) {
	if frontend.MinRate != resample.MinRate || frontend.MaxRate != resample.MaxRate {
		t.Errorf("rates from %d to %d Hz pass", resample.MinRate, resample.MaxRate)
	}
}
