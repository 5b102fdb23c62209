package mix

import (
	"math"
	"math/rand/v2"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// anyChance is how often a plain scene is of any kind, so that what is rare is not lost.
	anyChance = 0.25
	// hissChance is that of a steady noise which hides the treble for good. It costs GMMs the most words.
	hissChance = 0.3
	// plainCleanChance is enough to learn that clean speech stays as it is.
	plainCleanChance = 0.08
)

// PlainScene is like [SceneMaker.Scene], for speech as GMM recognizers were trained on it: mostly one
// talker in a dry room, with a faint floor that is part of the voice.
func (s *SceneMaker) PlainScene(rng *rand.Rand) Scene {
	s.Rand = rng
	if s.chance(anyChance) {
		scene := s.atMicrophone(anyDistance)
		s.addFloor(scene.Voice)
		s.transmit(scene)
		return scene
	}
	scene := s.QuietScene(rng)
	n := len(scene.Voice)
	switch {
	case s.chance(plainCleanChance):
	case s.chance(hissChance):
		addUnder(scene.Rest, s.hiss(n), ScenePower, s.uniform(3, 22))
	case s.chance(extremeChance):
		addUnder(scene.Rest, s.changingNoise(n), ScenePower, s.uniform(-5, 38))
	default:
		addUnder(scene.Rest, s.changingNoise(n), ScenePower, s.uniform(2, 20))
	}
	return scene
}

// hiss is steady noise from pink to a little brighter than white.
func (s *SceneMaker) hiss(n int) []float32 {
	return s.shape(Excerpt(s.Rand, s.white, n), s.colour(s.uniform(-3, 1), s.uniform(0, 3)))
}

// QuietScene makes a plain scene of one talker, without noise.
func (s *SceneMaker) QuietScene(rng *rand.Rand) Scene {
	s.Rand = rng
	x := s.talk(s.samples(s.uniform(1.5, 6)))
	vec.Affine(x, x, sceneGain(x), 0)
	s.addFloor(x)
	x = s.shape(x, s.microphone())
	vec.Affine(x, x, sceneGain(x), 0)
	return Scene{Voice: x, Rest: make([]float32, len(x))}
}

// sceneGain returns the one that brings a voice to ScenePower.
func sceneGain(voice []float32) float32 {
	return float32(math.Sqrt(ScenePower / (roughPower(voice) + 1e-20)))
}

func (s *SceneMaker) addFloor(voice []float32) {
	floor := s.shape(Excerpt(s.Rand, s.white, len(voice)), s.colour(s.uniform(-6, 0), 3))
	addUnder(voice, floor, ScenePower, s.uniform(36, 60))
}
