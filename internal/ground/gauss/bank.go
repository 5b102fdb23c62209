// Package gauss scores frames against many Gaussians at once. A Gaussian's log density is linear in
// the terms (yyᵀ, y, 1), so a block of frames is one matrix product.
package gauss

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	lanes = vec.Lanes
	panel = 2 * lanes // Gaussians whose coefficients lie together

	// MinVariance is the least conditional variance that scoring accepts.
	MinVariance = 1e-4
	// Never is the log density of a Gaussian that is only padding.
	Never = -1e30
)

// Shape is the size and kind of a covariance.
type Shape struct {
	Dim  int
	Full bool
}

// Squares returns the number of second-order terms: a packed triangle or a diagonal.
func (s Shape) Squares() int {
	if s.Full {
		return vec.Triangle(s.Dim)
	}
	return s.Dim
}

// Terms returns the number of terms in (yyᵀ, y, 1).
func (s Shape) Terms() int { return s.Squares() + s.Dim + 1 }

// Expander is the scratch space in which frames become terms.
type Expander struct{ y, terms []float32 }

// Expand returns a batch with the terms of n ≤ vec.Lanes frames, less centre if that is given.
func (e *Expander) Expand(s Shape, frames []float32, stride, n int, centre []float32) []float32 {
	e.y = vec.Zeroed(e.y, (s.Dim+1)*lanes)
	e.terms = vec.Zeroed(e.terms, s.Terms()*lanes)
	vec.Transpose(e.y, lanes, frames, stride, n, s.Dim)
	if centre != nil {
		vec.Sub(e.y[:s.Dim*lanes], e.y, centre)
	}
	vec.Fill(e.y[s.Dim*lanes:], 1)
	if s.Full {
		vec.AddOuter(e.terms, e.y, e.y)
	} else {
		vec.Mul(e.terms[:s.Dim*lanes], e.y, e.y)
		copy(e.terms[s.Dim*lanes:], e.y)
	}
	return e.terms
}

// Bank holds Gaussians as coefficients of the terms. They are taken about a centre, since terms far
// from zero would cancel in float32. Goroutines may score with one Bank at once.
type Bank struct {
	Shape
	Width        int       // Gaussians, padded to a multiple of vec.Lanes
	Centre       []float32 // as a batch
	coefficients []float32
}

// Reset sizes the bank for count Gaussians, which must then be set.
func (b *Bank) Reset(s Shape, count int, centre []float32) {
	b.Shape, b.Width = s, vec.Pad(count)
	b.Centre = vec.Resize(b.Centre, s.Dim*lanes)
	b.coefficients = vec.Resize(b.coefficients, (b.Width+lanes)*s.Terms())
	vec.Broadcast(b.Centre, centre[:s.Dim])
}

func (b *Bank) row(batch, term int) *vec.Row {
	return vec.At(b.coefficients, (batch/2*b.Terms()+term)*2+batch%2)
}

// SetSwept sets a batch of full Gaussians from the result of [vec.Sweep] on their covariances and
// centred means. The constant is the log weight less half the log determinant.
func (b *Bank) SetSwept(batch int, swept, constant []float32) {
	for term := range b.Terms() {
		*b.row(batch, term) = *vec.At(swept, term)
	}
	for i := range b.Dim + 1 {
		row := b.row(batch, vec.Packed(i, i))[:]
		vec.Affine(row, row, 0.5, 0)
	}
	last := b.row(batch, b.Terms()-1)[:]
	vec.Add(last, last, constant)
}

// Normalizer turns the log determinants of n-dimensional Gaussians into their log normalisers, in place.
func Normalizer(logDet []float32, n int) {
	vec.Affine(logDet, logDet, -0.5, -0.5*float32(n)*float32(math.Log(2*math.Pi)))
}

// SetDiagonal sets a batch of diagonal Gaussians. It overwrites means and variances.
func (b *Bank) SetDiagonal(batch int, means, variances, logWeights []float32) {
	last := b.row(batch, 2*b.Dim)[:]
	clear(last)
	vec.Sub(means, means, b.Centre)
	vec.Floor(variances, variances, MinVariance)
	for i := range b.Dim {
		mean := vec.At(means, i)[:]
		variance := vec.At(variances, i)[:]
		square := b.row(batch, i)[:]
		linear := b.row(batch, b.Dim+i)[:]
		vec.Fill(square, -0.5)
		vec.Div(square, square, variance)
		vec.Div(linear, mean, variance)
		vec.MulAdd(last, linear, mean)
		vec.Log(variance, variance)
		vec.Add(last, last, variance)
	}
	Normalizer(last, b.Dim)
	vec.Add(last, last, logWeights)
}

// Score sets n rows of dst, Width wide, to the weighted log densities of frames.
func (b *Bank) Score(dst, frames []float32, stride, n int, e *Expander) {
	k := b.Terms()
	for t := 0; t < n; t += lanes {
		rows := min(lanes, n-t)
		terms := vec.Columns(e.Expand(b.Shape, frames[t*stride:], stride, rows, b.Centre), lanes)
		for j := 0; j < b.Width; j += panel {
			vec.Product(dst[t*b.Width+j:], b.Width, terms, b.coefficients[j*k:], panel, rows, k, min(panel, b.Width-j))
		}
	}
}

// Gather sets the lanes of dst to rows [16·batch, 16·batch+16) of a matrix. Missing rows repeat the last.
func Gather(dst, matrix []float32, width, batch int) {
	rows := min(lanes, len(matrix)/width-batch*lanes)
	vec.Transpose(dst, lanes, matrix[batch*lanes*width:], width, rows, width)
	for i := 0; rows < lanes && i < width; i++ {
		row := vec.At(dst, i)
		vec.Fill(row[rows:], row[rows-1])
	}
}
