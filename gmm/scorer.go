package gmm

import (
	"sync"

	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Scorer scores frames against a mixture as it stood when the Scorer was made.
// Goroutines may share it.
type Scorer struct{ bank gauss.Bank }

var expanders = sync.Pool{New: func() any { return new(gauss.Expander) }}

// NewScorer precomputes the constants of a mixture.
func NewScorer(m *Mixture) (*Scorer, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	const lanes = vec.Lanes
	s := &Scorer{}
	squares := m.shape().Squares()
	s.bank.Reset(m.shape(), m.Len(), m.Centre())
	logWeights := make([]float32, s.Stride())
	batch := vec.New(m.shape().Terms() * lanes)
	vec.Fill(logWeights, gauss.Never)
	vec.Log(logWeights[:m.Len()], m.Weights)
	logDet := make([]float32, lanes)
	scratch := vec.New(2 * (m.Dim + 1) * lanes)
	for b := range s.Stride() / lanes {
		clear(batch)
		covariances := batch[:squares*lanes]
		means := batch[squares*lanes:][:m.Dim*lanes]
		gauss.Gather(covariances, m.Covariances, squares, b)
		gauss.Gather(means, m.Means, m.Dim, b)
		if !m.Full {
			s.bank.SetDiagonal(b, means, covariances, logWeights[b*lanes:])
			continue
		}
		vec.Sub(means, means, s.bank.Centre)
		vec.Sweep(batch, m.Dim, gauss.MinVariance, logDet, scratch)
		gauss.Normalizer(logDet, m.Dim)
		vec.Add(logDet, logDet, logWeights[b*lanes:])
		s.bank.SetSwept(b, batch, logDet)
	}
	return s, nil
}

// Stride returns the width of a row of scores: the components, and padding that scores very low.
//
// Deprecated: It shows how the kernels pad. Divide the length of the scores by the number of frames.
func (s *Scorer) Stride() int { return s.bank.Width }

// Score returns, in dst's storage if it fits, a row for each frame of ln(weight·density) by component.
func (s *Scorer) Score(dst, frames []float32) []float32 {
	e := expanders.Get().(*gauss.Expander)
	n := len(frames) / s.bank.Dim
	defer expanders.Put(e)
	dst = vec.Resize(dst, n*s.Stride())
	s.bank.Score(dst, frames, s.bank.Dim, n, e)
	return dst
}

// Posteriors is like [Scorer.Score] with rows of posteriors, and also returns the frames' log likelihood.
func (s *Scorer) Posteriors(dst, frames []float32) (posteriors []float32, logLikelihood float64) {
	dst = s.Score(dst, frames)
	for row := dst; len(row) > 0; row = row[s.Stride():] {
		logLikelihood += float64(vec.Softmax(row[:s.Stride()]))
	}
	return dst, logLikelihood
}
