package enhance_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/vts-speech/enhance/enhance"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// spokenInRoom returns two utterances, dry and with a tail that starts after 37 ms.
func spokenInRoom(t testing.TB) (dry, wet []float32) {
	clean := kit.Audio(t, "clean.wav")
	dry = slices.Concat(resample.All(clean, rate, 14000), clean)
	response := mix.White(rand.New(rand.NewPCG(1, 1)), 6000)
	for i := range response {
		response[i] *= 0.06 * float32(math.Exp(-float64(i)/1000))
	}
	clear(response[:600])
	response[0] = 0.7
	wet = slices.Clone(dry)
	kit.Check(t, mix.Convolve(t.Context(), wet, response))
	return dry, wet
}

func dereverberating(choice string) *enhance.Enhancer {
	return enhancer(enhance.Options{Method: enhance.Method{Dereverb: choice}})
}

func TestAStreamLosesItsRoom(t *testing.T) {
	dry, wet := spokenInRoom(t)
	late := len(dry) / 2
	score := func(choice string) float64 {
		return kit.SISDR(dry[late:], whole(kit.Must(dereverberating(choice).AudioStream(rate)), wet)[late:])
	}
	off := score("off")
	for _, choice := range []string{"", "auto", "on"} {
		if got := score(choice); got < off+1.5 {
			t.Errorf("dereverb %q gives %.1f dB, and off %.1f dB", choice, got, off)
		}
	}
}

func TestAStreamInARoomIsNoLaterAndIgnoresChunks(t *testing.T) {
	_, wet := spokenInRoom(t)
	auto, off := dereverberating("auto"), dereverberating("off")
	for name, open := range map[string]func(*enhance.Enhancer, int) (*enhance.Stream, error){
		"audio": (*enhance.Enhancer).AudioStream, "features": (*enhance.Enhancer).FeatureStream,
	} {
		with, without := kit.Must(open(auto, rate)), kit.Must(open(off, rate))
		for piece := range slices.Chunk(wet, 331) {
			kit.Check(t, with.Write(piece))
			kit.Check(t, without.Write(piece))
			if with.Available() != without.Available() {
				t.Fatalf("%s: %d values are ready, and %d without the filter", name, with.Available(), without.Available())
			}
		}
		got := whole(with, nil)
		kit.Close(t, name, got, whole(kit.Must(open(auto, rate)), wet), 0)
		if slices.Equal(got, whole(without, nil)) {
			t.Errorf("%s: no room was taken out", name)
		}
	}
}

func TestADryStreamPassesTheRoomFilterAsItIs(t *testing.T) {
	noisy := kit.Audio(t, "noisy.wav")
	want := whole(kit.Must(dereverberating("off").AudioStream(rate)), noisy)
	kit.Close(t, "samples", whole(kit.Must(dereverberating("auto").AudioStream(rate)), noisy), want, 0)
}

func TestAStreamKeepsItsRoomForTheNextUtterance(t *testing.T) {
	dry, wet := spokenInRoom(t)
	const short = 3 * rate / 2 // too little to find a room in
	next := func(m enhance.Method, choice string, from int) float64 {
		m.Dereverb = choice
		s := kit.Must(enhancer(enhance.Options{Method: m}).AudioStream(rate))
		whole(s, wet)
		return kit.SISDR(dry[from:][:short], whole(s, wet[from:][:short]))
	}
	gain := func(m enhance.Method, from int) float64 { return next(m, "auto", from) - next(m, "off", from) }
	if alone := gain(enhance.Method{MaxCut: 0.01}, 0); alone < 1.5 {
		t.Errorf("the filter alone gains %.2f dB", alone)
	}
	// The refiner takes out some of the same echo, so a better one leaves the filter less to gain. The bar is on both.
	var scores []float64
	for from := 0; from+short <= len(wet); from += short {
		with, without := next(enhance.Method{}, "auto", from), next(enhance.Method{}, "off", from)
		if with < without+0.5 {
			t.Errorf("from sample %d, %.2f dB with the filter and %.2f without", from, with, without)
		}
		scores = append(scores, with)
	}
	if stat.Mean(scores, nil) < 4.9 {
		t.Errorf("the filter and the refiner give %.2f dB", scores)
	}
}

// BenchmarkStreamMemory gives what each of many streams holds.
func BenchmarkStreamMemory(b *testing.B) {
	const count = 20
	dry, wet := spokenInRoom(b)
	held := func() float64 {
		var memory runtime.MemStats
		runtime.GC()
		runtime.GC() // the second empties the pools
		runtime.ReadMemStats(&memory)
		return float64(memory.HeapAlloc) / 1e6
	}
	for name, c := range map[string]struct {
		choice  string
		samples []float32
	}{"off": {"off", dry}, "dry": {"auto", dry}, "room": {"auto", wet}} {
		b.Run(name, func(b *testing.B) {
			e := dereverberating(c.choice)
			kit.Must(e.AudioStream(rate)) // prepares the model
			for b.Loop() {
				before, streams := held(), make([]*enhance.Stream, count)
				for i := range streams {
					streams[i] = kit.Must(e.AudioStream(rate))
					feed(streams[i], c.samples, func() int { return rate / 50 })
				}
				b.ReportMetric((held()-before)/count, "MB/stream")
				runtime.KeepAlive(streams)
			}
		})
	}
}
