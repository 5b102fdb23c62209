package mix

import (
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
	powers      map[*float32]float64 // of recordings, by their first samples
	shaping     frontend.Analysis    // whose bands and frames the envelopes are drawn on
	analyzer    *frontend.Analyzer
	track       *frontend.GainTrack
	synthesizer *frontend.Synthesizer
	speeds      []*resample.Resampler
	convolver   *convolver
}

// NewSceneMaker needs some speech.
func NewSceneMaker(m Material) (*SceneMaker, error) {
	c, err := frontend.Preset("fbank80")
	if err != nil {
		return nil, err
	}
	c.Bands = 48
	s := &SceneMaker{Material: m, shaping: c.AtRate(m.Rate).Analysis, white: White(rand.New(rand.NewPCG(0, 0)), 60*m.Rate)}
	s.powers = map[*float32]float64{}
	for _, sixteenths := range []int{13, 14, 15, 15, 16, 16, 16, 17, 17, 18, 19} {
		s.speeds = append(s.speeds, resample.NewInRuns(sixteenths, 16))
	}
	s.analyzer, err = frontend.NewAnalyzer(frontend.Config{Analysis: s.shaping})
	if err != nil {
		return nil, err
	}
	s.convolver = newConvolver(s.samples(longestRoomSeconds))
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
	// InRoom says that the rest holds the voice's reverberation.
	InRoom bool
	// Turn is where a second, quieter talker speaks, if one does.
	Turn Span
}

// Span is the samples from From up to To.
type Span struct{ From, To int }

// Of returns its part of a recording.
func (s Span) Of(x []float32) []float32 { return x[s.From:s.To] }

// How often each kind of scene comes.
const (
	oneWordChance    = 0.10 // a clip with no pause to learn the noise from
	singingChance    = 0.03
	whisperChance    = 0.015
	turnsChance      = 0.22 // a second, quieter talker
	pauseChance      = 0.06 // a long one
	cutChance        = 0.25 // from a room to a dry talker, or the other way
	cleanChance      = 0.05
	oftenCleanChance = 0.18 // for the kinds of voice that are
	mildChance       = 0.55 // for those, and for rooms
	extremeChance    = 0.22 // an SNR from the wide range
	changeChance     = 0.18 // a noise starts, stops, or gives way to another
)

// ScenePower is the level of every voice, or what it would be in a scene that is all pause: 30 dB under full scale.
const ScenePower = 1e-3

// Scene makes the scene that the generator stands for.
func (s *SceneMaker) Scene(rng *rand.Rand) Scene {
	s.Rand = rng
	scene := s.atMicrophone(anyDistance)
	s.transmit(scene)
	return scene
}

// FarScene is like [SceneMaker.Scene], but more often has the talker across a room.
func (s *SceneMaker) FarScene(rng *rand.Rand) Scene {
	const farChance = 0.25 // about half of all scenes are then in a room
	s.Rand = rng
	if !s.chance(farChance) {
		return s.Scene(rng)
	}
	scene := s.atMicrophone(acrossTheRoom)
	s.transmit(scene)
	return scene
}

// atMicrophone makes a scene as it is before any recorder or telephone.
func (s *SceneMaker) atMicrophone(d distance) Scene {
	scene, long := Scene{InRoom: s.chance(d.roomChance)}, longChance
	if scene.InRoom {
		long = longChanceInRoom
	}
	voice, turn, oftenClean := s.voice(long)
	voice = s.shape(voice, s.microphone())
	n := len(voice)
	scene.Voice, scene.Rest, scene.Turn = voice, make([]float32, n), turn
	if scene.InRoom {
		s.inRoom(voice, scene.Rest, d)
	}
	gain := sceneGain(voice)
	vec.Affine(voice, voice, gain, 0)
	vec.Affine(scene.Rest, scene.Rest, gain, 0)
	if scene.InRoom && n >= s.samples(shortestTalkSeconds) && s.chance(cutChance) {
		s.cutToDry(scene)
		oftenClean = true
	}
	if !scene.InRoom && s.chance(pauseChance) {
		s.pause(voice)
	}
	addUnder(scene.Rest, s.floor(n), ScenePower, s.within(floorSNRs))
	if !s.staysClean(oftenClean) {
		addUnder(scene.Rest, s.changingNoise(n), ScenePower, s.snr(oftenClean || scene.InRoom))
	}
	return scene
}

// decibels is a range of SNRs.
type decibels struct{ low, high float64 }

var (
	floorSNRs   = decibels{34, 70} // from a cheap microphone to 16 bits
	mildSNRs    = decibels{12, 42} // where harm to the voice shows most
	extremeSNRs = decibels{-8, 35}
	usualSNRs   = decibels{-2, 14} // where there is most to gain
)

func (s *SceneMaker) within(d decibels) float64 { return s.uniform(d.low, d.high) }

func (s *SceneMaker) staysClean(oftenClean bool) bool {
	if oftenClean {
		return s.chance(oftenCleanChance)
	}
	return s.chance(cleanChance)
}

func (s *SceneMaker) snr(oftenMild bool) float64 {
	if oftenMild && s.chance(mildChance) {
		return s.within(mildSNRs)
	}
	if s.chance(extremeChance) {
		return s.within(extremeSNRs)
	}
	return s.within(usualSNRs)
}

// roughPower is the mean square in float32, which scenes can afford.
func roughPower(x []float32) float64 { return float64(vec.Dot(x, x)) / float64(max(len(x), 1)) }

// addUnder is like [Add], by roughPower.
func addUnder(x, noise []float32, power, snr float64) {
	if noisePower := roughPower(noise); noisePower > 1e-25 {
		vec.AddScaled(x, x, float32(math.Sqrt(power/noisePower)*math.Pow(10, -snr/20)), noise)
	}
}

// floor is the faint noise that every recording has.
func (s *SceneMaker) floor(n int) []float32 {
	x := Excerpt(s.Rand, s.white, n)
	if s.chance(0.7) {
		filter(x, lowPass, s.spread(0.01, 0.4), 0.3)
	}
	return x
}

// changingNoise is a noise that may, anywhere and more than once, start, stop, step or give way to another.
func (s *SceneMaker) changingNoise(n int) []float32 {
	noise := s.noise(n)
	for chance := changeChance; s.chance(chance); chance = 0.3 {
		part := noise[s.IntN(n):]
		if s.chance(0.5) {
			part = noise[:n-len(part)]
		}
		other := slices.Clone(part)
		if s.chance(0.4) {
			other = s.noise(n)[:len(part)]
		}
		clear(part)
		if s.chance(0.75) {
			addUnder(part, other, 1, s.uniform(-28, 28)*s.Float64())
		}
	}
	return noise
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
	if s.chance(0.2) {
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
