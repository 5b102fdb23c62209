package engine

import (
	"math"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A segment is too short to tell its channel from its phones. So after every pass, a segment's
// channel and noise go these shares of the way back to the global ones, as a prior would pull them.
const channelPull, noisePull = 0.8, 0.1

// fitMixture is Du and Huo's section 2: from the global environment, a noise and a channel for each
// segment, then EM on all of them. Unless the full sum is asked for, a noise meets only its own
// channel, and only in its own and the neighbouring segments.
func (s *solver) fitMixture() error {
	const reach = 1
	n := len(s.sample) / s.bands
	count := (n + s.recipe.segment - 1) / s.recipe.segment
	mixture := &distortion.Environment{}
	edge := func(j int) int { return min(max(j, 0), count) * n / count }
	for j := range count {
		part := s.env.Clone()
		if err := s.iterateNearGlobal(part, s.sample[edge(j)*s.bands:edge(j+1)*s.bands]); err != nil {
			return err
		}
		part.Noises[0].Weight = 1 / float32(count)
		part.Channels[0].Weight = 1 / float32(count)
		mixture.Noises = append(mixture.Noises, part.Noises...)
		mixture.Channels = append(mixture.Channels, part.Channels...)
		if !s.settings.FullSum {
			mixture.Pairs = append(mixture.Pairs, distortion.Pair{Noise: j, Channel: j, From: edge(j - reach), To: edge(j + 1 + reach)})
		}
	}
	err := s.iterateNearGlobal(mixture, s.sample)
	s.env = mixture
	for j := range mixture.Pairs { // from places among the audible frames to places among all
		p := &mixture.Pairs[j]
		if p.From > 0 {
			p.From = s.audible[p.From]
		}
		if p.To < n {
			p.To = s.audible[p.To]
		} else {
			p.To = math.MaxInt32
		}
	}
	return err
}

func (s *solver) iterateNearGlobal(env *distortion.Environment, frames []float32) error {
	pull := func(x, global []float32, share float32) {
		vec.Affine(x, x, 1-share, 0)
		vec.AddScaled(x, x, share, global)
	}
	for range s.recipe.passes {
		if err := s.iterate(env, frames, s.recipe.rules, 1); err != nil {
			return err
		}
		for j, noise := range env.Noises {
			pull(noise.Mean, s.env.Noises[0].Mean, noisePull)
			pull(noise.Covariance, s.env.Noises[0].Covariance, noisePull)
			pull(env.Channels[j].Offset, s.env.Channels[0].Offset, channelPull)
		}
	}
	return nil
}
