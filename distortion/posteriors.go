package distortion

import (
	"errors"
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Weighing says how likelihoods become the posteriors of components. The zero value is eq. 19.
type Weighing struct {
	// Scale multiplies the log likelihoods; 0 stands for 1.
	Scale float32
	// Chain runs forward–backward through the model's transitions, if it has any.
	Chain bool
	// Causal runs the chain forward only, and on from the frames of the last call.
	Causal bool
	// Context averages the posteriors over so many frames on each side, with triangular weights
	// (Du and Huo's acoustic context expansion).
	Context int
	// ThinEdges leaves those weights short of one near the ends of a pair's span, as systems of format
	// version 1 were trained.
	ThinEdges bool
	// Shortlist leaves out of the sums, frame by frame, the components with a posterior up to this.
	Shortlist float32
}

// hitList is the frames on whose shortlist a component stands, with its posteriors there.
type hitList struct {
	frames  []int
	weights []float32
}

// Reset makes a causal chain start anew.
func (f *Fitter) Reset() { f.belief = f.belief[:0] }

// weigh leaves posteriors in each pair, and returns the log likelihood of the frames one by one.
func (f *Fitter) weigh(frames []float32, w Weighing) (float64, error) {
	s := f.speech
	if f.env == nil {
		return 0, errors.New("no environment: call Bend first")
	}
	if len(frames)%s.dim != 0 || !vec.Finite(frames) {
		return 0, errors.New("frames must be whole and finite")
	}
	f.count = len(frames) / s.dim
	f.frames = vec.Zeroed(f.frames, f.count*s.stride)
	for t := range f.count {
		row := f.frames[t*s.stride:]
		copy(row, frames[t*s.dim:][:s.dim])
		row[s.dim] = 1
		if s.expansion.Alpha > 0 {
			f.observe(row[:s.dim])
		}
	}
	for _, p := range f.pairs {
		p.from = min(p.From, f.count)
		p.to = min(p.To, f.count)
		p.posteriors = vec.Resize(p.posteriors, (p.to-p.from)*s.width)
		p.bank.Score(p.posteriors, f.frames[p.from*s.stride:], s.stride, p.to-p.from, &f.expander)
		if w.Scale != 0 {
			vec.Affine(p.posteriors, p.posteriors, w.Scale, 0)
		}
	}
	for t := range f.count {
		vec.Sub(f.frames[t*s.stride:][:s.dim], f.frames[t*s.stride:], f.centre)
	}
	logLikelihood := f.exponentiate()
	chained := w.Chain && s.transitions != nil
	if chained {
		f.chain(w.Causal)
	}
	for t := range f.count {
		prior := s.weights
		if chained {
			prior = f.priors[t*s.width:][:s.width]
		}
		scale := 1 / vec.Dot(prior, f.totals[t*s.width:])
		for _, p := range f.pairs {
			if row := p.row(t); row != nil {
				vec.Mul(row, row, prior)
				vec.Affine(row, row, scale, 0)
			}
		}
	}
	if w.Context > 0 {
		for _, p := range f.pairs {
			f.expandContext(p, w)
		}
	}
	return logLikelihood, nil
}

// row returns a frame's posteriors, or nil outside the span.
func (p *noisyModel) row(t int) []float32 {
	if t < p.from || t >= p.to {
		return nil
	}
	return p.posteriors[(t-p.from)*p.bank.Width:][:p.bank.Width]
}

// exponentiate turns the scores into likelihoods relative to each frame's best, and sums them over pairs.
func (f *Fitter) exponentiate() (logLikelihood float64) {
	s := f.speech
	f.totals = vec.Zeroed(f.totals, f.count*s.width)
	for t := range f.count {
		top := float32(-math.MaxFloat32)
		total := f.totals[t*s.width:][:s.width]
		for _, p := range f.pairs {
			top = max(top, vec.Max(p.row(t)))
		}
		for _, p := range f.pairs {
			if row := p.row(t); row != nil {
				vec.Affine(row, row, 1, -top)
				vec.Clamp(row, row, -30, 0)
				vec.Exp(row, row)
				vec.Add(total, total, row)
			}
		}
		vec.Floor(total, total, 1e-14) // for a frame that no pair covers
		logLikelihood += float64(top) + math.Log(float64(vec.Dot(total, s.weights)))
	}
	return logLikelihood
}

// chain sets priors to what the other frames say of each frame's component.
func (f *Fitter) chain(causal bool) {
	s := f.speech
	f.priors = vec.Resize(f.priors, f.count*s.width)
	f.ahead = vec.Resize(f.ahead, s.width)
	if !causal || len(f.belief) == 0 {
		f.belief = append(f.belief[:0], s.weights...)
	}
	for t := range f.count {
		prior := f.priors[t*s.width:][:s.width]
		s.propagate(prior, f.belief, s.transitions)
		vec.Mul(f.belief, prior, f.totals[t*s.width:])
	}
	if causal {
		return
	}
	vec.Fill(f.ahead, 1)
	for t := f.count - 1; t > 0; t-- {
		vec.Mul(f.belief, f.ahead, f.totals[t*s.width:])
		s.propagate(f.ahead, f.belief, s.reversed)
		prior := f.priors[(t-1)*s.width:][:s.width]
		vec.Mul(prior, prior, f.ahead)
	}
	f.Reset()
}

// propagate takes one step of the chain. It rescales the belief, so that nothing underflows.
func (s *Speech) propagate(dst, belief, matrix []float32) {
	vec.Affine(belief, belief, 1/vec.Max(belief[:s.count]), 0)
	vec.Product(dst, s.width, vec.Rows(belief, 0), matrix, s.width, 1, s.count, s.width)
}

func (f *Fitter) expandContext(p *noisyModel, w Weighing) {
	width, context := f.speech.width, w.Context
	f.smoothed = vec.Zeroed(f.smoothed, len(p.posteriors))
	for t := p.from; t < p.to; t++ {
		row := f.smoothed[(t-p.from)*width:][:width]
		first, last := max(t-context, p.from), min(t+context, p.to-1)
		total := (context + 1) * (context + 1)
		if !w.ThinEdges {
			total -= vec.Triangle(context-(t-first)) + vec.Triangle(context-(last-t))
		}
		for u := first; u <= last; u++ {
			share := float32(context+1-max(u-t, t-u)) / float32(total)
			vec.AddScaled(row, row, share, p.row(u))
		}
	}
	copy(p.posteriors, f.smoothed)
}

// shortlist sorts a pair's posteriors by component.
func (f *Fitter) shortlist(p *noisyModel, threshold float32) {
	for m := range f.hits {
		f.hits[m].frames, f.hits[m].weights = f.hits[m].frames[:0], f.hits[m].weights[:0]
	}
	threshold = max(threshold, 1e-9)
	for t := p.from; t < p.to; t++ {
		for m, v := range p.row(t)[:len(f.hits)] {
			if v > threshold {
				h := &f.hits[m]
				h.frames = append(h.frames, t)
				h.weights = append(h.weights, v)
			}
		}
	}
}

// residuals returns a row of Σy⁻¹(μy − y) for each frame that component m is listed in.
// It leaves those frames in f.y.
func (f *Fitter) residuals(p *noisyModel, m int) []float32 {
	s, list := f.speech, f.hits[m].frames
	f.y = vec.Resize(f.y, len(list)*s.stride)
	f.r = vec.Resize(f.r, len(list)*s.stride)
	for i, t := range list {
		copy(f.y[i*s.stride:], f.frames[t*s.stride:][:s.stride])
	}
	vec.Product(f.r, s.stride, vec.Rows(f.y, s.stride), p.residual[m*(s.dim+1)*s.stride:], s.stride, len(list), s.dim+1, s.stride)
	return f.r
}
