package enhance_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/training/mix"
)

func drain(s *enhance.Stream) []float32 {
	out := make([]float32, s.Available())
	return out[:s.Read(out)]
}

func feed(s *enhance.Stream, samples []float32, size func() int) (out []float32) {
	for len(samples) > 0 {
		n := min(size(), len(samples))
		out, samples = append(out, drain(kit.Must(s, s.Write(samples[:n])))...), samples[n:]
	}
	return append(out, drain(kit.Must(s, s.Flush()))...)
}

func whole(s *enhance.Stream, samples []float32) []float32 {
	return feed(s, samples, func() int { return len(samples) })
}

func TestOutputDoesNotDependOnChunks(t *testing.T) {
	noisy := kit.Audio(t, "noisy.wav")[:2*rate]
	for _, m := range methods {
		e := enhancer(enhance.Options{Method: m, Deltas: true})
		for _, open := range []func(int) (*enhance.Stream, error){e.AudioStream, e.FeatureStream} {
			want := whole(kit.Must(open(rate)), noisy)
			for seed := range 2 {
				sizes, i := rapid.SliceOfN(rapid.IntRange(0, 3000), 5, 20).Example(seed), 0
				sizes = append(sizes, 1)
				kit.Close(t, m.Name, feed(kit.Must(open(rate)), noisy, func() int { i++; return sizes[i%len(sizes)] }), want, 0)
			}
		}
	}
}

func TestPlainStreamEqualsPlainFeatures(t *testing.T) {
	o, noisy := enhance.Options{Method: enhance.Method{Name: "none"}, Deltas: true}, kit.Audio(t, "noisy.wav")
	kit.Close(t, "features", whole(kit.Must(enhancer(o).FeatureStream(rate)), noisy), features(o, noisy), 0)
	if _, err := enhancer(enhance.Options{CMN: true}).FeatureStream(rate); err == nil {
		t.Error("a stream accepts CMN")
	}
}

func TestLatency(t *testing.T) {
	for _, at := range []int{8000, 11025, 16000, 22050, 48000} {
		narrow := kit.Must(frontend.Preset("kaldi-mfcc")).AtRate(8000)
		own := kit.Must(frontend.Preset("kaldi-mfcc")).AtRate(at)
		for _, o := range []enhance.Options{{}, {FrontEnd: &narrow}, {FrontEnd: &own, Method: enhance.Method{For: "listening"}}} {
			if late := latency(t, enhancer(o), at); late > 0.1 {
				t.Errorf("%d Hz, %+v: %.0f ms behind", at, o, 1000*late)
			}
		}
	}
}

// latency returns the most seconds by which audio or features are behind.
func latency(t *testing.T, e *enhance.Enhancer, at int) (most float64) {
	noisy := resample.All(kit.Audio(t, "noisy.wav")[:rate*3/2], rate, at)
	audio, features, written := kit.Must(e.AudioStream(at)), kit.Must(e.FeatureStream(at)), 0
	for piece := range slices.Chunk(noisy, at/1000) {
		kit.Check(t, audio.Write(piece))
		kit.Check(t, features.Write(piece))
		written += len(piece)
		now := float64(written) / float64(at)
		done := min(float64(audio.Available())/float64(at), float64(features.Available()/features.Dim())/100+0.0125)
		most = max(most, now-done)
	}
	return most
}

func TestStreamTracksAChangeOfNoise(t *testing.T) {
	speech := kit.Audio(t, "clean.wav")
	hummed := slices.Repeat(speech, 2)
	noise := mix.White(rand.New(rand.NewPCG(1, 1)), len(hummed))
	kit.Check(t, mix.Convolve(t.Context(), noise, []float32{1, -1.6, 1}))
	mix.Add(hummed, noise, mix.Power(speech), 5)
	out := whole(kit.Must(enhancer(enhance.Options{}).AudioStream(rate)), slices.Concat(speech, hummed))
	if first, last := sdr(speech, out[:len(speech)]), sdr(speech, out[2*len(speech):]); first < 25 || last < 10 {
		t.Errorf("%.1f dB while clean, and %.1f dB once in noise at 5 dB", first, last)
	}
}

func TestEnvironmentIsSavedAndRestored(t *testing.T) {
	for _, name := range []string{"auto", "vts", "guided"} { // only vts has a start-up to skip
		t.Run(name, func(t *testing.T) { saveAndRestore(t, enhancer(enhance.Options{Method: enhance.Method{Name: name}})) })
	}
}

func saveAndRestore(t *testing.T, e *enhance.Enhancer) {
	noisy := kit.Audio(t, "noisy.wav")
	first, second := kit.Must(e.AudioStream(rate)), kit.Must(e.AudioStream(rate))
	whole(first, noisy[:2*rate])
	saved := kit.Must(first.Environment())
	kit.Check(t, second.SetEnvironment(saved))
	kit.Check(t, second.Write(noisy[:rate/4]))
	if second.Available() == 0 || second.Write([]float32{float32(math.Inf(1))}) == nil {
		t.Error("a restored stream waits for start-up, or takes an infinity")
	}
	next := whole(first, noisy[:rate])
	kit.Close(t, "next utterance", whole(second, noisy[rate/4:rate]), next, 0)
	if alike := sdr(whole(kit.Must(e.AudioStream(rate)), noisy[:rate]), next); alike > 40 {
		t.Errorf("the environment changes next to nothing: a new stream is within %.0f dB", alike)
	}
	if kit.Must(e.AudioStream(8000)).SetEnvironment(saved) == nil || second.SetEnvironment(saved[:99]) == nil {
		t.Error("an environment of another model, or half of one, is accepted")
	}
}

// BenchmarkHundredStreams feeds 100 streams 20 ms at a time, and gives the share of one core that keeps them all live.
func BenchmarkHundredStreams(b *testing.B) {
	const count, chunk = 100, rate / 50
	noisy, e := kit.Audio(b, "noisy.wav"), enhancer(enhance.Options{})
	var streams []*enhance.Stream
	out := make([]float32, 4*rate)
	for i := range count {
		streams = append(streams, kit.Must(e.AudioStream(rate)))
		for piece := range slices.Chunk(noisy[:len(noisy)-i*chunk/8], chunk) { // past the start-up, and out of step
			kit.Check(b, streams[i].Write(piece))
			streams[i].Read(out)
		}
	}
	for at := 0; b.Loop(); at = (at + chunk) % (len(noisy) - chunk) {
		for _, s := range streams {
			kit.Check(b, s.Write(noisy[at:][:chunk]))
			s.Read(out)
		}
	}
	runtime.GC()
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)*rate/chunk, "cores")
	b.ReportMetric(float64(memory.HeapAlloc)/1e6, "MB")
	runtime.KeepAlive(streams)
}
