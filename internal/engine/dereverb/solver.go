package dereverb

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// loading is added to the diagonal of the correlations, as a share of its mean. float32 sums need it.
	loading = 1e-4
	// The diagonal also gets priorWeight at the first lag, and e times as much for every priorLags more. That is
	// a prior of an echo that dies away, and keeps a few seconds of sound from fitting the far lags to chance.
	priorWeight, priorLags = 30, 12
	// unknowns counts the frame to predict, at index 0, and then the lags from firstLag.
	unknowns = taps + 1
)

// equations holds the normal equations of vec.Lanes bins: Σ w[t]·conj(xᵢ)·xⱼ, as a batch of packed matrices.
type equations struct {
	re, im [unknowns * (unknowns + 1) / 2 * vec.Lanes]float32
}

func lagOf(unknown int) int {
	if unknown == 0 {
		return 0
	}
	return firstLag + unknown - 1
}

// set takes one bin's correlations. Lags from reach on get none, and so the prior gives them no weight.
func (e *equations) set(lane int, c *correlations, reach int) {
	at := lane
	for i := range unknowns {
		for j := range i + 1 {
			e.re[at], e.im[at] = 0, 0
			if lagOf(i) < reach {
				e.re[at], e.im[at] = c.at(lagOf(j), lagOf(i))
			}
			at += vec.Lanes
		}
	}
}

// add sets e += share·other.
func (e *equations) add(share float32, other *equations) {
	vec.AddScaled(e.re[:], e.re[:], share, other.re[:])
	vec.AddScaled(e.im[:], e.im[:], share, other.im[:])
}

// row returns the elements of row i up to the diagonal, which is real.
func (e *equations) row(i int) (before series, diagonal []float32) {
	from, to := vec.Packed(i, 0)*vec.Lanes, vec.Packed(i, i)*vec.Lanes
	return series{e.re[from:to], e.im[from:to]}, e.re[to : to+vec.Lanes]
}

// solver finds the filters with the least weighted error, by Gaussian elimination. The matrices are
// Hermitian and positive definite, so that takes only one triangle and no pivoting.
type solver struct {
	equations
	u, v, gRe, gIm [unknowns * vec.Lanes]float32
}

// solve sets a filter for each lane, and spoils the equations.
func (s *solver) solve(filters []filter) {
	least := s.regularize()
	for k := taps; k > 0; k-- {
		s.eliminate(k, least[:])
	}
	s.substitute()
	for lane := range filters {
		for k := 1; k <= taps; k++ {
			filters[lane].re[taps-k] = s.gRe[k*vec.Lanes+lane]
			filters[lane].im[taps-k] = s.gIm[k*vec.Lanes+lane]
		}
	}
}

// regularize adds the loading and the prior to the diagonal, and returns a bound that no pivot is under.
func (s *solver) regularize() (load vec.Row) {
	for k := 1; k <= taps; k++ {
		_, diagonal := s.row(k)
		vec.AddScaled(load[:], load[:], loading/taps, diagonal)
	}
	for k := 1; k <= taps; k++ {
		_, diagonal := s.row(k)
		vec.Add(diagonal, diagonal, load[:])
		vec.Affine(diagonal, diagonal, 1, float32(prior(lagOf(k))))
	}
	vec.Affine(load[:], load[:], 1, priorWeight)
	return load
}

func prior(lag int) float64 { return priorWeight * math.Exp(float64(lag-firstLag)/priorLags) }

// eliminate takes unknown k out of the rows above it, and divides its own row by its diagonal:
// a(i, j) −= conj(a(k, i))·a(k, j)/a(k, k).
func (s *solver) eliminate(k int, least []float32) {
	row, diagonal := s.row(k)
	u, v := s.u[:len(row.re)], s.v[:len(row.re)]
	var inverse vec.Row
	for lane := range inverse {
		inverse[lane] = 1 / max(diagonal[lane], least[lane])
	}
	for i := range k {
		*vec.At(v, i) = inverse
	}
	vec.Mul(u, row.re, v)
	vec.Mul(v, row.im, v)
	vec.AddOuter(s.im[:], v, row.re)
	vec.Affine(u, u, -1, 0)
	vec.Affine(v, v, -1, 0)
	vec.AddOuter(s.im[:], u, row.im)
	vec.AddOuter(s.re[:], u, row.re)
	vec.AddOuter(s.re[:], v, row.im)
	vec.Affine(row.re, u, -1, 0)
	vec.Affine(row.im, v, -1, 0)
}

// substitute finds the weights from the first on: g[k] = −Σ row[j]·g[j] over j < k, where g[0] = −1.
func (s *solver) substitute() {
	minusOne := everywhere(-1)
	vec.Fill(s.gRe[:vec.Lanes], -1)
	clear(s.gIm[:vec.Lanes])
	for k := 1; k <= taps; k++ {
		row, _ := s.row(k)
		re, im := s.u[:len(row.re)], s.v[:len(row.re)]
		vec.Mul(re, row.re, s.gRe[:])
		vec.Mul(im, row.im, s.gIm[:])
		vec.Sub(re, re, im)
		vec.Mul(im, row.re, s.gIm[:])
		vec.MulAdd(im, row.im, s.gRe[:])
		vec.Product(s.gRe[k*vec.Lanes:], vec.Lanes, minusOne, re, vec.Lanes, 1, k, vec.Lanes)
		vec.Product(s.gIm[k*vec.Lanes:], vec.Lanes, minusOne, im, vec.Lanes, 1, k, vec.Lanes)
	}
}
