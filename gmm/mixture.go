// Package gmm holds Gaussian mixtures with diagonal or full covariances: scoring, statistics that
// can be merged, the EM update, splitting, and the model file.
//
// Frames are flat slices of Dim values each.
//
// Most programs need only package enhance. This one is for those that build their own methods
// or recognizers from its parts.
package gmm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Limits on a mixture.
const (
	MaxDim        = 1024
	MaxComponents = 1 << 20
)

// Mixture is a weighted set of Gaussians.
type Mixture struct {
	Dim         int
	Full        bool
	Weights     []float32
	Means       []float32
	Covariances []float32 // for each component its variances or, if Full, its lower triangle row by row
}

// New returns one Gaussian at the origin with unit variances, from which training can start.
func New(dim int, full bool) *Mixture {
	dim = max(dim, 0)
	m := &Mixture{Dim: dim, Full: full, Weights: []float32{1}, Means: make([]float32, dim)}
	m.Covariances = make([]float32, m.shape().Squares())
	for i := range dim {
		m.Covariances[m.diagonal(i)] = 1
	}
	return m
}

func (m *Mixture) shape() gauss.Shape { return gauss.Shape{Dim: m.Dim, Full: m.Full} }

func (m *Mixture) diagonal(i int) int {
	if m.Full {
		return vec.Packed(i, i)
	}
	return i
}

// Len returns the number of components.
func (m *Mixture) Len() int { return len(m.Weights) }

// Mean returns a view of component k's mean.
func (m *Mixture) Mean(k int) []float32 { return m.Means[k*m.Dim:][:m.Dim] }

// Covariance returns a view of component k's part of Covariances.
func (m *Mixture) Covariance(k int) []float32 {
	n := m.shape().Squares()
	return m.Covariances[k*n:][:n]
}

// Clone returns a copy that shares nothing.
func (m *Mixture) Clone() *Mixture {
	return &Mixture{m.Dim, m.Full, slices.Clone(m.Weights), slices.Clone(m.Means), slices.Clone(m.Covariances)}
}

// Validate reports sizes that disagree and values that no mixture has.
func (m *Mixture) Validate() error {
	switch {
	case m == nil:
		return errors.New("no mixture")
	case m.Dim < 1 || m.Dim > MaxDim || m.Len() < 1 || m.Len() > MaxComponents:
		return fmt.Errorf("%d components of %d dimensions is outside the limits, %d and %d", m.Len(), m.Dim, MaxComponents, MaxDim)
	case len(m.Means) != m.Len()*m.Dim || len(m.Covariances) != m.Len()*m.shape().Squares():
		return errors.New("the mixture's weights, means and covariances differ in number")
	case !vec.Finite(m.Weights) || !vec.Finite(m.Means) || !vec.Finite(m.Covariances):
		return errors.New("the mixture holds a NaN or an infinity")
	case slices.Min(m.Weights) < 0 || slices.Max(m.Weights) == 0:
		return errors.New("the mixture's weights are negative or all zero")
	}
	for k := range m.Len() {
		for i := range m.Dim {
			if m.Covariance(k)[m.diagonal(i)] <= 0 {
				return fmt.Errorf("component %d has a variance that is not positive", k)
			}
		}
	}
	return nil
}

// Centre returns the mean of the whole mixture.
func (m *Mixture) Centre() []float32 {
	centre := make([]float32, m.Dim)
	total := vec.Sum(m.Weights)
	for k, w := range m.Weights {
		vec.AddScaled(centre, centre, w/total, m.Mean(k))
	}
	return centre
}

// Split grows the mixture to n components, at most doubling it at a time. The heaviest components
// each become two, moved apart along their widest direction (for diagonal ones, along every axis).
func (m *Mixture) Split(n int) {
	for m.Len() < min(n, MaxComponents) && m.Len() > 0 {
		order := make([]int, m.Len())
		for k := range order {
			order[k] = k
		}
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(m.Weights[b], m.Weights[a]) })
		for _, k := range order[:min(len(order), n-m.Len())] {
			step := m.splitStep(k)
			m.Weights[k] /= 2
			m.Weights = append(m.Weights, m.Weights[k])
			m.Means, m.Covariances = append(m.Means, m.Mean(k)...), append(m.Covariances, m.Covariance(k)...)
			vec.Add(m.Mean(k), m.Mean(k), step)
			vec.Sub(m.Mean(m.Len()-1), m.Mean(m.Len()-1), step)
		}
	}
}

func (m *Mixture) splitStep(k int) []float32 {
	step := make([]float32, m.Dim)
	if !m.Full {
		vec.Sqrt(step, m.Covariance(k))
		vec.Affine(step, step, 0.2, 0)
	} else if values, vectors, ok := eigen(gauss.Unpack(m.Covariance(k), m.Dim)); ok {
		for i := range step {
			step[i] = float32(0.7 * math.Sqrt(max(values[m.Dim-1], 0)) * vectors.At(i, m.Dim-1))
		}
	}
	return step
}

// eigen returns rising eigenvalues, and eigenvectors as columns.
func eigen(s *mat.SymDense) (values []float64, vectors *mat.Dense, ok bool) {
	var e mat.EigenSym
	if !e.Factorize(s, true) {
		return nil, nil, false
	}
	vectors = &mat.Dense{}
	e.VectorsTo(vectors)
	return e.Values(nil), vectors, true
}
