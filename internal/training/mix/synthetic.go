package mix

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Studio makes random scenes out of clean speech and arithmetic alone: no recorded noise goes in.
// It is the workspace of one goroutine.
type Studio struct {
	*rand.Rand
	rate        int
	speech      [][]float32
	white       []float32
	shaping     frontend.Analysis // whose bands and frames the envelopes are drawn on
	track       *frontend.GainTrack
	synthesizer *frontend.Synthesizer
	speeds      []*resample.Resampler
}

// NewStudio takes clean recordings, none empty, at a rate in Hz.
func NewStudio(speech [][]float32, rate int) (*Studio, error) {
	c, err := frontend.Preset("fbank80")
	if err != nil {
		return nil, err
	}
	c.Bands = 48
	s := &Studio{rate: rate, speech: speech, shaping: c.AtRate(rate).Analysis, white: White(rand.New(rand.NewPCG(0, 0)), 60*rate)}
	for from := 17; from <= 24; from++ {
		s.speeds = append(s.speeds, resample.New(from, 20))
	}
	s.track, err = frontend.NewGainTrack(s.shaping)
	if err != nil {
		return nil, err
	}
	s.synthesizer, err = frontend.NewSynthesizer(rate, s.track)
	return s, err
}

func (s *Studio) uniform(low, high float64) float64 { return low + (high-low)*s.Float64() }
func (s *Studio) chance(p float64) bool             { return s.Float64() < p }
func (s *Studio) samples(seconds float64) int       { return int(seconds * float64(s.rate)) }

// spread draws evenly on a log scale.
func (s *Studio) spread(low, high float64) float64 {
	return math.Exp(s.uniform(math.Log(low), math.Log(high)))
}

// Speech returns a few seconds of speech through some microphone, over a faint floor.
func (s *Studio) Speech(rng *rand.Rand) []float32 {
	s.Rand = rng
	x := s.talk(s.samples(s.uniform(1.5, 6)))
	Add(x, s.shape(Excerpt(s.Rand, s.white, len(x)), s.colour(s.uniform(-6, 0), 3)), Power(x), s.uniform(36, 60))
	return s.shape(x, s.microphone())
}

// Scene returns [Studio.Speech], and the same in noise.
func (s *Studio) Scene(rng *rand.Rand) (clean, noisy []float32) {
	clean = s.Speech(rng)
	n := len(clean)
	noisy = slices.Clone(clean)
	if s.chance(0.06) {
		return clean, noisy
	}
	snr := s.uniform(2, 20)
	if s.chance(0.25) {
		snr = s.uniform(-5, 30)
	}
	noise := s.noise(n)
	if s.chance(0.15) { // one noise gives way to another
		other := s.noise(n)
		at := s.IntN(n)
		clear(noise[at:])
		Add(noise[at:], other[at:], 1, s.uniform(-5, 5))
	}
	Add(noisy, noise, Power(clean), snr)
	return clean, noisy
}

// talk returns n samples of one speaker at a random speed, often with pauses longer than read speech has.
func (s *Studio) talk(n int) []float32 {
	speed := s.speeds[s.IntN(len(s.speeds))]
	speed.Reset()
	x := speed.Append(nil, Excerpt(s.Rand, s.speech[s.IntN(len(s.speech))], n*5/4), true)[:n]
	if s.chance(0.3) {
		return x
	}
	out := make([]float32, s.samples(s.uniform(0, 0.6)), 2*n)
	for from := s.lull(x, 0); len(out) < n && from < n; {
		to := s.lull(x, from+s.samples(s.spread(0.3, 4)))
		word := x[from:to]
		for i, fade := 0, min(s.samples(0.02), len(word)/2); i < fade; i++ {
			word[i] *= float32(i) / float32(fade)
			word[len(word)-1-i] *= float32(i) / float32(fade)
		}
		out = append(append(out, word...), make([]float32, s.samples(s.spread(0.05, 0.9)))...)
		from = to
	}
	return append(out, make([]float32, n)...)[:n]
}

// lull returns the quietest place in the 0.4 seconds from a sample, or the end.
func (s *Studio) lull(x []float32, from int) int {
	best := len(x)
	least := float32(math.MaxFloat32)
	span := s.samples(0.04)
	for at := from; at < from+s.samples(0.4) && at+span <= len(x); at += span / 4 {
		if energy := vec.Dot(x[at:at+span], x[at:]); energy < least {
			best, least = at+span/2, energy
		}
	}
	return best
}

// colour returns log gains with a slope in dB an octave and smooth random bumps of about so many dB.
func (s *Studio) colour(slope, bumps float64) []float32 {
	gains := make([]float32, s.shaping.Bands)
	knee := s.spread(40, 1500)
	for b, hz := range s.shaping.Centres() {
		gains[b] = float32(slope * math.Log2(1+hz/knee))
	}
	for k := 1.0; k <= 14; k++ {
		size := bumps * s.NormFloat64() / math.Pow(k, 0.8)
		phase := s.uniform(0, 2*math.Pi)
		for b := range gains {
			gains[b] += float32(size * math.Cos(phase+math.Pi*k*float64(b)/float64(len(gains))))
		}
	}
	vec.Affine(gains, gains, math.Ln10/10, -vec.Max(gains)*math.Ln10/10)
	return gains
}

func (s *Studio) microphone() []float32 {
	gains := s.colour(s.uniform(-1.5, 1.5), s.uniform(0, 4))
	if s.chance(0.25) {
		low := s.spread(100, 600)
		high := s.spread(2800, 7000)
		order := s.uniform(3, 10)
		for b, hz := range s.shaping.Centres() {
			gains[b] -= float32(math.Log1p(math.Pow(low/hz, 4)) + math.Log1p(math.Pow(hz/high, order)))
		}
	}
	return gains
}

// shape filters x by frames of log gains, of which the last holds to the end.
func (s *Studio) shape(x, gains []float32) []float32 {
	s.track.Reset()
	s.synthesizer.Reset()
	vec.Floor(gains, gains, -14)
	s.track.Write(gains)
	s.track.Flush()
	s.synthesizer.Write(x)
	s.synthesizer.Flush()
	return s.synthesizer.Read(x[:0])
}
