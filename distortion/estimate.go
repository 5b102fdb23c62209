package distortion

import (
	"errors"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Estimator is the form of the MMSE estimate.
type Estimator int

// The estimators.
const (
	// Conditional sums each component's conditional mean (eqs 22 and 23).
	Conditional Estimator = iota
	// Bounded does too, but lets no component put more speech in a band than was heard.
	Bounded
	// Offset takes away each component's distortion at the means: the zeroth-order estimate of
	// Moreno, Raj and Stern, and for GenLog eq. 6 of Loweimi, Barker and Hain, which knows no other.
	Offset
)

// Estimate sets gains, of the frames' size, to x̂ + h̄ − y: what must be added to the frames to get
// the estimate x̂ of clean speech, as heard through the mean channel h̄.
func (f *Fitter) Estimate(gains, frames []float32, w Weighing, e Estimator) error {
	if len(gains) != len(frames) {
		return errors.New("gains and frames differ in size")
	}
	if _, err := f.weigh(frames, w); err != nil {
		return err
	}
	s := f.speech
	alpha := float32(s.expansion.Alpha)
	f.gains = vec.Zeroed(f.gains, f.count*s.stride)
	f.sums.mean = f.env.MeanChannel(f.sums.mean)
	for _, p := range f.pairs {
		f.shortlist(p, w.Shortlist)
		for m, hits := range f.hits {
			if len(hits.frames) == 0 {
				continue
			}
			rows, step := f.offsetGains(p, m), 0
			if e != Offset && alpha == 0 {
				rows = f.conditionalGains(p, m, e == Bounded)
				step = s.stride
			}
			for i, t := range hits.frames {
				row := rows[i*step:][:s.stride]
				row[s.dim] = 1 // sums the posteriors that the shortlist kept
				sum := f.gains[t*s.stride:][:s.stride]
				vec.AddScaled(sum, sum, hits.weights[i], row)
			}
		}
	}
	for t := range f.count {
		sum := f.gains[t*s.stride:]
		vec.Affine(gains[t*s.dim:][:s.dim], sum, 1/max(sum[s.dim], 1e-20), 0)
	}
	if alpha > 0 {
		vec.Log(gains, gains)
		vec.Affine(gains, gains, 1/alpha, 0)
	}
	return nil
}

// offsetGains returns the one row that serves all of component m's frames.
func (f *Fitter) offsetGains(p *noisyModel, m int) []float32 {
	s := f.speech
	f.x = vec.Resize(f.x, s.stride)
	vec.Affine(f.x, p.loss[m*s.stride:], -1, 0)
	f.toMeanChannel(f.x, p)
	if alpha := float32(s.expansion.Alpha); alpha > 0 {
		vec.Affine(f.x, f.x, alpha, 0)
		vec.Exp(f.x, f.x)
	}
	return f.x
}

func (f *Fitter) toMeanChannel(row []float32, p *noisyModel) {
	row = row[:f.speech.dim]
	if len(f.env.Channels) > 1 {
		vec.Add(row, row, f.sums.mean)
		vec.Sub(row, row, f.env.Channels[p.Channel].Offset)
	}
}

// conditionalGains returns a row of μx + h + Σx·G·Σy⁻¹(y − μy) − y for each of component m's frames.
func (f *Fitter) conditionalGains(p *noisyModel, m int, bounded bool) []float32 {
	s, n := f.speech, len(f.hits[m].frames)
	r, mean := f.residuals(p, m), f.x[:s.stride]
	vec.Sub(mean, s.means[m*s.stride:], f.centre)
	vec.Add(mean[:s.dim], mean, f.sums.mean)
	for i := 0; i < len(r); i += s.stride {
		vec.Mul(r[i:][:s.stride], r[i:], p.speechShare[m*s.stride:])
		vec.Sub(f.y[i:][:s.stride], f.y[i:], mean)
	}
	vec.AddProduct(f.y, s.stride, vec.Rows(r, s.stride), s.covariances[m*s.dim*s.stride:], s.stride, n, s.dim, s.stride)
	if bounded {
		vec.Floor(f.y, f.y, 0)
	}
	vec.Affine(f.y, f.y, -1, 0)
	return f.y
}
