package engine

import (
	"cmp"
	"math"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	loudShare  = 0.3 // of the frames, whose mean is a recording's long-term spectrum
	quietShare = 0.2 // of the frames, from which the noise starts
	decibel    = math.Ln10 / 10
)

func silent(a frontend.Analysis, frame []float32) bool {
	floor := a.LogFloor()
	if a.Magnitude {
		floor *= 2
	}
	return frame[len(frame)/2] <= floor+0.1 && vec.Max(frame) <= floor+0.1
}

// Audible lists the frames that neither are nor overlap digital silence, which says nothing of
// speech or noise.
func Audible(list []int, a frontend.Analysis, frames []float32) []int {
	list = list[:0]
	reach := (a.FrameLength + a.FrameShift - 1) / a.FrameShift
	for t, next := 0, 0; t*a.Bands < len(frames); t++ {
		if silent(a, frames[t*a.Bands:][:a.Bands]) {
			for len(list) > 0 && list[len(list)-1] >= t-reach {
				list = list[:len(list)-1]
			}
			next = t + reach + 1
		} else if t >= next {
			list = append(list, t)
		}
	}
	return list
}

// ranking orders frames by loudness.
type ranking struct {
	order    []int // quietest first
	loudness []float32
	powers   []float32
}

// rank takes loudness as a soft maximum over bands, of powers raised to ½ so that no one band decides.
func (r *ranking) rank(frames []float32, bands int, list []int) {
	r.powers = vec.Resize(r.powers, len(frames))
	r.loudness = vec.Resize(r.loudness, len(frames)/bands)
	vec.Affine(r.powers, frames, 0.5, 0)
	vec.Exp(r.powers, r.powers)
	for t := range r.loudness {
		r.loudness[t] = vec.Sum(r.powers[t*bands:][:bands])
	}
	vec.Log(r.loudness, r.loudness)
	vec.Affine(r.loudness, r.loudness, 2, 0)
	r.order = append(r.order[:0], list...)
	slices.SortFunc(r.order, func(a, b int) int { return cmp.Or(cmp.Compare(r.loudness[a], r.loudness[b]), a-b) })
}

func (r *ranking) quietest() []int { return r.order[:int(quietShare*float64(len(r.order)-1))+1] }
func (r *ranking) loudest() []int  { return r.order[int((1-loudShare)*float64(len(r.order))):] }

// contrast returns how far the 95th percentile of loudness lies above the 20th.
func (r *ranking) contrast() float32 {
	return r.loudness[r.order[len(r.order)*95/100]] - r.loudness[r.order[len(r.order)/5]]
}

func meanOf(frames []float32, bands int, list []int) []float32 {
	mean := make([]float32, bands)
	for _, t := range list {
		vec.AddScaled(mean, mean, 1/float32(len(list)), frames[t*bands:])
	}
	return mean
}

// Normalize returns the listed frames of a recording less its long-term spectrum, and that spectrum.
// Models are trained on such frames.
func Normalize(a frontend.Analysis, frames []float32, list []int) (normalized, spectrum []float32) {
	var r ranking
	r.rank(frames, a.Bands, list)
	spectrum = meanOf(frames, a.Bands, r.loudest())
	normalized = make([]float32, len(list)*a.Bands)
	for i, t := range list {
		vec.Sub(normalized[i*a.Bands:][:a.Bands], frames[t*a.Bands:], spectrum)
	}
	return normalized, spectrum
}

// modelLoudMean is the long-term spectrum of a model's own speech: near zero as trained, but IVN moves it.
func modelLoudMean(model *gmm.Model) []float32 {
	m := model.Mixture
	means := slices.Clone(m.Means)
	all := make([]int, m.Len())
	for k := range all {
		all[k] = k
		vec.Add(means[k*m.Dim:][:m.Dim], m.Mean(k), model.Spectrum)
	}
	var r ranking
	r.rank(means, m.Dim, all)
	mean := make([]float32, m.Dim)
	wanted := loudShare * vec.Sum(m.Weights)
	left := wanted
	for _, k := range slices.Backward(r.order) {
		share := min(left, m.Weights[k])
		vec.AddScaled(mean, mean, share/wanted, m.Mean(k))
		left -= share
	}
	return mean
}
