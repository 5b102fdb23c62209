package fitting

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// levelVariance, of log power, is added to a noise taken from the quietest frames, since choosing
	// them hides how much its level varies.
	levelVariance = 0.05
	// loudEdge is how far over the quietest frames, as a mean over bands, an edge is taken to hold speech.
	loudEdge = 5 * logpower.Decibel
	// leastSpeechShare is the part of a loud frame's band that is taken for speech even where the noise explains it all.
	leastSpeechShare = 0.05
	// trustPower makes a band's say in the channel fall steeply as the noise takes over: to 6% at equal powers.
	trustPower = 4
)

// firstGuess returns the environment from which EM starts.
func (s *Fitter) firstGuess(powers frames.Matrix, audible []int, byLoudness *logpower.Ranking) *distortion.Environment {
	noise := s.guessNoise(powers, audible, byLoudness.Quietest())
	channel := s.guessChannel(powers.Mean(byLoudness.Loudest()), noise.Mean)
	return &distortion.Environment{
		Noises:   []distortion.Noise{noise},
		Channels: []distortion.Channel{{Weight: 1, Offset: channel}},
	}
}

// guessNoise takes the frames that should hold nothing else, or the user's recording.
func (s *Fitter) guessNoise(powers frames.Matrix, audible, quietest []int) distortion.Noise {
	list, fromEdges := quietest, s.recipe.EdgeNoise
	edge := min(recipe.PaperEdge, len(audible)/2)
	edges := [][]int{audible[:edge], audible[len(audible)-edge:]}
	if s.recipe.QuietEdges && !fromEdges {
		limit := vec.Sum(powers.Mean(quietest)) + loudEdge*float32(powers.Width)
		edges = slices.DeleteFunc(edges, func(edge []int) bool { return vec.Sum(powers.Mean(edge)) > limit })
		fromEdges = len(edges) > 0
	}
	if fromEdges {
		list = slices.Concat(edges...)
	}
	noise := distortion.NoiseOf(powers.Data, powers.Width, list)
	if s.Noise != nil {
		copy(noise.Mean, s.Noise.Mean)
		copy(noise.Covariance, s.Noise.Covariance)
	}
	s.speech.Regularize(&noise, 1)
	if s.Noise == nil && !fromEdges {
		vec.Affine(noise.Covariance, noise.Covariance, 1, levelVariance)
	}
	return noise
}

// guessChannel takes what the mean of the loudest frames holds beyond the noise. Where the noise
// hides the speech, the model's own spectrum is the better guess.
func (s *Fitter) guessChannel(loud, noise []float32) []float32 {
	colour := make([]float32, s.model.Analysis.Bands) // against the model's speech
	trust := make([]float32, s.model.Analysis.Bands)
	var level float32
	for b := range colour {
		speechShare := max(1-math.Exp(float64(noise[b]-loud[b])), leastSpeechShare)
		colour[b] = loud[b] + (float32(math.Log(speechShare)) - s.loudMean[b] - s.model.Spectrum[b])
		trust[b] = float32(math.Pow(speechShare, trustPower))
		level += trust[b] * colour[b]
	}
	level /= vec.Sum(trust)
	channel := make([]float32, s.model.Analysis.Bands)
	for b := range channel {
		flat := min(level, colour[b]) // the speech cannot be louder than what was heard
		channel[b] = s.model.Spectrum[b] + flat + trust[b]*(colour[b]-flat)
	}
	s.speech.Project(channel)
	return channel
}
