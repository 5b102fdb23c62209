// Package stft filters a stream through its short-time spectra. Only the change is overlap-added, so
// samples that nothing changes come back bit for bit.
package stft

import (
	"math"
	"math/bits"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const lanes = vec.Lanes

// Buffer holds samples from the first frame that is not finished, and some history before it. Frames
// are numbered from that one, and are taken up to vec.Lanes at a time.
type Buffer struct {
	// Re and Im hold a batch of spectra, a row of lanes for each bin.
	Re, Im []float32

	hop, length, history int // in samples
	fft                  *vec.FFT
	analysis, synthesis  []float32 // windows, a row for each sample
	x, spare             []float32

	in, out []float32
	padding int // at the start of out, still to be left out
	owed    int // samples that were written and have not been given back
	started bool
}

// New returns a Buffer of Hann frames that are overlap ≥ 2 hops long, and keeps so many earlier frames.
func New(hop, overlap, historyFrames int) *Buffer {
	length := hop * overlap
	size := 1 << bits.Len(uint(length-1))
	b := &Buffer{hop: hop, length: length, history: historyFrames * hop, fft: vec.NewFFT(size)}
	b.Re, b.Im = vec.New((size/2+1)*lanes), vec.New((size/2+1)*lanes)
	b.x, b.spare = vec.New(size*lanes), vec.New(size*lanes)
	taper, squares := make([]float32, length), make([]float32, hop)
	for i := range taper {
		taper[i] = float32(0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/float64(length)))
		squares[i%hop] += taper[i] * taper[i]
	}
	b.analysis, b.synthesis = vec.New(length*lanes), vec.New(length*lanes)
	vec.Broadcast(b.analysis, taper)
	for i := range taper {
		taper[i] /= squares[i%hop]
	}
	vec.Broadcast(b.synthesis, taper)
	return b
}

// Bins returns the number of bins, from 0 to half the sample rate.
func (b *Buffer) Bins() int { return len(b.Re) / lanes }

// Reset starts a new stream.
func (b *Buffer) Reset() {
	b.in, b.out = b.in[:0], b.out[:0]
	b.owed, b.started = 0, false
}

// Write adds samples. The first and the last stand for all time before and after, so that an offset makes no step.
func (b *Buffer) Write(samples []float32, last bool) {
	if !b.started && len(samples) > 0 {
		b.started = true
		b.padding = b.length - b.hop
		b.in = append(b.in, slices.Repeat(samples[:1], b.history+b.padding)...)
		b.out = append(b.out, make([]float32, b.padding)...)
	}
	b.in = vec.Append(b.in, samples)
	b.out = vec.Append(b.out, samples)
	b.owed += len(samples)
	if last && b.started {
		b.in = append(b.in, slices.Repeat(b.in[len(b.in)-1:], b.length)...)
		b.out = append(b.out, make([]float32, b.length)...)
	}
}

// Frames returns how many frames are whole.
func (b *Buffer) Frames() int { return max(len(b.out)-b.length+b.hop, 0) / b.hop }

// Forward sets Re and Im to the spectra of n frames from the first, which may lie in the history.
func (b *Buffer) Forward(first, n int) { b.ForwardEvery(1, first, n) }

// ForwardEvery is like [Buffer.Forward] for frames that are so many apart.
func (b *Buffer) ForwardEvery(step, first, n int) {
	x := b.x[:len(b.analysis)]
	clear(b.x)
	vec.Transpose(x, lanes, b.in[b.history+first*b.hop:], step*b.hop, n, b.length)
	vec.Mul(x, x, b.analysis)
	b.fft.Forward(b.Re, b.Im, b.x)
}

// Subtract takes the spectra in Re and Im away from n frames.
func (b *Buffer) Subtract(first, n int) {
	x := b.x[:len(b.synthesis)]
	b.fft.Inverse(b.x, b.Re, b.Im, b.spare)
	vec.Mul(x, x, b.synthesis)
	vec.Transpose(b.spare, b.length, x, lanes, b.length, n)
	for i := range n {
		span := b.out[(first+i)*b.hop:][:b.length]
		vec.Sub(span, span, b.spare[i*b.length:])
	}
}

// Latest returns the last n samples that were written, which the history must cover.
func (b *Buffer) Latest(n int) []float32 { return b.in[len(b.in)-n:] }

// Finishing returns the samples that Finish would give, as they were written and as they are now.
func (b *Buffer) Finishing(n int) (written, changed []float32) {
	skipped := min(b.padding, n*b.hop)
	given := min(n*b.hop-skipped, b.owed)
	return b.in[b.history+skipped:][:given], b.out[skipped:][:given]
}

// Finish ends the work on the first n frames, and appends the samples that no later frame touches to dst.
func (b *Buffer) Finish(dst []float32, n int) []float32 {
	_, changed := b.Finishing(n)
	dst = append(dst, changed...)
	b.Skip(n)
	return dst
}

// Skip is like [Buffer.Finish] for a caller that wants only the spectra.
func (b *Buffer) Skip(n int) {
	written, _ := b.Finishing(n)
	done := n * b.hop
	b.padding -= min(b.padding, done)
	b.owed -= len(written)
	b.in, b.out = vec.Drop(b.in, done), vec.Drop(b.out, done)
}
