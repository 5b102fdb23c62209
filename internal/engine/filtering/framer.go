package filtering

import (
	"slices"

	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const hop = spectra.Hop

// framer cuts 16 kHz samples into frames, and puts their changes together again. Frame t is centred on
// sample t·hop. A constant offset is kept out of the frames, since a filter that moved it would make thumps.
type framer struct {
	transform *spectra.Transform
	unframed  []float32 // from the start of the next frame
	frames    spectra.Frames
	count     int // of the frames so far
	offset    float32

	waiting frames.Queue[float32] // the samples whose change is not known yet
	change  []float32             // its last hop still lacks the next frame's share
	started bool                  // the hop before the first sample has been left out
}

func (f *framer) reset() {
	f.unframed = f.unframed[:0]
	f.count, f.offset = 0, 0
	f.waiting.Reset()
	f.change = vec.Zeroed(f.change, hop)
	f.started = false
}

// analyze returns the frames that samples complete, valid until the next call. The first sample and the
// last stand for all time before and after.
func (f *framer) analyze(samples []float32, last bool) spectra.Frames {
	if len(f.unframed) == 0 && len(samples) > 0 {
		f.unframed = append(f.unframed, slices.Repeat(samples[:1], hop)...)
	}
	f.unframed = append(f.unframed, samples...)
	f.waiting.Push(samples)
	if n := len(f.unframed); last && n > 0 {
		f.unframed = append(f.unframed, slices.Repeat(f.unframed[n-1:], hop+(hop-n%hop)%hop)...)
	}
	n := max(len(f.unframed)/hop-1, 0)
	f.frames.Zero(n)
	f.transform.Analyze(f.frames, f.unframed)
	for t := range n {
		f.removeOffset(t)
	}
	f.unframed = vec.Drop(f.unframed, n*hop)
	return f.frames
}

func (f *framer) removeOffset(t int) {
	const memoryFrames = 30 // follows only what is under 1 Hz
	samples := f.unframed[t*hop:][:2*hop]
	if vec.Squares(samples) == 0 { // digital silence stays that
		return
	}
	f.count++
	f.offset += (vec.Sum(samples[hop:])/hop - f.offset) / float32(min(f.count, memoryFrames))
	f.frames.AddOffset(t, -f.offset)
}

// synthesize takes the changes of the next frames. It returns the samples that they complete, and the
// change of those, valid until the next call.
func (f *framer) synthesize(changes spectra.Frames) (heard, change []float32) {
	n := changes.Len()
	f.change = vec.Drop(f.change, len(f.change)-hop)
	f.change = append(f.change, make([]float32, n*hop)...)
	f.transform.Synthesize(f.change, changes)
	change = f.change[:n*hop]
	if !f.started && n > 0 {
		change = change[hop:]
		f.started = true
	}
	heard = f.waiting.Take(min(len(change), f.waiting.Len()))
	return heard, change[:len(heard)]
}
