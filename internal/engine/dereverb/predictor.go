package dereverb

import (
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A frame is predicted from those firstLag to lastLag before it: 16 to 376 ms. Starting two frames
// back scored better on the development set than the usual three.
const (
	firstLag, lastLag = 2, 47
	lags              = lastLag + 1
	taps              = lags - firstLag
)

// series is one bin over time. Index lastLag is the block's first frame.
type series struct{ re, im []float32 }

// correlations holds Σ w[t]·x[t−i]·conj(x[t−i−d]) for i+d < lags: in column i, the real part
// in row 2d and the imaginary part in row 2d+1.
type correlations [2 * lags * lags]float32

// filter holds the weight of each lag, from lastLag down to firstLag.
type filter struct{ re, im [taps]float32 }

// workspace is one goroutine's scratch space.
type workspace struct {
	weights, products, padded []float32
	negated                   []float32 // the imaginary parts
	sums                      correlations
	solver                    solver
}

// pieceFrames keeps the products of all lags within the cache.
const pieceFrames = 192

// correlate adds a block's weighted correlations for the lags under reach, a multiple of vec.Lanes.
// The product x[u]·conj(x[u−d]) does not depend on
// the weights, and meets w[u+i] for every i, so all are one matrix product with a sliding view of w.
func (s *workspace) correlate(c *correlations, x series, weights []float32, reach int) {
	s.padded = vec.Zeroed(s.padded, len(weights)+2*lags)
	copy(s.padded[lastLag:], weights)
	s.products = vec.Resize(s.products, 2*vec.Lanes*pieceFrames)
	s.negated = vec.Resize(s.negated, len(x.im))
	vec.Affine(s.negated, x.im, -1, 0)
	for from := 0; from < len(x.re); from += pieceFrames {
		to := min(from+pieceFrames, len(x.re))
		for first := 0; first < reach; first += vec.Lanes {
			for k := range vec.Lanes {
				s.multiply(k, x, from, to, first+k)
			}
			vec.AddProduct(c[2*first*lags:], lags, vec.Rows(s.products, pieceFrames), s.padded[from:], 1, 2*vec.Lanes, to-from, reach-first)
		}
	}
}

// multiply sets a pair of rows of the products to x[u]·conj(x[u−d]).
func (s *workspace) multiply(pair int, x series, from, to, d int) {
	re := s.products[2*pair*pieceFrames:][:to-from]
	im := s.products[(2*pair+1)*pieceFrames:][:to-from]
	if from < d { // the first piece, which is longer than any lag, has nothing before it
		clear(re[:d])
		clear(im[:d])
		re, im, from = re[d:], im[d:], d
	}
	vec.Mul(re, x.re[from:], x.re[from-d:])
	vec.MulAdd(re, x.im[from:], x.im[from-d:])
	vec.Mul(im, x.im[from:], x.re[from-d:])
	vec.MulAdd(im, x.re[from:], s.negated[from-d:])
}

// at returns Σ w[t]·x[t−i]·conj(x[t−j]) for i ≤ j.
func (c *correlations) at(i, j int) (re, im float32) {
	return c[2*(j-i)*lags+i], c[(2*(j-i)+1)*lags+i]
}

// predict sets echo, which has no history and is a multiple of vec.Lanes long, to the filter's prediction of a block.
func (g *filter) predict(echo, x series) {
	var negated [taps]float32
	vec.Affine(negated[:], g.im[:], -1, 0)
	n := len(echo.re)
	vec.Product(echo.re, n, vec.Rows(g.re[:], taps), x.re, 1, 1, taps, n)
	vec.AddProduct(echo.re, n, vec.Rows(negated[:], taps), x.im, 1, 1, taps, n)
	vec.Product(echo.im, n, vec.Rows(g.re[:], taps), x.im, 1, 1, taps, n)
	vec.AddProduct(echo.im, n, vec.Rows(g.im[:], taps), x.re, 1, 1, taps, n)
}
