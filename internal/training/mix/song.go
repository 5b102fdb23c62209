package mix

import "math"

// song returns held notes on random vowels, since recordings of speech have none.
func (s *SceneMaker) song(n int) []float32 {
	x := make([]float32, n)
	keynote, legato := s.spread(90, 450), s.chance(0.7)
	vowel := s.vowel()
	for at := 0; at < n; {
		note := x[at:min(n, at+s.samples(s.spread(0.25, 2.5)))]
		if s.chance(0.4) {
			vowel = s.vowel()
		}
		s.sing(note, keynote*math.Exp2(float64(s.IntN(11)-3)/12), vowel)
		at += len(note)
		if !legato {
			at += s.samples(s.spread(0.02, 0.5))
		}
	}
	return x
}

type formant struct{ hz, width float64 }

func (s *SceneMaker) vowel() []formant {
	tract := s.uniform(0.9, 1.2)
	return []formant{
		{tract * s.uniform(280, 800), s.uniform(60, 130)},
		{tract * s.uniform(850, 2200), s.uniform(70, 160)},
		{tract * s.uniform(2350, 2900), s.uniform(100, 220)},
		{tract * s.uniform(3200, 3800), s.uniform(150, 320)},
		{tract * s.uniform(4000, 4900), s.spread(250, 3000)},
	}
}

// sing fills a note with a sawtooth that has vibrato and wanders, through a vowel's resonances.
func (s *SceneMaker) sing(note []float32, hz float64, vowel []formant) {
	rate := float64(s.Rate)
	depth, vibratoHz, breath := s.uniform(0.001, 0.035), s.uniform(4.5, 7), s.spread(0.001, 0.05)
	phase, wander := 0.0, 0.0
	for i := range note {
		wander = 0.9995*wander + 1e-4*s.NormFloat64()
		step := hz / rate * (1 + wander + depth*math.Sin(2*math.Pi*vibratoHz*float64(i)/rate))
		phase += step
		phase -= math.Floor(phase)
		note[i] = float32(2*phase - 1 - roundedEdge(phase, step) + breath*s.NormFloat64())
	}
	for _, f := range vowel {
		if f.hz < 0.47*rate {
			filter(note, lowPass, f.hz/rate, f.hz/f.width)
		}
	}
	if s.chance(0.5) { // a pressed voice
		for i := len(note) - 1; i > 0; i-- {
			note[i] -= 0.95 * note[i-1]
		}
	}
	gain, fade := s.spread(0.6, 1)/math.Sqrt(Power(note)+1e-20), s.spread(0.02, 0.12)*rate
	for i := range note {
		note[i] *= float32(gain * min(1, float64(i)/fade, float64(len(note)-1-i)/fade))
	}
}

// roundedEdge is what takes most of the aliasing out of a sawtooth's jump.
func roundedEdge(phase, step float64) float64 {
	switch {
	case phase < step:
		return -(1 - phase/step) * (1 - phase/step)
	case phase > 1-step:
		return (1 + (phase-1)/step) * (1 + (phase-1)/step)
	}
	return 0
}
