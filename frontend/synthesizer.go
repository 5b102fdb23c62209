package frontend

import (
	"errors"
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/floor"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Synthesizer filters samples, at any rate, by a [GainTrack]. It overlap-adds only the difference
// that the gains make, so unity gain returns the input bit for bit. Frequencies beyond the track's
// bands take the gain of the nearest band.
type Synthesizer struct {
	gains             *GainTrack
	rate, hop, length int
	origin            int // where frame 0 starts; negative
	fft               *vec.FFT
	window            []float32 // a row for each sample
	spread            vec.Banded
	treble            []trebleBand

	in, out    []float32 // both from the start of the next frame
	frame      int
	written    int
	emitted    int
	closed     bool
	keepOffset bool
	offset     float32 // the running mean of the samples
	offsets    vec.Row // that of each frame of a batch
	ones       []float32

	x, spare, re, im, scale []float32
}

// NewSynthesizer returns a Synthesizer for samples at a rate in Hz.
func NewSynthesizer(rate int, gains *GainTrack) (*Synthesizer, error) {
	if err := resample.CheckRate("sample rate", rate); err != nil {
		return nil, err
	}
	if gains == nil {
		return nil, errors.New("the gain track is nil")
	}
	hop := (rate + 50) / 100
	size := powerOfTwo(hop * 5 / 2)
	s := &Synthesizer{
		gains: gains, rate: rate, hop: hop, length: hop * 5 / 2, fft: vec.NewFFT(size),
		spread: gains.spreadTo(binFrequencies(size, rate)),
		x:      vec.New(size * lanes), spare: vec.New(size * lanes),
		re: vec.New((size/2 + 1) * lanes), im: vec.New((size/2 + 1) * lanes), scale: vec.New((size/2 + 1) * lanes),
	}
	s.origin = int(math.Round(gains.analysis.centre(0)*float64(rate))) - s.length/2
	for s.origin > hop-s.length {
		s.origin -= hop
	}
	// The same window goes on before and after the filter, scaled so that its squares overlap to one.
	taper := Hann.taper(s.length + 2)[1 : s.length+1]
	overlap := make([]float64, hop)
	for i, w := range taper {
		overlap[i%hop] += w * w
	}
	for i := range taper {
		taper[i] /= math.Sqrt(overlap[i%hop])
	}
	s.window = vec.New(s.length * lanes)
	vec.Broadcast(s.window, vec.Convert[float32](taper))
	s.ones = slices.Repeat([]float32{1}, s.length)
	s.Reset()
	return s, nil
}

// Reset starts a new recording.
func (s *Synthesizer) Reset() {
	s.in = s.in[:0]
	s.out = s.out[:0]
	s.frame = 0
	s.written = 0
	s.closed = false
	s.emitted = 0
	s.offset = 0
	s.pad(-s.origin)
	for i := range s.treble {
		s.treble[i].floor = floor.Tracker{}
	}
}

// KeepOffset makes a constant offset pass as it is, since gains that moved it would make thumps.
func (s *Synthesizer) KeepOffset() { s.keepOffset = true }

// pad adds silence, or repeats the last sample so that an offset ends in no step.
func (s *Synthesizer) pad(n int) {
	padding := make([]float32, n)
	if s.keepOffset && len(s.in) > 0 {
		vec.Fill(padding, s.in[len(s.in)-1])
	}
	s.in = append(s.in, padding...)
	s.out = append(s.out, padding...)
}

// followOffset returns the offset after another hop.
func (s *Synthesizer) followOffset(hop []float32, frame int) float32 {
	if !s.keepOffset {
		return 0
	}
	const memoryFrames = 30 // follows only what is under 1 Hz
	mean := vec.Sum(hop) / float32(len(hop))
	s.offset += (mean - s.offset) / float32(min(frame+1, memoryFrames))
	return s.offset
}

// reopen takes back the padding of Flush, and any frame that starts within it.
func (s *Synthesizer) reopen() {
	held := s.written - (s.origin + s.frame*s.hop)
	for held < 0 {
		s.frame--
		held += s.hop
		s.in = make([]float32, held+s.hop)
		s.out = make([]float32, held+s.hop)
	}
	s.in = s.in[:held]
	s.out = s.out[:held]
	s.closed = false
}

// Write adds samples. After Flush, they carry the same recording on.
func (s *Synthesizer) Write(samples []float32) {
	if s.closed && len(samples) > 0 {
		s.reopen()
	}
	if s.keepOffset && s.written == 0 && len(samples) > 0 {
		vec.Fill(s.in, samples[0])
	}
	s.in = append(s.in, samples...)
	s.out = append(s.out, samples...)
	s.written += len(samples)
}

// Flush marks the end of the recording.
func (s *Synthesizer) Flush() {
	if !s.closed {
		s.closed = true
		s.pad(s.length)
	}
}

func (s *Synthesizer) centre(frame int) float64 {
	return float64(s.origin+frame*s.hop+s.length/2) / float64(s.rate)
}

// Read appends the samples that are finished to dst.
func (s *Synthesizer) Read(dst []float32) []float32 {
	start, done := s.origin+s.frame*s.hop, 0
	for {
		n := 0
		for n < lanes && done+n*s.hop+s.length <= len(s.in) && s.gains.covers(s.centre(s.frame+n)) {
			s.offsets[n] = s.followOffset(s.in[done+n*s.hop+s.length-s.hop:][:s.hop], s.frame+n)
			n++
		}
		if n == 0 {
			break
		}
		s.filter(s.out[done:], s.in[done:], n)
		s.frame, done = s.frame+n, done+n*s.hop
	}
	if done == 0 {
		return dst
	}
	if from, to := s.emitted-start, min(done, s.written-start); from < to {
		dst = append(dst, s.out[from:to]...)
		s.emitted += to - from
	}
	s.in = vec.Drop(s.in, done)
	s.out = vec.Drop(s.out, done)
	return dst
}

func (s *Synthesizer) filter(out, in []float32, n int) {
	logGains := s.gains.take(n, func(i int) float64 { return s.centre(s.frame + i) })
	if logGains == nil {
		return
	}
	x := s.x[:len(s.window)]
	vec.Affine(logGains, logGains, 0.5, 0)
	s.spread.Apply(s.scale, logGains)
	vec.Exp(s.scale, s.scale)
	vec.Affine(s.scale, s.scale, 1, -1)
	clear(s.x)
	clear(s.offsets[n:])
	vec.Transpose(x, lanes, in, s.hop, n, s.length)
	vec.Affine(s.offsets[:], s.offsets[:], -1, 0)
	vec.AddProduct(x, lanes, vec.Rows(s.ones, 1), s.offsets[:], lanes, s.length, 1, lanes)
	vec.Mul(x, x, s.window)
	s.fft.Forward(s.re, s.im, s.x)
	for i := range s.treble {
		s.treble[i].protect(s.scale, s.re, s.im, s.spare, n)
	}
	vec.Mul(s.re, s.re, s.scale)
	vec.Mul(s.im, s.im, s.scale)
	s.fft.Inverse(s.x, s.re, s.im, s.spare)
	vec.Mul(x, x, s.window)
	vec.Transpose(s.spare, s.length, x, lanes, s.length, n)
	for i := range n {
		span := out[i*s.hop:][:s.length]
		vec.Add(span, span, s.spare[i*s.length:])
	}
}
