package distortion

import (
	"cmp"
	"errors"
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Guide is what another estimator, such as a network, says of frames. Each slice has the frames' size.
type Guide struct {
	// Speech is its estimate of the speech, as heard through the channel.
	Speech []float32
	// Noise and Variances are the mean and the diagonal of each frame's own Gaussian of noise.
	Noise, Variances []float32
}

// leastPrior keeps the logarithm of a prior finite.
const leastPrior = 1e-30

// term is one component in one frame.
type term struct {
	frame, component int
}

// guidedWork is the workspace of [Fitter.EstimateGuided]. Its lists go by term.
type guidedWork struct {
	terms      []term
	logWeights []float32
	gains      []float32 // rows
	posteriors []float32 // of one frame
	rows       []float32 // a batch, before it is turned
	batch      []float32
}

// EstimateGuided is like [Fitter.Estimate] with [Bounded], for a mixture of noises in which every frame has
// its own: eqs 22 and 23 with segments of one frame.
//
// The environment that was last bent must be that of the guide's speech. It gives the channel. Under it,
// and under w, the guide's speech gives each frame's components their priors and their shortlist.
func (f *Fitter) EstimateGuided(gains, frames []float32, g Guide, w Weighing) error {
	for _, other := range [...][]float32{gains, g.Speech, g.Noise, g.Variances} {
		if len(other) != len(frames) {
			return errors.New("gains, frames and their guide differ in size")
		}
	}
	if !vec.Finite(frames) || !vec.Finite(g.Noise) || !vec.Finite(g.Variances) {
		return errors.New("frames and their guide must be finite")
	}
	if _, err := f.weigh(g.Speech, w); err != nil {
		return err
	}
	if f.speech.expansion.Alpha > 0 {
		return errors.New("the GenLog expansion takes no guide")
	}
	f.sums.mean = f.env.MeanChannel(f.sums.mean)
	f.listTerms(w.Shortlist)
	for first := 0; first < len(f.guided.terms); first += lanes {
		f.bendTerms(first, g)
		f.solveTerms(first, frames, w.Scale)
	}
	f.sumTerms(gains)
	return nil
}

// listTerms lists each frame's likeliest component, and all others over a threshold.
func (f *Fitter) listTerms(threshold float32) {
	s, work := f.speech, &f.guided
	work.terms, work.logWeights = work.terms[:0], work.logWeights[:0]
	for t := range f.count {
		work.posteriors = vec.Zeroed(work.posteriors, s.count)
		for _, p := range f.pairs {
			row := p.row(t)
			if row != nil {
				vec.Add(work.posteriors, work.posteriors, row)
			}
		}
		best := vec.Max(work.posteriors)
		for m, prior := range work.posteriors {
			if prior > threshold || prior == best {
				work.terms = append(work.terms, term{t, m})
				work.logWeights = append(work.logWeights, float32(math.Log(float64(prior)+leastPrior)))
			}
		}
	}
	work.gains = vec.Resize(work.gains, len(work.terms)*s.stride)
}

// gather sets a batch to a row for each term from the first on. The last term fills any lanes that are left.
func (w *guidedWork) gather(dst []float32, first int, row func(term) []float32) {
	size := len(dst) / lanes
	w.rows = vec.Resize(w.rows, len(dst))
	for lane := range lanes {
		copy(w.rows[lane*size:][:size], row(w.terms[min(first+lane, len(w.terms)-1)]))
	}
	vec.Transpose(dst, lanes, w.rows, size, lanes, size)
}

// bendTerms computes the moments of a batch of terms.
func (f *Fitter) bendTerms(first int, g Guide) {
	s, work := f.speech, &f.guided
	work.gather(f.clean.mean, first, func(t term) []float32 { return s.clean.Mean(t.component) })
	work.gather(f.clean.covariance, first, func(t term) []float32 { return s.clean.Covariance(t.component) })
	vec.Broadcast(f.channel, f.sums.mean)
	vec.Add(f.clean.mean, f.clean.mean, f.channel)

	work.batch = vec.Resize(work.batch, s.dim*lanes)
	work.gather(f.noise.mean, first, func(t term) []float32 { return g.Noise[t.frame*s.dim:] })
	work.gather(work.batch, first, func(t term) []float32 { return g.Variances[t.frame*s.dim:] })
	vec.Floor(work.batch, work.batch, minNoiseVariance)
	clear(f.noise.covariance)
	for i := range s.dim {
		*vec.At(f.noise.covariance, vec.Packed(i, i)) = *vec.At(work.batch, i)
	}
	f.moments.bend(f.clean, f.noise)
}

// solveTerms gives the terms that were last bent their likelihoods and their conditional means.
func (f *Fitter) solveTerms(first int, frames []float32, scale float32) {
	s, work, packed := f.speech, &f.guided, f.inverter.packed
	copy(packed, f.moments.covariance)
	last := packed[len(f.moments.covariance):]
	residuals, corner := last[:s.dim*lanes], last[s.dim*lanes:]
	work.gather(residuals, first, func(t term) []float32 { return frames[t.frame*s.dim:] })
	vec.Sub(residuals, residuals, f.moments.mean)
	clear(corner)
	s.invert(f.inverter)

	logLikelihoods := f.inverter.logDet
	vec.AddScaled(logLikelihoods, logLikelihoods, 0.5, corner)
	logWeights := work.logWeights[first:min(first+lanes, len(work.terms))]
	vec.AddScaled(logWeights, logWeights, cmp.Or(scale, 1), logLikelihoods)

	vec.Mul(residuals, residuals, f.moments.speechShare)
	vec.Transpose(work.rows, s.dim, residuals, lanes, s.dim, lanes)
	for lane, t := range work.terms[first:][:len(logWeights)] {
		row := work.gains[(first+lane)*s.stride:][:s.stride]
		covariance := s.covariances[t.component*s.dim*s.stride:]
		vec.Product(row, s.stride, vec.Rows(work.rows[lane*s.dim:], 0), covariance, s.stride, 1, s.dim, s.stride)
		row = row[:s.dim]
		vec.Add(row, row, s.clean.Mean(t.component))
		vec.Add(row, row, f.sums.mean)
		vec.Sub(row, row, frames[t.frame*s.dim:])
		vec.Clamp(row, row, -math.MaxFloat32, 0)
	}
}

// sumTerms sets each frame's gains to the mean of its terms', under their posteriors.
func (f *Fitter) sumTerms(gains []float32) {
	s, work := f.speech, &f.guided
	clear(gains)
	from := 0
	for t := range f.count {
		to := from
		for to < len(work.terms) && work.terms[to].frame == t {
			to++
		}
		vec.Softmax(work.logWeights[from:to])
		sum := gains[t*s.dim:][:s.dim]
		for i := from; i < to; i++ {
			vec.AddScaled(sum, sum, work.logWeights[i], work.gains[i*s.stride:])
		}
		from = to
	}
}
