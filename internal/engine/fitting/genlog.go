package fitting

import (
	"slices"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// speakerSpread is how far, as a root mean square over bands, speakers on one microphone lie from their
// mean spectrum. A model's silence does not move with its speakers, so a channel within that does harm.
const speakerSpread = 1.5

// fitGenLogChannel gives gvts its channel. As section 3.3 of Loweimi, Barker and Hain proposes, only
// speech counts: the loudest frames, by which the model's own recordings were levelled.
func (s *Fitter) fitGenLogChannel(f *Fit, powers frames.Matrix) error {
	channel := &f.Env.Channels[0]
	switch {
	case s.recipe.NoChannel:
		channel.Offset = slices.Clone(s.model.Spectrum)
		s.speech.Project(channel.Offset)
		return nil
	case s.recipe.ChannelFromAll:
		channel.Offset = s.speech.ChannelOf(f.sample.Data)
		return s.iterateChannel(f.Env, f.sample, s.recipe.Weighing, s.speech.ChannelOf)
	}
	var loud frames.Matrix
	for _, t := range s.ranking.Loudest() {
		loud.Append(powers.Span(t, t+1))
	}
	s.speech.Project(loud.Data)
	s.shrinkChannel(channel.Offset)
	unordered := s.recipe.Weighing
	unordered.Context = 0
	return s.iterateChannel(f.Env, loud, unordered, func(cleaned []float32) []float32 {
		offset := distortion.NoiseOf(cleaned, s.model.Analysis.Bands, nil).Mean
		vec.Sub(offset, offset, s.loudMean)
		s.shrinkChannel(offset)
		return offset
	})
}

// shrinkChannel takes a channel toward the model's own, by James and Stein's rule: wholly if a speaker
// could explain the difference, and hardly if it is much larger.
func (s *Fitter) shrinkChannel(offset []float32) {
	vec.Sub(offset, offset, s.model.Spectrum)
	meanSquare := float64(vec.Dot(offset, offset)) / float64(len(offset))
	share := max(0, 1-speakerSpread*speakerSpread/meanSquare)
	vec.AddScaled(offset, s.model.Spectrum, float32(share), offset)
	s.speech.Project(offset)
}

// iterateChannel is the loop in their figure 2: take out the noise under the channel, and estimate the
// channel again from what is left.
func (s *Fitter) iterateChannel(env *distortion.Environment, sample frames.Matrix, w distortion.Weighing, channelOf func([]float32) []float32) error {
	s.scratch.Resize(sample.Len(), sample.Width)
	cleaned := s.scratch.Data
	for range s.recipe.Passes {
		if err := s.noisyModel.Bend(env); err != nil {
			return err
		}
		if err := s.noisyModel.Estimate(cleaned, sample.Data, w, distortion.Offset); err != nil {
			return err
		}
		vec.Add(cleaned, cleaned, sample.Data)
		env.Channels[0].Offset = channelOf(cleaned)
	}
	return nil
}
