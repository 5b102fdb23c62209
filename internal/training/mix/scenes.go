package mix

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Material is what scenes are made of: recordings at one rate, none of them empty.
type Material struct {
	Rate   int
	Speech [][]float32
	// Without Noises or Rooms (impulse responses), those are all made by arithmetic.
	Noises, Rooms [][]float32
}

// SceneMaker makes random scenes. It is the workspace of one goroutine.
//
// Its chances and ranges are a guess at what users record, with more of what is easy to get wrong.
// They are not tuned one by one, and a trained network does not need them to stay.
type SceneMaker struct {
	*rand.Rand
	Material
	white       []float32
	shaping     frontend.Analysis // whose bands and frames the envelopes are drawn on
	track       *frontend.GainTrack
	synthesizer *frontend.Synthesizer
	speeds      []*resample.Resampler
}

// NewSceneMaker needs some speech.
func NewSceneMaker(m Material) (*SceneMaker, error) {
	c, err := frontend.Preset("fbank80")
	if err != nil {
		return nil, err
	}
	c.Bands = 48
	s := &SceneMaker{Material: m, shaping: c.AtRate(m.Rate).Analysis, white: White(rand.New(rand.NewPCG(0, 0)), 60*m.Rate)}
	for _, twentieths := range []int{17, 18, 19, 20, 20, 21, 22, 23} {
		s.speeds = append(s.speeds, resample.New(twentieths, 20))
	}
	s.track, err = frontend.NewGainTrack(s.shaping)
	if err != nil {
		return nil, err
	}
	s.synthesizer, err = frontend.NewSynthesizer(m.Rate, s.track)
	return s, err
}

func (s *SceneMaker) uniform(low, high float64) float64 { return low + (high-low)*s.Float64() }
func (s *SceneMaker) chance(p float64) bool             { return s.Float64() < p }
func (s *SceneMaker) samples(seconds float64) int       { return int(seconds * float64(s.Rate)) }

// spread draws evenly on a log scale.
func (s *SceneMaker) spread(low, high float64) float64 {
	return math.Exp(s.uniform(math.Log(low), math.Log(high)))
}

// Scene is a few seconds of a voice, and all else that was heard with it.
type Scene struct {
	Voice, Rest []float32
	// Power is that of the voice, or what it would be in a scene that is all pause.
	Power float64
}

// How often each kind of scene comes.
const (
	oneWordChance = 0.12 // a clip with no pause to learn the noise from
	singingChance = 0.04
	turnsChance   = 0.14 // a second, quieter talker
	pauseChance   = 0.08 // a long one
	roomChance    = 0.22
	cleanChance   = 0.06
	extremeChance = 0.25 // an SNR from the wide range
	changeChance  = 0.15 // one noise gives way to another
)

// scenePower is the level of every voice: 30 dB under full scale.
const scenePower = 1e-3

// Scene makes the scene that the generator stands for.
func (s *SceneMaker) Scene(rng *rand.Rand) Scene {
	s.Rand = rng
	voice, oftenClean := s.voice()
	voice = s.shape(voice, s.microphone())
	n := len(voice)
	rest := make([]float32, n)
	if s.chance(roomChance) {
		s.inRoom(voice, rest)
	}
	gain := float32(math.Sqrt(scenePower / (Power(voice) + 1e-20)))
	vec.Affine(voice, voice, gain, 0)
	vec.Affine(rest, rest, gain, 0)
	Add(rest, s.floor(n), scenePower, s.uniform(34, 62))
	switch {
	case s.chance(cleanChance) || oftenClean && s.chance(0.35):
	case s.chance(extremeChance) || oftenClean && s.chance(0.5):
		Add(rest, s.changingNoise(n), scenePower, s.uniform(-10, 35))
	default:
		Add(rest, s.changingNoise(n), scenePower, s.uniform(-1, 16))
	}
	if s.chance(pauseChance) {
		s.pause(voice)
	}
	return Scene{voice, rest, scenePower}
}

// floor is the faint noise that every recording has.
func (s *SceneMaker) floor(n int) []float32 {
	x := Excerpt(s.Rand, s.white, n)
	if s.chance(0.7) {
		filter(x, lowPass, s.spread(0.01, 0.4), 0.3)
	}
	return x
}

func (s *SceneMaker) changingNoise(n int) []float32 {
	noise := s.noise(n)
	if s.chance(changeChance) {
		at := s.IntN(n)
		other := slices.Clone(noise[at:])
		if s.chance(0.5) {
			other = s.noise(n)[at:]
		}
		clear(noise[at:])
		Add(noise[at:], other, 1, s.uniform(-25, 25)*s.Float64())
	}
	return noise
}

// inRoom leaves in voice what a drier room would give, and puts the other reflections into rest.
func (s *SceneMaker) inRoom(voice, rest []float32) {
	const earlySeconds, drySeconds = 0.03, 0.25 // reflections after the first are given this reverberation time
	if len(s.Rooms) == 0 {
		copy(rest, voice)
		s.reverberate(rest)
		vec.Sub(rest, rest, voice)
		return
	}
	response := s.room()
	copy(rest, voice)
	_ = Convolve(context.Background(), rest, response) // it fails only if it is cancelled
	early := s.samples(earlySeconds)
	response = response[:min(len(response), s.samples(earlySeconds+drySeconds))]
	for i := early; i < len(response); i++ {
		response[i] *= float32(math.Pow(10, -3*float64(i-early)/float64(s.samples(drySeconds))))
	}
	_ = Convolve(context.Background(), voice, response)
	vec.Sub(rest, rest, voice)
}

// room returns a recorded response, as heard from a random distance. Its peak is the direct sound.
func (s *SceneMaker) room() []float32 {
	const longestSeconds, directSeconds = 0.9, 0.003
	recorded := s.Rooms[s.IntN(len(s.Rooms))]
	response := slices.Clone(recorded[:min(len(recorded), s.samples(longestSeconds))])
	peak := max(slices.Max(response), -slices.Min(response), 1e-9)
	vec.Affine(response, response, float32(s.spread(0.1, 0.95))/peak, 0)
	response[min(s.samples(directSeconds)/3, len(response)-1)] = 1
	return response
}

// colour returns log gains with a slope in dB an octave and smooth random bumps of about so many dB.
func (s *SceneMaker) colour(slope, bumps float64) []float32 {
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

func (s *SceneMaker) microphone() []float32 {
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
func (s *SceneMaker) shape(x, gains []float32) []float32 {
	s.track.Reset()
	s.synthesizer.Reset()
	vec.Floor(gains, gains, -14)
	s.track.Write(gains)
	s.track.Flush()
	s.synthesizer.Write(x)
	s.synthesizer.Flush()
	return s.synthesizer.Read(x[:0])
}
