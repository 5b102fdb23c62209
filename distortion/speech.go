package distortion

import (
	"errors"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Domain is where the Gaussians live. The zero value is the bands, with full covariances.
type Domain struct {
	// Cepstra, if positive, keeps only so many cepstra; bands are reached through C⁺ (eqs 6–13).
	// Clean speech and noise are then diagonal in the cepstra.
	Cepstra int
	// Diagonal makes clean speech, noise and noisy speech diagonal, in the cepstra if there are any.
	Diagonal bool
}

// Speech is a model of clean speech, prepared for one expansion and domain. Goroutines may share it.
type Speech struct {
	expansion Expansion
	domain    Domain
	dim       int
	stride    int // of a row that holds a frame and a 1
	count     int
	width     int // count, padded

	clean                 *gmm.Mixture // within the domain
	weights, centre       []float32
	means                 []float32 // rows
	covariances           []float32 // dim rows for each component
	batches               []gaussians
	precisions            func() []float32 // Σx⁻¹, packed, for each component
	transitions, reversed []float32        // padded rows, from and to each component

	basis         *mat.Dense // C, orthonormal: nothing depends on which basis spans the cepstra
	projector     []float32  // C⁺C, in rows
	toCepstra     []float32  // takes a packed [Σ μ; μᵀ c] to the cepstra
	fromCepstra   []float32  // and a swept one back
	noiseSmoother *mat.Dense
}

// NewSpeech prepares a mixture with full covariances over log band powers. The transitions between
// its components, row by row, are optional.
func NewSpeech(clean *gmm.Mixture, transitions []float32, x Expansion, d Domain) (*Speech, error) {
	if err := errors.Join(clean.Validate(), x.validate()); err != nil {
		return nil, err
	}
	dim, count := clean.Dim, clean.Len()
	switch {
	case !clean.Full:
		return nil, errors.New("the model of clean speech needs full covariances")
	case d.Cepstra < 0 || d.Cepstra > dim:
		return nil, fmt.Errorf("%d cepstra cannot come from %d bands", d.Cepstra, dim)
	case len(transitions) > 0 && len(transitions) != count*count:
		return nil, errors.New("the transitions do not match the components")
	}
	s := &Speech{expansion: x, domain: d, dim: dim, stride: vec.Pad(dim + 1), count: count, width: vec.Pad(count),
		noiseSmoother: gauss.Cosines(dim, dim)}
	if d.Cepstra > 0 {
		s.prepareCepstra()
	}
	clean = clean.Clone()
	s.clean = clean
	s.weights = vec.New(s.width)
	s.means = vec.New(count * s.stride)
	s.covariances = vec.New(count * dim * s.stride)
	vec.Affine(s.weights[:count], clean.Weights, 1/vec.Sum(clean.Weights), 0)
	for m := range count {
		mean := clean.Mean(m)
		covariance := clean.Covariance(m)
		if x.Alpha > 0 {
			toGenLog(mean, covariance, x.Alpha)
		}
		s.Project(mean)
		s.restrict(covariance)
		copy(s.means[m*s.stride:], mean)
		square := s.covariances[m*dim*s.stride:]
		for i := range dim {
			for j, v := range covariance[vec.Triangle(i):][:i+1] {
				square[i*s.stride+j], square[j*s.stride+i] = v, v
			}
		}
	}
	for b := range s.width / lanes {
		batch := newGaussians(dim)
		gauss.Gather(batch.mean, clean.Means, dim, b)
		gauss.Gather(batch.covariance, clean.Covariances, vec.Triangle(dim), b)
		s.batches = append(s.batches, batch)
	}
	s.centre = clean.Centre()
	s.precisions = sync.OnceValue(s.invertCovariances)
	if len(transitions) > 0 {
		s.transitions = vec.New(s.width * s.width)
		s.reversed = vec.New(s.width * s.width)
		vec.Transpose(s.reversed, s.width, transitions, count, count, count)
		vec.Floor(s.reversed, s.reversed, 1e-8)
		vec.Transpose(s.transitions, s.width, s.reversed, s.width, s.width, s.width)
	}
	return s, nil
}

func (s *Speech) prepareCepstra() {
	k := s.domain.Cepstra
	s.basis = gauss.Cosines(k, s.dim)
	var projector mat.Dense
	projector.Mul(s.basis.T(), s.basis)
	s.projector = vec.Convert[float32](projector.RawMatrix().Data)
	augmented := mat.NewDense(k+1, s.dim+1, nil)
	augmented.Copy(s.basis)
	augmented.Set(k, s.dim, 1)
	s.toCepstra = gauss.Congruence(augmented)
	s.fromCepstra = gauss.Congruence(augmented.T())
}

// Project smooths frames, in place, to what the domain's cepstra can hold.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func (s *Speech) Project(frames []float32) {
	if s.basis == nil {
		return
	}
	frame := make([]float32, s.dim)
	for ; len(frames) >= s.dim; frames = frames[s.dim:] {
		copy(frame, frames)
		for i := range frame {
			frames[i] = vec.Dot(frame, s.projector[i*s.dim:])
		}
	}
}

// restrict gives a packed covariance the form that the domain asks of speech and noise.
func (s *Speech) restrict(covariance []float32) {
	switch {
	case s.basis != nil:
		gauss.Shrink(covariance, s.basis, 1)
	case s.domain.Diagonal:
		for i := range s.dim {
			clear(covariance[vec.Triangle(i):][:i])
		}
	}
}

// inverter is the scratch space for inverting batches of covariances within the domain.
type inverter struct{ packed, cepstral, logDet, scratch []float32 }

func (s *Speech) newInverter() inverter {
	return inverter{vec.New(vec.Triangle(s.dim+1) * lanes), vec.New(vec.Triangle(s.domain.Cepstra+1) * lanes),
		vec.New(lanes), vec.New(2 * (s.dim + 1) * lanes)}
}

// invert sweeps v.packed, and sets v.logDet to the log normalisers. In the cepstral domain the
// precision comes back as Cᵀ(CΣCᵀ)⁻¹C, so that the rest of the engine needs only bands.
func (s *Speech) invert(v inverter) {
	packed, n := v.packed, s.dim
	large := len(v.packed) / lanes
	small := len(v.cepstral) / lanes
	if s.basis != nil {
		packed, n = v.cepstral, s.domain.Cepstra
		vec.Product(packed, lanes, vec.Rows(s.toCepstra, large), v.packed, lanes, small, large, lanes)
	}
	for i := 0; s.domain.Diagonal && i < n; i++ {
		clear(packed[vec.Triangle(i)*lanes:][:i*lanes])
	}
	vec.Sweep(packed, n, gauss.MinVariance, v.logDet, v.scratch)
	gauss.Normalizer(v.logDet, n)
	if s.basis != nil {
		vec.Product(v.packed, lanes, vec.Rows(s.fromCepstra, small), packed, lanes, large, small, lanes)
	}
}

func (s *Speech) invertCovariances() []float32 {
	size := vec.Triangle(s.dim)
	v := s.newInverter()
	precisions := make([]float32, s.width*size)
	for b, batch := range s.batches {
		clear(v.packed)
		copy(v.packed, batch.covariance)
		s.invert(v)
		vec.Transpose(precisions[b*lanes*size:], size, v.packed, lanes, size, lanes)
	}
	vec.Affine(precisions, precisions, -1, 0)
	return precisions
}

// ChannelOf is the channel estimate of Loweimi, Barker and Hain (eq. 20): the ratio of the frames'
// mean to the model's, both of powers raised to Alpha. Without Alpha it is the difference of mean logs.
func (s *Speech) ChannelOf(frames []float32) []float32 {
	alpha := max(s.expansion.Alpha, 1e-6)
	offset, total := make([]float32, s.dim), 0.0
	for _, w := range s.weights {
		total += float64(w)
	}
	for i := range offset {
		heard, clean, n := 0.0, 0.0, len(frames)/s.dim
		for t := range n {
			heard += math.Exp(alpha*float64(frames[t*s.dim+i])) / float64(n)
		}
		for m, w := range s.weights[:s.count] {
			clean += float64(w) * math.Exp(alpha*float64(s.means[m*s.stride+i]-s.centre[i]))
		}
		offset[i] = float32(math.Log(max(heard, 1e-300)*total/clean)/alpha) - s.centre[i]
	}
	s.Project(offset)
	return offset
}
