package mix

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// noise returns n samples of unit power: one main sound, and often others with it.
func (s *SceneMaker) noise(n int) []float32 {
	sources := []struct {
		main, beside float64 // the chances of being the main sound, and of coming with another
		make         func(int) []float32
	}{
		{0.35, 0.15, s.recorded},
		{0.20, 0.25, s.bed},
		{0.21, 0.06, s.babble},
		{0.15, 0.25, s.impacts},
		{0.07, 0.04, s.hum},
		{0.02, 0.04, s.tones},
	}
	x := make([]float32, n)
	draw := s.Float64()
	for _, source := range sources {
		if draw >= 0 && draw < source.main {
			addUnder(x, source.make(n), 1, 0)
		}
		draw -= source.main
		if s.chance(source.beside) {
			addUnder(x, source.make(n), 1, s.uniform(-3, 15))
		}
	}
	vec.Affine(x, x, float32(1/math.Sqrt(roughPower(x)+1e-20)), 0)
	return x
}

// recorded is one of the recordings, at another speed and often in another colour.
func (s *SceneMaker) recorded(n int) []float32 {
	if len(s.Noises) == 0 {
		return s.bed(n)
	}
	x := s.excerpt(s.Noises, n)
	if s.chance(0.3) {
		return x
	}
	return s.shape(x, s.colour(s.uniform(-2, 2), s.uniform(0, 5)))
}

// hum is the mains or a machine, with few or many of its harmonics. The lowest may be missing.
func (s *SceneMaker) hum(n int) []float32 {
	const steadySeconds = 1e4
	x := make([]float32, n)
	hz := float64(50+10*s.IntN(2)) * s.uniform(0.99, 1.01)
	if s.chance(0.5) {
		hz = s.spread(80, 700)
	}
	rolloff := s.uniform(0, 2.5)
	first := 1 + s.IntN(2)*s.IntN(4)
	for k := range int(s.spread(1, 30)) {
		harmonic := float64(k + first)
		s.ring(x, s.spread(0.15, 1)/math.Pow(harmonic, rolloff), harmonic*hz, steadySeconds, 1)
	}
	return x
}

// bed is coloured Gaussian noise whose level and colour may wander or pulse.
func (s *SceneMaker) bed(n int) []float32 {
	x := Excerpt(s.Rand, s.white, n)
	if s.chance(0.1) {
		return x
	}
	bands := s.shaping.Bands
	frames := n/s.shaping.FrameShift + 1
	gains := slices.Repeat(s.colour(s.uniform(-9, 2), s.uniform(0, 7)), frames)
	for range s.IntN(5) {
		pattern := s.colour(0, 3)
		vec.Affine(pattern, pattern, 1, float32(s.uniform(0, 2)))
		depth := s.spread(0.1, 1.2)
		memory := math.Exp(-1 / s.spread(1, 150))
		state := s.NormFloat64()
		pulse := s.chance(0.2)
		period := s.spread(6, 100)
		for t := range frames {
			state = memory*state + math.Sqrt(1-memory*memory)*s.NormFloat64()
			if pulse {
				state = math.Sin(2 * math.Pi * float64(t) / period)
			}
			vec.AddScaled(gains[t*bands:][:bands], gains[t*bands:], float32(depth*state), pattern)
		}
	}
	return s.shape(x, gains)
}

// ring adds a damped sinusoid whose frequency, in Hz, glides by a factor each second.
func (s *SceneMaker) ring(x []float32, size, hz, seconds, glide float64) {
	z := cmplx.Rect(size, s.uniform(0, 2*math.Pi))
	for block := range slices.Chunk(x[:min(len(x), s.samples(6*seconds))], 64) {
		if hz >= 0.49*float64(s.Rate) {
			return
		}
		step := cmplx.Rect(math.Exp(-1/(seconds*float64(s.Rate))), 2*math.Pi*hz/float64(s.Rate))
		for i := range block {
			block[i] += float32(real(z))
			z *= step
		}
		hz *= 1 + (glide-1)*64/float64(s.Rate)
	}
}

// impacts is knocks, clinks, drops and crackle, at random times and of random strength.
func (s *SceneMaker) impacts(n int) []float32 {
	x, nyquist := make([]float32, n), float64(s.Rate)/2
	perSecond := s.spread(0.7, 150)
	unevenness := s.uniform(0.3, 1.4)
	ringing := s.Float64()
	decay := s.spread(0.002, min(0.15, 1.5/perSecond))
	pitch := s.spread(200, 0.7*nyquist)
	for at := s.IntN(min(n, s.samples(1/perSecond))); at < n; at += 1 + s.samples(s.ExpFloat64()/perSecond) {
		size := math.Exp(unevenness * s.NormFloat64())
		seconds := decay * s.spread(0.5, 2)
		if s.chance(ringing) {
			for range 1 + s.IntN(6) {
				s.ring(x[at:], size*s.Float64(), pitch*s.spread(0.4, 3), seconds*s.spread(0.5, 2), 1)
			}
			seconds /= 4
		}
		burst := Excerpt(s.Rand, s.white, min(n-at, 1+s.samples(6*seconds)))
		filter(burst, bandPass, min(pitch*s.spread(0.4, 2.5), 0.9*nyquist)/float64(s.Rate), s.spread(0.2, 3))
		fade := math.Exp(-1 / (seconds * float64(s.Rate)))
		for i, v := range burst {
			x[at+i] += float32(size) * v
			size *= fade
		}
	}
	if s.chance(0.5) {
		s.reverberate(x)
	}
	return s.shape(x, s.colour(0, 3))
}

// babble is a crowd in a room, often at table. In a smaller one, a voice would stand out as a quiet talker does.
func (s *SceneMaker) babble(n int) []float32 {
	x := make([]float32, n)
	for range int(s.spread(7, 30)) {
		addUnder(x, Excerpt(s.Rand, s.Speech[s.IntN(len(s.Speech))], n), 1, s.uniform(0, 7))
	}
	if s.chance(0.6) {
		room := s.room(anyDistance)
		vec.Affine(room[1:], room[1:], float32(s.spread(1, 4)), 0) // a crowd is further off than a talker
		s.convolver.apply(x, room[:min(len(room), s.Rate/2)])
	} else {
		s.reverberate(x)
	}
	x = s.shape(x, s.colour(s.uniform(-3, 2), 3))
	if s.chance(0.25) {
		addUnder(x, s.impacts(n), roughPower(x), s.uniform(3, 15))
	}
	return x
}

// tones is a hum or an engine, a tune, or birds.
func (s *SceneMaker) tones(n int) []float32 {
	x := make([]float32, n)
	kind := s.IntN(3)
	for at := 0; at < n; at += s.samples(s.spread(0.1, 1)) {
		hz := s.spread(30, 400)
		seconds := 100.0
		glide := s.spread(0.97, 1.03)
		partials := 1 + s.IntN(14)
		switch kind {
		case 1:
			hz = s.spread(80, 1200)
			seconds = s.spread(0.1, 0.6)
			glide = 1
			partials = 1 + s.IntN(8)
		case 2:
			hz = s.spread(1500, 6000)
			seconds = s.spread(0.02, 0.1)
			glide = s.uniform(-3, 5)
			partials = 1
		}
		rolloff := s.uniform(0, 1.5)
		for k := 1.0; k <= float64(partials); k++ {
			s.ring(x[at:], s.Float64()/math.Pow(k, rolloff), k*hz, seconds, glide)
		}
		if kind == 0 {
			break
		}
	}
	return x
}

// reverberate adds a diffuse tail, from a bank of feedback combs.
func (s *SceneMaker) reverberate(x []float32) {
	dry := slices.Clone(x)
	seconds := s.uniform(0.2, 1)
	wet := s.spread(0.15, 1)
	for range 6 {
		delay := s.samples(s.uniform(0.011, 0.06))
		echo := make([]float32, len(x)+delay)
		feedback := float32(math.Pow(10, -3*float64(delay)/float64(s.samples(seconds))))
		for at := 0; at < len(x); at += delay {
			span := echo[at+delay : min(at+2*delay, len(echo))]
			vec.AddScaled(span, dry[at:], feedback, echo[at:])
			vec.Affine(span, span, 1, 1e-20) // keeps the tail from going subnormal
		}
		vec.AddScaled(x, x, float32(wet), echo)
	}
}
