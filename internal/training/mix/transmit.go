package mix

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/stft"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// How often each thing happens to a scene on its way to a file.
const (
	clipChance  = 0.04
	codecChance = 0.06
	callChance  = 0.07 // 8 kHz, often in µ-law
	bandChance  = 0.06 // other edges
	muteChance  = 0.03 // digital silence, edited in
)

// transmit changes a scene as recorders, telephones and editors do. A narrower band and a mute take the
// voice with them. All other harm goes into the rest.
func (s *SceneMaker) transmit(scene Scene) {
	if s.chance(clipChance) {
		scene.distort(s.clip)
	}
	if s.chance(codecChance) {
		scene.distort(s.compress)
	}
	switch {
	case s.chance(callChance):
		s.call(scene)
	case s.chance(bandChance):
		s.narrow(scene, s.spread(2600, 7600), s.chance(0.3))
		s.quantize(scene)
	}
	if s.chance(muteChance) {
		from := s.IntN(len(scene.Voice))
		to := min(from+s.samples(s.spread(0.05, 3)), len(scene.Voice))
		clear(scene.Voice[from:to])
		clear(scene.Rest[from:to])
	}
}

// distort changes what is heard.
func (scene Scene) distort(change func(heard []float32)) {
	vec.Add(scene.Rest, scene.Rest, scene.Voice)
	change(scene.Rest)
	vec.Sub(scene.Rest, scene.Rest, scene.Voice)
}

func peakOf(x []float32) float32 { return max(vec.Max(x), -slices.Min(x), 1e-9) }

func (s *SceneMaker) clip(x []float32) {
	limit := peakOf(x) * float32(s.spread(0.15, 0.8))
	vec.Clamp(x, x, -limit, limit)
}

// compress does what lossy codecs do: it rounds the spectrum, in steps that follow the level of each band.
// What is weak beside its neighbours becomes a hole.
func (s *SceneMaker) compress(x []float32) {
	const hopSeconds, bandBins = 0.016, 16
	coarseness := s.spread(0.4, 2.5)
	b := stft.New(s.samples(hopSeconds), 2, 0)
	b.Write(x, true)
	for first := 0; first < b.Frames(); first += vec.Lanes {
		n := min(vec.Lanes, b.Frames()-first)
		b.Forward(first, n)
		for from := 0; from < len(b.Re); from += bandBins * vec.Lanes {
			to := min(from+bandBins*vec.Lanes, len(b.Re))
			leaveRoundingError(b.Re[from:to], coarseness)
			leaveRoundingError(b.Im[from:to], coarseness)
		}
		b.Subtract(first, n)
	}
	b.Finish(x[:0], b.Frames())
}

// leaveRoundingError takes rows of a band's bins.
func leaveRoundingError(band []float32, coarseness float64) {
	var steps [vec.Lanes]float64
	for i, v := range band {
		steps[i%vec.Lanes] += math.Abs(float64(v)) * coarseness * vec.Lanes / float64(len(band))
	}
	for i, v := range band {
		step := steps[i%vec.Lanes] + 1e-20
		band[i] = v - float32(step*math.Round(float64(v)/step))
	}
}

// narrow cuts a scene off at a frequency in Hz, and perhaps under that of a telephone.
func (s *SceneMaker) narrow(scene Scene, highHz float64, withoutBass bool) {
	sections := []int{2, 4, 8, 8}[s.IntN(4)] // some edges are gentle
	top := min(highHz/float64(s.Rate), 0.48)
	bottom := s.uniform(150, 450) / float64(s.Rate)
	for _, x := range [][]float32{scene.Voice, scene.Rest} {
		butterworth(x, lowPass, top, sections)
		if withoutBass {
			butterworth(x, highPass, bottom, sections/2)
		}
	}
}

func butterworth(x []float32, kind response, frequency float64, sections int) {
	for k := range sections {
		filter(x, kind, frequency, 0.5/math.Cos(math.Pi*float64(2*k+1)/float64(4*sections)))
	}
}

// call takes a scene through half its rate.
func (s *SceneMaker) call(scene Scene) {
	if s.chance(0.5) {
		s.narrow(scene, s.uniform(3200, 3800), s.chance(0.7))
	}
	through := func(x []float32, code func([]float32)) {
		halved := resample.NewInRuns(2, 1).Append(nil, x, true)
		code(halved)
		copy(x, resample.NewInRuns(1, 2).Append(nil, halved, true))
	}
	code := s.muLaw
	if s.chance(0.3) {
		code = func([]float32) {}
	}
	vec.Add(scene.Rest, scene.Rest, scene.Voice)
	through(scene.Rest, code)
	through(scene.Voice, func([]float32) {})
	vec.Sub(scene.Rest, scene.Rest, scene.Voice)
	s.quantize(scene)
}

func (s *SceneMaker) muLaw(x []float32) {
	const mu, steps = 255, 127
	fullScale := float64(peakOf(x)) * s.spread(1, 10)
	step := math.Log1p(mu) / steps
	for i, v := range x {
		code := math.Round(math.Log1p(mu*math.Abs(float64(v))/fullScale) / step)
		x[i] = float32(math.Copysign(math.Expm1(code*step)*fullScale/mu, float64(v)))
	}
}

// quantize adds, to most scenes, the white floor of 16 bits.
func (s *SceneMaker) quantize(scene Scene) {
	if s.chance(0.7) {
		addUnder(scene.Rest, Excerpt(s.Rand, s.white, len(scene.Rest)), ScenePower, s.uniform(55, 85))
	}
}
