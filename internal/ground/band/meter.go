package band

import (
	"math"
	"slices"
	"sync"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// frameSeconds, which is rounded to a power of two of samples, parts the band's edge from the bass.
const frameSeconds = 0.032

// Meter measures samples in blocks of about a quarter of a second.
type Meter struct {
	rate, size int
	fft        *vec.FFT
	hz         []float64
	window     []float32
	held       []float32
	whole      Spectrum
	stretches  stretches
	scratch    []float32
}

// batch is scratch space, which Meters share since a stream needs it only four times a second.
type batch struct{ x, re, im []float32 }

var batches = sync.Pool{New: func() any { return &batch{} }}

// Spectrum is a weighted mean of log powers. Loud frames count for more, since quiet ones may show
// only the floor of the samples. Logarithms keep a click from filling an empty band.
type Spectrum struct {
	sums   []float32
	weight float32
}

// Add keeps a share of what the Spectrum had, and counts in a share of another.
func (s *Spectrum) Add(keep float32, other Spectrum, share float32) {
	if s.sums == nil {
		s.sums = make([]float32, len(other.sums))
	}
	vec.Blend(s.sums, keep, other.sums, share)
	s.weight = keep*s.weight + share*other.weight
}

// leastWeight is that of a Spectrum that has heard anything.
const leastWeight = 1e-12

// densities returns the mean, in dst if that has room.
func (s Spectrum) densities(dst []float32) []float32 {
	dst = vec.Resize(dst, len(s.sums))
	vec.Affine(dst, s.sums, 1/s.weight, 0)
	return dst
}

// Block is what a Meter has found in one block.
type Block struct {
	Spectrum Spectrum
	// Power is the mean square of the samples about their mean. It is 0 in digital silence.
	Power float64
	// Contrast is the log power by which the mean of its frames exceeds their geometric mean. Steady sound has none.
	Contrast float64
	// Tone says that it is a beep or a ringing tone, which tells nothing of a voice's band or level.
	Tone bool
}

// NewMeter returns a Meter for samples at a rate in Hz.
func NewMeter(rate int) *Meter {
	size := 1 << int(math.Round(math.Log2(frameSeconds*float64(rate))))
	m := &Meter{rate: rate, size: size, fft: vec.NewFFT(size), window: make([]float32, size)}
	for i := range size {
		m.window[i] = float32(0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/float64(size)))
	}
	for bin := firstBin; bin <= size/2; bin++ {
		m.hz = append(m.hz, float64(bin*rate)/float64(size))
	}
	return m
}

// firstBin is the lowest that a constant offset does not reach.
const firstBin = 2

// BlockSamples returns the length of a block.
func (m *Meter) BlockSamples() int { return vec.Lanes / 2 * m.size }

// Nyquist returns the highest frequency that the samples can hold.
func (m *Meter) Nyquist() float64 { return float64(m.rate) / 2 }

// Reset starts a new recording.
func (m *Meter) Reset() {
	m.held = m.held[:0]
	m.whole = Spectrum{}
	m.stretches = stretches{}
}

// Write takes samples, and hands each block that they complete to take, which may be nil. With last, the rest is a block too.
func (m *Meter) Write(samples []float32, last bool, take func(Block)) {
	for len(samples) > 0 || last && len(m.held) > 0 {
		n := min(len(samples), m.BlockSamples()-len(m.held))
		m.held = append(m.held, samples[:n]...)
		samples = samples[n:]
		if len(m.held) < m.BlockSamples() && !last {
			return
		}
		block := m.measure(m.held)
		m.held = m.held[:0]
		share := float32(1)
		if block.Tone {
			share = toneShare
		}
		m.whole.Add(1, block.Spectrum, share)
		m.stretches.add(block)
		if take != nil {
			take(block)
		}
	}
}

func (m *Meter) measure(samples []float32) Block {
	block := Block{Spectrum: Spectrum{sums: make([]float32, len(m.hz))}}
	if len(samples) < m.size {
		return block
	}
	b := batches.Get().(*batch)
	defer batches.Put(b)
	b.x = vec.Resize(b.x, m.size*vec.Lanes)
	b.re = vec.Resize(b.re, m.size*vec.Lanes)
	b.im = vec.Resize(b.im, m.size*vec.Lanes)
	n := len(samples)/(m.size/2) - 1
	for i := range n {
		vec.Mul(b.re[i*m.size:][:m.size], samples[i*m.size/2:], m.window)
	}
	clear(b.re[n*m.size:])
	vec.Transpose(b.x, vec.Lanes, b.re, m.size, vec.Lanes, m.size)
	m.fft.Forward(b.re, b.im, b.x)
	powers := b.re[firstBin*vec.Lanes:][:len(m.hz)*vec.Lanes]
	vec.Mul(powers, powers, powers)
	vec.MulAdd(powers, b.im[firstBin*vec.Lanes:], b.im[firstBin*vec.Lanes:])
	var weights vec.Row
	vec.Product(weights[:], vec.Lanes, vec.View{Data: []float32{1}}, powers, vec.Lanes, 1, len(m.hz), vec.Lanes)
	const hannPower = 3.0 / 8
	block.Power = 2 * float64(vec.Sum(weights[:])) / (hannPower * float64(n*m.size*m.size))
	block.Contrast = contrast(weights[:n])
	Weigh(weights[:])
	vec.Log(powers, powers)
	width := vec.Pad(len(m.hz))
	vec.Transpose(b.x, width, powers, vec.Lanes, len(m.hz), vec.Lanes)
	vec.Product(b.im, width, vec.Rows(weights[:], 0), b.x, width, 1, vec.Lanes, width)
	copy(block.Spectrum.sums, b.im)
	block.Spectrum.weight = vec.Sum(weights[:])
	block.Tone = m.isTone(block.Spectrum)
	return block
}

func contrast(powers []float32) float64 {
	const tiny = 1e-30 // keeps the logarithm of a frame of zeros finite
	var sum, logSum float64
	for _, power := range powers {
		sum += float64(power) + tiny
		logSum += math.Log(float64(power) + tiny)
	}
	n := float64(len(powers))
	return math.Log(sum/n) - logSum/n
}

const (
	// A telephone's signals are one tone or two. Their main lobes, of toneBins each, hold toneConcentration of the power.
	mostTones, toneBins, toneConcentration = 2, 5, 0.995
	// toneShare is how far a tone counts in a recording's band: enough for one that has nothing else.
	toneShare = 1e-3
)

func (m *Meter) isTone(s Spectrum) bool {
	powers := m.densities(s)
	if powers == nil {
		return false
	}
	vec.ExpFromMax(powers)
	total := vec.Sum(powers)
	for range mostTones {
		peak := slices.Index(powers, vec.Max(powers))
		clear(powers[max(peak-toneBins/2, 0):min(peak+toneBins/2+1, len(powers))])
	}
	return vec.Sum(powers) < (1-toneConcentration)*total
}

// Weigh turns the powers of frames into their weights in a mean of logarithms.
func Weigh(powers []float32) {
	vec.Sqrt(powers, powers)
	vec.Sqrt(powers, powers)
}

// densities returns those of a Spectrum, valid until the next call, or nil if it has heard nothing.
func (m *Meter) densities(s Spectrum) []float32 {
	if s.weight < leastWeight {
		return nil
	}
	m.scratch = s.densities(m.scratch)
	return m.scratch
}

// HighOf returns where the band of a Spectrum of this Meter's ends, or 0 if that has heard nothing.
func (m *Meter) HighOf(s Spectrum) float64 {
	densities := m.densities(s)
	if densities == nil {
		return 0
	}
	return findHigh(m.hz, densities, m.Nyquist())
}

// SteepestFall returns the most log power by which a Spectrum of this Meter's falls for good within so many Hz, inside a range.
func (m *Meter) SteepestFall(s Spectrum, within Band, width float64) (steepest float64) {
	outline := outerMaxima(m.densities(s))
	bins := int(math.Round(width * float64(m.size) / float64(m.rate)))
	for foot := bins; foot < len(outline) && m.hz[foot] <= within.High; foot++ {
		if m.hz[foot-bins] >= within.Low {
			steepest = max(steepest, float64(outline[foot-bins]-outline[foot]))
		}
	}
	return steepest
}

// Band returns that of the whole recording so far, which spans those of its parts, or the zero Band if it is silent.
func (m *Meter) Band() Band {
	densities := m.densities(m.whole)
	if densities == nil {
		return Band{}
	}
	m.stretches.raise(densities)
	return Find(m.hz, densities, m.Nyquist())
}
