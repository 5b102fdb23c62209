package logpower

import (
	"cmp"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// loudShare of a recording's frames give its long-term spectrum: vowels, which noise hides last.
	// Trained models depend on it.
	loudShare = 0.3
	// quietShare of the frames give the first guess of the noise. Even fluent speech pauses that much.
	quietShare = 0.2
)

// Floor returns the log band power of digital silence.
func Floor(a frontend.Analysis) float32 {
	if a.Magnitude {
		return 2 * a.LogFloor()
	}
	return a.LogFloor()
}

// Silent reports whether log band powers are those of digital silence.
func Silent(a frontend.Analysis, powers []float32) bool {
	const rounding = 0.1
	floor := Floor(a)
	return powers[len(powers)/2] <= floor+rounding && vec.Max(powers) <= floor+rounding
}

// Audible lists the frames that neither are nor overlap digital silence, which says nothing of
// speech or noise. It uses list's storage.
func Audible(list []int, a frontend.Analysis, powers frames.Matrix) []int {
	list = list[:0]
	reach := (a.FrameLength + a.FrameShift - 1) / a.FrameShift
	clearFrom := 0
	for t := range powers.Len() {
		if Silent(a, powers.Row(t)) {
			for len(list) > 0 && list[len(list)-1] >= t-reach {
				list = list[:len(list)-1]
			}
			clearFrom = t + reach + 1
		} else if t >= clearFrom {
			list = append(list, t)
		}
	}
	return list
}

// Ranking orders frames by loudness.
type Ranking struct {
	order      []int // quietest first
	loudness   []float32
	magnitudes frames.Matrix
}

// Rank takes loudness as a soft maximum over bands, of powers raised to ½ so that no one band decides.
func (r *Ranking) Rank(powers frames.Matrix, list []int) {
	r.magnitudes.Resize(powers.Len(), powers.Width)
	vec.Affine(r.magnitudes.Data, powers.Data, 0.5, 0)
	vec.Exp(r.magnitudes.Data, r.magnitudes.Data)
	r.loudness = vec.Resize(r.loudness, powers.Len())
	for t := range r.loudness {
		r.loudness[t] = vec.Sum(r.magnitudes.Row(t))
	}
	vec.Log(r.loudness, r.loudness)
	vec.Affine(r.loudness, r.loudness, 2, 0)
	r.order = append(r.order[:0], list...)
	slices.SortFunc(r.order, func(a, b int) int { return cmp.Or(cmp.Compare(r.loudness[a], r.loudness[b]), a-b) })
}

// Quietest lists the frames that should hold only noise.
func (r *Ranking) Quietest() []int { return r.order[:int(quietShare*float64(len(r.order)-1))+1] }

// Loudest lists those that give the long-term spectrum.
func (r *Ranking) Loudest() []int { return r.order[int((1-loudShare)*float64(len(r.order))):] }

// Contrast returns how far the 95th percentile of loudness lies above the 20th.
func (r *Ranking) Contrast() float32 {
	return r.loudness[r.order[len(r.order)*95/100]] - r.loudness[r.order[len(r.order)/5]]
}

// LongTermSpectrum returns the mean of the loudest among the listed frames.
func LongTermSpectrum(powers frames.Matrix, list []int) []float32 {
	var r Ranking
	r.Rank(powers, list)
	return powers.Mean(r.Loudest())
}

// Normalize returns the listed frames of a recording less its long-term spectrum, and that spectrum.
// Models are trained on such frames.
func Normalize(powers frames.Matrix, list []int) (normalized frames.Matrix, spectrum []float32) {
	spectrum = LongTermSpectrum(powers, list)
	normalized = frames.New(len(list), powers.Width)
	for i, t := range list {
		vec.Sub(normalized.Row(i), powers.Row(t), spectrum)
	}
	return normalized, spectrum
}

// LoudMean is the long-term spectrum of a model's own speech: near zero as trained, but IVN moves it.
func LoudMean(model *gmm.Model) []float32 {
	m := model.Mixture
	means := frames.New(m.Len(), m.Dim)
	all := make([]int, m.Len())
	for k := range all {
		all[k] = k
		vec.Add(means.Row(k), m.Mean(k), model.Spectrum)
	}
	var r Ranking
	r.Rank(means, all)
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
