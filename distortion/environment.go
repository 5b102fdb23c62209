// Package distortion models the environment that turns clean speech x into noisy speech y,
//
//	y = x + h + ln(1 + e^(n − x − h)),
//
// in log band power, with mixtures for the noise n and the channel h. A [Fitter] bends a [Speech]
// model to an [Environment] by a vector Taylor series, re-estimates the environment by EM and gives
// MMSE estimates of the speech. [Adapt] bends the Gaussians of a recognizer in the same way.
//
// Equation numbers are those of Du and Huo, "A VTS-based feature compensation approach to noisy
// speech recognition using mixture models of distortion", unless another paper is named.
//
// Most programs need only package enhance. This one is for those that build their own methods
// or recognizers from its parts.
package distortion

import (
	"errors"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const lanes = vec.Lanes

// Noise is one Gaussian of the noise mixture (eq. 4).
type Noise struct {
	Weight     float32
	Mean       []float32
	Covariance []float32 // the lower triangle, row by row
}

// Channel is one point of the channel mixture (eq. 5).
type Channel struct {
	Weight float32
	Offset []float32
}

// Pair allows one noise to meet one channel in the frames [From, To).
type Pair struct{ Noise, Channel, From, To int }

// Environment is the noise and the channel of a recording.
type Environment struct {
	Noises   []Noise
	Channels []Channel
	// Pairs prunes the sum over noises and channels. If it is empty, all meet in every frame.
	Pairs []Pair `json:",omitempty"`
}

// Clone returns a copy that shares nothing.
func (e *Environment) Clone() *Environment {
	c := &Environment{Pairs: slices.Clone(e.Pairs)}
	for _, n := range e.Noises {
		c.Noises = append(c.Noises, Noise{n.Weight, slices.Clone(n.Mean), slices.Clone(n.Covariance)})
	}
	for _, h := range e.Channels {
		c.Channels = append(c.Channels, Channel{h.Weight, slices.Clone(h.Offset)})
	}
	return c
}

// Validate reports an environment that is not one for so many bands.
func (e *Environment) Validate(bands int) error {
	ok := e != nil && len(e.Noises) > 0 && len(e.Channels) > 0
	if !ok {
		return errors.New("an environment needs a noise and a channel")
	}
	for _, n := range e.Noises {
		ok = ok && n.Weight > 0 && len(n.Mean) == bands && len(n.Covariance) == vec.Triangle(bands) && vec.Finite(n.Mean) && vec.Finite(n.Covariance)
	}
	for _, h := range e.Channels {
		ok = ok && h.Weight > 0 && len(h.Offset) == bands && vec.Finite(h.Offset)
	}
	for _, p := range e.Pairs {
		ok = ok && p.Noise >= 0 && p.Noise < len(e.Noises) && p.Channel >= 0 && p.Channel < len(e.Channels) && p.From >= 0 && p.From <= p.To
	}
	if !ok {
		return errors.New("the environment has a part of the wrong size, without weight or not finite")
	}
	return nil
}

// MeanChannel returns the mean of the channel mixture, in dst's storage if it fits.
func (e *Environment) MeanChannel(dst []float32) []float32 {
	total := float32(0)
	for k, h := range e.Channels {
		if k == 0 {
			dst = vec.Zeroed(dst, len(h.Offset))
		}
		vec.AddScaled(dst, dst, h.Weight, h.Offset)
		total += h.Weight
	}
	vec.Affine(dst, dst, 1/total, 0)
	return dst
}

// MeanNoise returns the one Gaussian with the mean and covariance of the noise mixture.
func (e *Environment) MeanNoise() Noise {
	var all Noise
	for l, n := range e.Noises {
		if l == 0 {
			all = Noise{n.Weight, slices.Clone(n.Mean), slices.Clone(n.Covariance)}
			continue
		}
		share := n.Weight / (all.Weight + n.Weight)
		for i := range n.Mean {
			for j := range i + 1 {
				p := vec.Packed(i, j)
				between := (n.Mean[i] - all.Mean[i]) * (n.Mean[j] - all.Mean[j])
				all.Covariance[p] += share * (n.Covariance[p] - all.Covariance[p] + (1-share)*between)
			}
		}
		vec.Affine(all.Mean, all.Mean, 1-share, 0)
		vec.AddScaled(all.Mean, all.Mean, share, n.Mean)
		all.Weight += n.Weight
	}
	return all
}

// NoiseOf returns the Gaussian of the listed frames, or of a list that is nil, all of them. If they
// are not whole frames, or not there, it returns an empty Noise, which [Environment.Validate] refuses.
func NoiseOf(frames []float32, bands int, list []int) Noise {
	if bands < 1 || len(frames)%bands != 0 || slices.ContainsFunc(list, func(t int) bool { return t < 0 || t >= len(frames)/bands }) {
		return Noise{}
	}
	n := Noise{1, make([]float32, bands), make([]float32, vec.Triangle(bands))}
	count := len(list)
	if list == nil {
		count = len(frames) / bands
	}
	if count == 0 {
		return n
	}
	stride := vec.Pad(bands)
	rows := make([]float32, count*stride)
	square := make([]float32, bands*stride)
	for i := range count {
		t := i
		if list != nil {
			t = list[i]
		}
		copy(rows[i*stride:], frames[t*bands:][:bands])
		vec.AddScaled(n.Mean, n.Mean, 1/float32(count), rows[i*stride:])
	}
	for i := range count {
		vec.Sub(rows[i*stride:][:bands], rows[i*stride:], n.Mean)
	}
	vec.Product(square, stride, vec.Columns(rows, stride), rows, stride, bands, count, stride)
	for i := range bands {
		vec.Affine(n.Covariance[vec.Triangle(i):][:i+1], square[i*stride:], 1/float32(count), 0)
	}
	return n
}
