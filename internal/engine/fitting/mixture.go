package fitting

import (
	"math"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A segment is too short to tell its channel from its phones. So after every pass, a segment's
// channel and noise go these shares of the way back to the global ones, as a prior would pull them.
const channelPull, noisePull float32 = 0.8, 0.1

// segmentReach is how many segments on each side a segment's noise and channel may also explain.
const segmentReach = 1

// fitMixture is Du and Huo's section 2: from the global environment, a noise and a channel for each
// segment, then EM on all of them. Unless the full sum is asked for, a noise meets only its own
// channel, and only within segmentReach.
func (s *Fitter) fitMixture(global *Fit) (*distortion.Environment, error) {
	n, length := global.sample.Len(), s.recipe.Segment
	count := (n + length - 1) / length
	start := func(segment int) int { return min(max(segment, 0), count) * n / count }
	mixture := &distortion.Environment{}
	for j := range count {
		part := global.Env.Clone()
		if err := s.iterateNear(global.Env, part, global.sample.Span(start(j), start(j+1))); err != nil {
			return nil, err
		}
		part.Noises[0].Weight = 1 / float32(count)
		part.Channels[0].Weight = 1 / float32(count)
		mixture.Noises = append(mixture.Noises, part.Noises...)
		mixture.Channels = append(mixture.Channels, part.Channels...)
		if !s.recipe.FullSum {
			pair := distortion.Pair{Noise: j, Channel: j, From: start(j - segmentReach), To: start(j + 1 + segmentReach)}
			mixture.Pairs = append(mixture.Pairs, pair)
		}
	}
	if err := s.iterateNear(global.Env, mixture, global.sample); err != nil {
		return nil, err
	}
	for j := range mixture.Pairs {
		placeAmongAll(&mixture.Pairs[j], global.Audible)
	}
	return mixture, nil
}

// placeAmongAll turns a span of the audible frames into one of all frames.
func placeAmongAll(p *distortion.Pair, audible []int) {
	if p.From > 0 {
		p.From = audible[p.From]
	}
	if p.To < len(audible) {
		p.To = audible[p.To]
	} else {
		p.To = math.MaxInt32
	}
}

// iterateNear runs EM on env, and pulls it toward global after every pass.
func (s *Fitter) iterateNear(global, env *distortion.Environment, sample frames.Matrix) error {
	for range s.recipe.Passes {
		if err := s.iterate(env, sample, s.recipe.Rules, 1); err != nil {
			return err
		}
		for j, noise := range env.Noises {
			vec.Blend(noise.Mean, 1-noisePull, global.Noises[0].Mean, noisePull)
			vec.Blend(noise.Covariance, 1-noisePull, global.Noises[0].Covariance, noisePull)
			vec.Blend(env.Channels[j].Offset, 1-channelPull, global.Channels[0].Offset, channelPull)
		}
	}
	return nil
}
