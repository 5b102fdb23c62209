package gmm

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/internal/ground/exact"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Stats holds each component's weighted sums of (yyᵀ, y, 1). The sums are in fixed point, so that
// the result does not depend on how calls to Add are shared among Stats that are merged later.
type Stats struct {
	shape gauss.Shape
	sums  exact.Sums

	expander       gauss.Expander
	terms, product []float32
}

// NewStats returns empty statistics for a mixture of m's size.
func NewStats(m *Mixture) *Stats {
	if m == nil { // every use of these is an error
		return &Stats{}
	}
	return &Stats{shape: m.shape(), sums: make(exact.Sums, m.Len()*m.shape().Terms())}
}

var errStatsSize = errors.New("the statistics are for a mixture of another size")

// Add counts frames, each with a row of posteriors that is stride wide.
func (s *Stats) Add(frames, posteriors []float32, stride int) error {
	return s.AddTo(nil, frames, posteriors, stride)
}

// AddTo is like [Stats.Add] for posteriors of the listed components only; nil lists all.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func (s *Stats) AddTo(list []int, frames, posteriors []float32, stride int) error {
	const block = 256 // frames summed in float32
	dim, terms := s.shape.Dim, s.shape.Terms()
	if dim == 0 || len(frames)%dim != 0 {
		return fmt.Errorf("%d values are not whole frames of %d", len(frames), dim)
	}
	n := len(frames) / dim
	components := len(s.sums) / terms
	width := vec.Pad(terms)
	if list != nil {
		if slices.ContainsFunc(list, func(k int) bool { return k < 0 || k >= components }) {
			return errStatsSize
		}
		components = len(list)
	}
	if stride < components || len(posteriors) < n*stride {
		return errors.New("too few posteriors for the frames")
	}
	s.terms = vec.Zeroed(s.terms, min(n, block)*width)
	s.product = vec.Resize(s.product, components*width)
	for start := 0; start < n; start += block {
		count := min(block, n-start)
		for t := 0; t < count; t += vec.Lanes {
			rows := min(vec.Lanes, count-t)
			batch := s.expander.Expand(s.shape, frames[(start+t)*dim:], dim, rows, nil)
			vec.Transpose(s.terms[t*width:], width, batch, vec.Lanes, terms, rows)
		}
		vec.Product(s.product, width, vec.Columns(posteriors[start*stride:], stride), s.terms, width, components, count, width)
		if !vec.Finite(s.product) {
			return errors.New("the frames or posteriors hold a NaN or an infinity")
		}
		for i := range components {
			k := i
			if list != nil {
				k = list[i]
			}
			s.sums[k*terms:].AddAll(s.product[i*width:][:terms])
		}
	}
	return nil
}

// Merge adds other statistics to s.
func (s *Stats) Merge(other *Stats) error {
	if other == nil || s.shape != other.shape || len(s.sums) != len(other.sums) {
		return errStatsSize
	}
	s.sums.Merge(other.sums)
	return nil
}

// Count returns the sum of component k's posteriors.
func (s *Stats) Count(k int) float64 { return s.sums.At((k+1)*s.shape.Terms() - 1) }

// Sum returns the sum of the frames under component k's posteriors.
func (s *Stats) Sum(k int) []float64 {
	sum := make([]float64, s.shape.Dim)
	for i := range sum {
		sum[i] = s.sums.At(k*s.shape.Terms() + s.shape.Squares() + i)
	}
	return sum
}

// MarshalBinary returns the sums. They carry no version: they are for embedding in a file that does.
func (s *Stats) MarshalBinary() ([]byte, error) { return s.sums.Encode(), nil }

// UnmarshalBinary restores the sums into statistics of the same size.
func (s *Stats) UnmarshalBinary(data []byte) error { return s.sums.Decode(data) }

// minCount is the weight of frames below which a component keeps its mean and covariance.
const minCount = 2

// Update is the M step: it sets weights, means and covariances to their most likely values. No
// covariance falls below the diagonal matrix floor in any direction. A component with fewer than
// two frames keeps its mean and covariance; with no frames at all, nothing changes.
func (m *Mixture) Update(s *Stats, floor []float32) error {
	if err := m.Validate(); err != nil {
		return err
	}
	if s == nil || s.shape != m.shape() || len(s.sums) != m.Len()*s.shape.Terms() || len(floor) != m.Dim {
		return errStatsSize
	}
	total, squares := 0.0, s.shape.Squares()
	for k := range m.Len() {
		total += s.Count(k)
	}
	mean := make([]float64, m.Dim)
	for k := 0; k < m.Len() && total > 0; k++ {
		count := s.Count(k)
		sums := s.sums[k*s.shape.Terms():]
		covariance := m.Covariance(k)
		m.Weights[k] = float32(max(count/total, 1e-12))
		if count < minCount {
			continue
		}
		for i := range mean {
			mean[i] = sums.At(squares+i) / count
			m.Mean(k)[i] = float32(mean[i])
			if !m.Full {
				covariance[i] = max(float32(sums.At(i)/count-mean[i]*mean[i]), floor[i], gauss.MinVariance)
			}
			for j := 0; m.Full && j <= i; j++ {
				covariance[vec.Packed(i, j)] = float32(sums.At(vec.Packed(i, j))/count - mean[i]*mean[j])
			}
		}
		if m.Full {
			floorCovariance(covariance, floor)
		}
	}
	return nil
}

// floorCovariance raises the eigenvalues to one in the space where the floor is the identity.
func floorCovariance(packed, floor []float32) {
	n := len(floor)
	s := gauss.Unpack(packed, n)
	scale := make([]float64, n)
	for i := range n {
		scale[i] = math.Sqrt(float64(max(floor[i], gauss.MinVariance)))
		for j := range i + 1 {
			s.SetSym(i, j, s.At(i, j)/(scale[i]*scale[j]))
		}
	}
	values, vectors, _ := eigen(s)
	for k, value := range values {
		if value < 1 {
			s.SymRankOne(s, 1-value, vectors.ColView(k))
		}
	}
	var scaled mat.Dense
	scaled.Apply(func(i, j int, v float64) float64 { return v * scale[i] * scale[j] }, s)
	gauss.Pack(packed, &scaled)
}
