package distortion

import (
	"cmp"
	"errors"
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// MaxOrder is the highest order whose derivatives float32 still evaluates.
const MaxOrder = 12

// Expansion says how the moments of noisy speech are approximated.
type Expansion struct {
	// Order is that of the Taylor series of ln(1 + e^z) in z = n − x − h.
	Order int
	// MeanOnly keeps the covariances at first order.
	MeanOnly bool
	// Spread is the α of the tridiagonal correction to the covariance of z (Bu et al., "A novel
	// dynamic parameters calculation approach for model compensation", eqs 41–43).
	Spread float64
	// Alpha, if positive, expands GenLog features to first order (Loweimi, Barker and Hain, eqs 9–14).
	Alpha float64
	// Exponent is the power of the magnitudes in which speech and noise add: 2, or 0, for the papers'
	// powers, and 1 for magnitudes. With γ half of it, ln(1 + e^z) becomes ln(1 + e^γz)/γ.
	Exponent float64
}

// Limits on [Expansion.Exponent].
const minExponent, maxExponent = 0.5, 4

func (x Expansion) gamma() float32 { return float32(cmp.Or(x.Exponent, 2) / 2) }

func (x Expansion) validate() error {
	switch {
	case x.Order < 0 || x.Order > MaxOrder:
		return errors.New("the order of the expansion must be from 0 to 12")
	case !(x.Spread >= 0 && x.Spread <= 1):
		return errors.New("the spread must be from 0 to 1")
	case x.Alpha != 0 && !(x.Alpha >= 1e-3 && x.Alpha <= 1):
		return errors.New("GenLog alpha must be from 0.001 to 1")
	case x.Exponent != 0 && !(x.Exponent >= minExponent && x.Exponent <= maxExponent):
		return errors.New("the exponent must be from 0.5 to 4")
	}
	return nil
}

// gaussians is a batch of Gaussians with packed covariances.
type gaussians struct{ mean, covariance []float32 }

func newGaussians(dim int) gaussians {
	return gaussians{vec.New(dim * lanes), vec.New(vec.Triangle(dim) * lanes)}
}

// diagonal copies the variances out of a batch of packed covariances.
func diagonal(dst, covariance []float32) {
	for i := range len(dst) / lanes {
		*vec.At(dst, i) = *vec.At(covariance, vec.Packed(i, i))
	}
}

// moments is the noisy speech of a batch of clean Gaussians.
//
// With p the Taylor polynomial and c(k) the expectation of its k-th derivative, Hermite's expansion
// gives the exact moments of y = x + p(z) for any order:
//
//	μy  = μx + c(0)
//	Σy  = Σx ∘ ggᵀ + Σn ∘ ffᵀ + Σ over k ≥ 2 of Σz^∘k ∘ c(k)c(k)ᵀ / k!
//	Σxy = Σx·diag(g),  Σny = Σn·diag(f),  where f = c(1) and g = 1 − f.
type moments struct {
	Expansion
	gaussians
	speechShare, noiseShare []float32   // g and f
	derivatives             [][]float32 // of ln(1 + e^z) at the mean of z
	z                       gaussians   // its covariance only if the expansion needs it
	zVariance               []float32

	a, b, power []float32
}

func newMoments(x Expansion, dim int) *moments {
	row := func() []float32 { return vec.New(dim * lanes) }
	m := &moments{Expansion: x, gaussians: newGaussians(dim), z: newGaussians(dim), speechShare: row(), noiseShare: row(),
		zVariance: row(), a: row(), b: row(), power: vec.New(vec.Triangle(dim) * lanes)}
	for range max(x.Order, 2) + 1 {
		m.derivatives = append(m.derivatives, row())
	}
	return m
}

// sigmoidPolynomials[k] gives the k-th derivative of ln(1 + e^z) as a polynomial in u = σ(z) − ½,
// lowest power first. They follow from du/dz = ¼ − u².
var sigmoidPolynomials = func() (p [MaxOrder + 1][]float32) {
	p[1] = []float32{0.5, 1}
	for k := 2; k <= MaxOrder; k++ {
		p[k] = make([]float32, k+1)
		for i := 1; i < k; i++ {
			p[k][i-1] += float32(i) * p[k-1][i] / 4
			p[k][i+1] -= float32(i) * p[k-1][i]
		}
	}
	return p
}()

// differentiate fills derivatives at the mean of z.
func (m *moments) differentiate() {
	const linear = 20 // beyond this, ln(1 + e^z) is 0 or z
	z, gamma := m.b, m.gamma()
	vec.Affine(z, m.z.mean, gamma, 0)
	softplus := m.derivatives[0]
	sigmoid := m.derivatives[1]
	u := m.a
	vec.Clamp(sigmoid, z, -linear, linear)
	vec.Exp(sigmoid, sigmoid)
	vec.Affine(softplus, sigmoid, 1, 1)
	vec.Div(sigmoid, sigmoid, softplus)
	vec.Log(softplus, softplus)
	vec.Affine(u, z, 1, -linear)
	vec.Floor(u, u, 0)
	vec.Add(softplus, softplus, u)
	vec.Affine(u, sigmoid, 1, -0.5)
	for k := 2; k < len(m.derivatives); k++ {
		d, p := m.derivatives[k], sigmoidPolynomials[k]
		vec.Affine(d, u, p[k], p[k-1])
		for i := k - 2; i >= 0; i-- {
			vec.Mul(d, d, u)
			vec.Affine(d, d, 1, p[i])
		}
	}
	for k := 0; gamma != 1 && k < len(m.derivatives); k++ {
		vec.Affine(m.derivatives[k], m.derivatives[k], float32(math.Pow(float64(gamma), float64(k-1))), 0)
	}
}

// expected sets dst = c(k) = Σ over j of derivative(k + 2j)·(σz²/2)^j / j!, up to an order.
func (m *moments) expected(dst []float32, k, order int) {
	clear(dst)
	for j := (order - k) / 2; j >= 0 && k <= order; j-- {
		vec.Mul(dst, dst, m.zVariance)
		vec.AddScaled(dst, m.derivatives[k+2*j], 0.5/float32(j+1), dst)
	}
}

// firstOrder sets dst = Σx ∘ ggᵀ + Σn ∘ ffᵀ.
func firstOrder(dst, speech, noise, g, f []float32) {
	clear(dst)
	vec.AddScaledOuter(dst, speech, g, g)
	vec.AddScaledOuter(dst, noise, f, f)
}

// bend computes the moments for speech, with its channel added, and noise.
func (m *moments) bend(speech, noise gaussians) {
	vec.Sub(m.z.mean, noise.mean, speech.mean)
	m.differentiate()
	if m.Alpha > 0 {
		m.bendGenLog(speech, noise)
		return
	}
	order := m.Order
	if m.MeanOnly {
		order = min(order, 1)
	}
	diagonal(m.zVariance, speech.covariance)
	diagonal(m.a, noise.covariance)
	vec.Add(m.zVariance, m.zVariance, m.a)
	m.expected(m.noiseShare, 1, order)
	if order > 1 || m.Spread > 0 {
		vec.Add(m.z.covariance, speech.covariance, noise.covariance)
	}
	if m.Spread > 0 {
		m.spread()
		m.expected(m.noiseShare, 1, order)
	}
	vec.Affine(m.speechShare, m.noiseShare, -1, 1)
	firstOrder(m.covariance, speech.covariance, noise.covariance, m.speechShare, m.noiseShare)
	if m.Spread > 0 {
		vec.AddScaledOuter(m.covariance, m.power, m.noiseShare, m.noiseShare)
	}
	for k, factorial := 2, float32(1); k <= order; k++ {
		if k == 2 {
			copy(m.power, m.z.covariance)
		}
		factorial *= float32(k)
		vec.Mul(m.power, m.power, m.z.covariance)
		m.expected(m.a, k, order)
		vec.Affine(m.b, m.a, 1/factorial, 0)
		vec.AddScaledOuter(m.covariance, m.power, m.a, m.b)
	}
	m.expected(m.mean, 0, m.Order)
	vec.Add(m.mean, m.mean, speech.mean)
	if order == 0 { // the mean still moves with noise and channel, and EM needs its slopes
		copy(m.noiseShare, m.derivatives[1])
		vec.Affine(m.speechShare, m.noiseShare, -1, 1)
	}
}

// spread moves a share of each band's covariance with its neighbours into its variance.
// It leaves the change in m.power.
func (m *moments) spread() {
	clear(m.power)
	for i := 1; i < len(m.zVariance)/lanes; i++ {
		between := vec.At(m.z.covariance, vec.Packed(i, i-1))[:]
		vec.Affine(vec.At(m.power, vec.Packed(i, i-1))[:], between, -float32(m.Spread), 0)
		for j := i - 1; j <= i; j++ {
			variance := vec.At(m.power, vec.Packed(j, j))[:]
			vec.AddScaled(variance, variance, float32(m.Spread), between)
		}
	}
	vec.Add(m.z.covariance, m.z.covariance, m.power)
	diagonal(m.zVariance, m.z.covariance)
}

// bendGenLog takes Gaussians of GenLog features whose means are given as logs (see toGenLog).
func (m *moments) bendGenLog(speech, noise gaussians) {
	alpha, softplus := float32(m.Alpha), m.derivatives[0]
	vec.Affine(m.speechShare, softplus, alpha-m.gamma(), 0)
	vec.Sub(m.noiseShare, m.z.mean, softplus)
	vec.Affine(m.noiseShare, m.noiseShare, m.gamma()-alpha, 0)
	for _, share := range [...][]float32{m.speechShare, m.noiseShare} {
		vec.Floor(share, share, -20)
		vec.Exp(share, share)
	}
	firstOrder(m.covariance, speech.covariance, noise.covariance, m.speechShare, m.noiseShare)
	vec.Add(m.mean, speech.mean, softplus)
	genLog(m.mean, alpha)
}

// genLog takes log values to (E^α − 1)/α, in place.
func genLog(x []float32, alpha float32) {
	vec.Affine(x, x, alpha, 0)
	vec.Exp(x, x)
	vec.Affine(x, x, 1/alpha, -1/alpha)
}

// toGenLog replaces a Gaussian of log values by the one with the moments of their GenLog, which are
// those of a log-normal. The mean stays a log: the one whose GenLog is the new mean.
func toGenLog(mean, covariance []float32, alpha float64) {
	for i := range mean {
		mean[i] += float32(alpha) * covariance[vec.Packed(i, i)] / 2
		for j := range i + 1 {
			c := &covariance[vec.Packed(i, j)]
			*c = float32(math.Exp(alpha*float64(mean[i]+mean[j])) * math.Expm1(alpha*alpha*float64(*c)) / (alpha * alpha))
		}
	}
}
