package gauss

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Unpack returns a packed symmetric matrix as a gonum one.
func Unpack[F float32 | float64](packed []F, n int) *mat.SymDense {
	s := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			s.SetSym(i, j, float64(packed[vec.Packed(i, j)]))
		}
	}
	return s
}

// Pack stores the lower triangle of a matrix in dst.
func Pack(dst []float32, m mat.Matrix) {
	n, _ := m.Dims()
	for i := range n {
		for j := range i + 1 {
			dst[vec.Packed(i, j)] = float32(m.At(i, j))
		}
	}
}

// Cosines returns the first k rows of the orthonormal n-point DCT, whose pseudo-inverse is its transpose.
func Cosines(k, n int) *mat.Dense {
	c := mat.NewDense(k, n, nil)
	for i := range k {
		for j := range n {
			c.Set(i, j, math.Sqrt(float64(min(i+1, 2))/float64(n))*math.Cos(math.Pi*float64(i)*(float64(j)+0.5)/float64(n)))
		}
	}
	return c
}

// Shrink moves a packed covariance Σ a share of the way to Cᵀ·diag(CΣCᵀ)·C, the covariance that is
// diagonal in the cepstra of the orthonormal basis C and has nothing outside them.
func Shrink(packed []float32, basis *mat.Dense, share float64) {
	k, n := basis.Dims()
	variances := make([]float64, k)
	for c := range variances {
		row := basis.RawRowView(c)
		for i := range n {
			line := packed[vec.Triangle(i):]
			sum := row[i] * float64(line[i]) / 2
			for j, v := range row[:i] {
				sum += v * float64(line[j])
			}
			variances[c] += 2 * row[i] * sum
		}
	}
	vec.Affine(packed, packed, float32(1-share), 0)
	for c, variance := range variances {
		row := basis.RawRowView(c)
		for i := range n {
			line := packed[vec.Triangle(i):]
			scale := share * variance * row[i]
			for j, v := range row[:i+1] {
				line[j] += float32(scale * v)
			}
		}
	}
}

// Congruence returns the matrix that takes a packed symmetric S to the packed A·S·Aᵀ.
func Congruence(a mat.Matrix) []float32 {
	rows, cols := a.Dims()
	dense := mat.DenseCopyOf(a)
	width := vec.Triangle(cols)
	linear := make([]float32, vec.Triangle(rows)*width)
	for i := range rows {
		for j := range i + 1 {
			line := linear[vec.Packed(i, j)*width:]
			for p, u := range dense.RawRowView(i) {
				for q, v := range dense.RawRowView(j) {
					line[vec.Packed(p, q)] += float32(u * v)
				}
			}
		}
	}
	return linear
}
