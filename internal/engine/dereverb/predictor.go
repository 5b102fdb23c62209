package dereverb

import (
	"math"
	"math/cmplx"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A frame is predicted from those firstLag to lastLag before it: 16 to 376 ms. Starting two frames
// back scored better on the development set than the usual three.
const (
	firstLag, lastLag = 2, 47
	lags              = lastLag + 1
	taps              = lags - firstLag
	// loading is added to the diagonal of the correlations, as a share of its mean. float32 sums need it.
	loading = 1e-4
)

// series is one bin over time. Index lastLag is the block's first frame.
type series struct{ re, im []float32 }

// correlations holds Σ w[t]·x[t−i]·conj(x[t−i−d]) for i+d < lags: in column i, the real part
// in row 2d and the imaginary part in row 2d+1.
type correlations [2 * lags * lags]float32

// filter holds the weight of each lag from firstLag.
type filter [taps]complex128

// workspace is one goroutine's scratch space.
type workspace struct {
	weights, products, padded []float32
	factor                    [taps][taps]complex128
}

// pieceFrames keeps the products of all lags within the cache.
const pieceFrames = 192

// correlate adds a block's weighted correlations. The product x[u]·conj(x[u−d]) does not depend on
// the weights, and meets w[u+i] for every i, so all are one matrix product with a sliding view of w.
func (s *workspace) correlate(c *correlations, x series, weights []float32) {
	s.padded = vec.Zeroed(s.padded, len(weights)+2*lags)
	copy(s.padded[lastLag:], weights)
	s.products = vec.Resize(s.products, 2*vec.Lanes*pieceFrames)
	for from := 0; from < len(x.re); from += pieceFrames {
		to := min(from+pieceFrames, len(x.re))
		for first := 0; first < lags; first += vec.Lanes {
			clear(s.products)
			for k := range vec.Lanes {
				s.multiply(k, x, from, to, first+k)
			}
			vec.AddProduct(c[2*first*lags:], lags, vec.Rows(s.products, pieceFrames), s.padded[from:], 1, 2*vec.Lanes, to-from, lags-first)
		}
	}
}

// multiply sets a pair of rows of the products to x[u]·conj(x[u−d]).
func (s *workspace) multiply(pair int, x series, from, to, d int) {
	start := max(from, d)
	if start >= to {
		return
	}
	re := s.products[2*pair*pieceFrames:][start-from : to-from]
	im := s.products[(2*pair+1)*pieceFrames:][start-from : to-from]
	vec.Mul(re, x.re[start:], x.im[start-d:])
	vec.Mul(im, x.im[start:], x.re[start-d:])
	vec.Sub(im, im, re)
	vec.Mul(re, x.re[start:], x.re[start-d:])
	vec.MulAdd(re, x.im[start:], x.im[start-d:])
}

// at returns Σ w[t]·x[t−i]·conj(x[t−j]) for i ≤ j.
func (c *correlations) at(i, j int) complex128 {
	return complex(float64(c[2*(j-i)*lags+i]), float64(c[(2*(j-i)+1)*lags+i]))
}

// eliminate factors the normal equations by Cholesky, and returns their right side after the forward
// substitution. The square of each of its values is the weighted power that a lag explains beyond the
// lags before it. It fails if there is nothing to predict from.
func (s *workspace) eliminate(c *correlations) (z filter, ok bool) {
	mean := 0.0
	for i := range taps {
		mean += real(c.at(firstLag+i, firstLag+i)) / taps
	}
	for i := range taps {
		row := s.factor[i][:i+1]
		for j := range row {
			sum := c.at(firstLag+j, firstLag+i)
			for k, v := range s.factor[j][:j] {
				sum -= row[k] * cmplx.Conj(v)
			}
			if j < i {
				row[j] = sum * s.factor[j][j]
				continue
			}
			pivot := real(sum) + loading*mean
			if !(pivot > 0) {
				return z, false
			}
			row[i] = complex(1/math.Sqrt(pivot), 0) // the diagonal is kept inverted
		}
		z[i] = c.at(0, firstLag+i)
		for k, v := range row[:i] {
			z[i] -= v * z[k]
		}
		z[i] *= row[i]
	}
	return z, true
}

// solve returns the filter with the least weighted error, or one of zeros.
func (s *workspace) solve(c *correlations) filter {
	g, ok := s.eliminate(c)
	if !ok {
		return filter{}
	}
	for i := taps - 1; i >= 0; i-- {
		g[i] *= s.factor[i][i]
		for k, v := range s.factor[i][:i] {
			g[k] -= cmplx.Conj(v) * g[i]
		}
	}
	return g
}

// predict sets echo, which has no history, to the filter's prediction of a block.
func (g *filter) predict(echo, x series) {
	clear(echo.re)
	clear(echo.im)
	if *g == (filter{}) {
		return
	}
	for i, weight := range g {
		from := lastLag - firstLag - i
		re, im := float32(real(weight)), float32(imag(weight))
		vec.AddScaled(echo.re, echo.re, re, x.re[from:])
		vec.AddScaled(echo.re, echo.re, -im, x.im[from:])
		vec.AddScaled(echo.im, echo.im, re, x.im[from:])
		vec.AddScaled(echo.im, echo.im, im, x.re[from:])
	}
}
