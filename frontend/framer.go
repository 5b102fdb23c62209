package frontend

import (
	"math/rand/v2"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// framer holds the samples of the frames that have not been read.
type framer struct {
	config  Config
	samples []float32
	start   int // of the next frame in samples
	written int
	read    int // frames
	closed  bool
	prior   float32 // the last sample, for Sphinx's running pre-emphasis
	delayed []float32
	source  rand.PCG
}

func (f *framer) reset() {
	*f = framer{config: f.config, samples: f.samples[:0], delayed: f.delayed}
	f.source.Seed(f.config.Seed, 0)
	f.samples = append(f.samples, make([]float32, -f.config.firstSample())...)
}

func (f *framer) write(samples []float32) {
	if f.closed && len(samples) == 0 {
		return
	}
	if f.closed { // the recording goes on after all, so its padding is taken back
		f.samples = f.samples[:len(f.samples)-f.config.FrameLength]
		f.closed = false
	}
	spent := min(f.start, len(f.samples))
	f.samples = vec.Drop(f.samples, spent)
	f.start -= spent
	f.samples = append(f.samples, samples...)
	fresh := f.samples[len(f.samples)-len(samples):]
	if f.config.Dither > 0 {
		rng := rand.New(&f.source)
		for i := range fresh {
			fresh[i] += float32(rng.NormFloat64() * f.config.Dither / fullScale)
		}
	}
	if f.config.Dialect == Sphinx && len(fresh) > 0 {
		f.delayed = append(append(f.delayed[:0], f.prior), fresh...)
		f.prior = fresh[len(fresh)-1]
		vec.Affine(f.delayed, f.delayed, float32(f.config.Preemphasis), 0)
		vec.Sub(fresh, fresh, f.delayed)
	}
	f.written += len(samples)
}

// close pads the end: with a mirror image for centred frames, and otherwise with zeros.
func (f *framer) close() {
	if f.closed {
		return
	}
	f.closed = true
	end := len(f.samples)
	f.samples = append(f.samples, make([]float32, f.config.FrameLength)...)
	if f.config.Centered && f.config.Dialect != Whisper {
		for i := range min(end, f.config.FrameLength) {
			f.samples[end+i] = f.samples[end-1-i]
		}
	}
}

func (f *framer) ready() int {
	c := &f.config
	if f.written < c.FrameLength {
		return 0
	}
	frames := (f.written-c.firstSample()-c.FrameLength)/c.FrameShift + 1
	switch {
	case c.Dialect == Whisper && f.closed:
		frames = f.written / c.FrameShift
	case c.Dialect == Whisper:
		frames = min(frames, f.written/c.FrameShift)
	case f.closed && c.Centered:
		frames = (f.written + c.FrameShift/2) / c.FrameShift
	case f.closed && c.Dialect == Sphinx:
		frames++
	}
	return frames - f.read
}

// take moves the next n frames, at most vec.Lanes, to the lanes of dst.
func (f *framer) take(dst []float32, n int) {
	c := &f.config
	if f.read == 0 {
		margin := -c.firstSample()
		mirrored := f.samples[margin:]
		if c.Dialect == Whisper { // its mirror stands on the first sample, not before it
			mirrored = mirrored[1:]
		}
		for i := range margin {
			f.samples[margin-1-i] = mirrored[i]
		}
	}
	if n < vec.Lanes {
		clear(dst[:c.FrameLength*vec.Lanes])
	}
	vec.Transpose(dst, vec.Lanes, f.samples[f.start:], c.FrameShift, n, c.FrameLength)
	f.start += n * c.FrameShift
	f.read += n
}
