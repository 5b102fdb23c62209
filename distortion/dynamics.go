package distortion

import "github.com/vts-speech/enhance/internal/ground/vec"

// dynamics bends a batch of static, delta and acceleration Gaussians in the bands, under the
// continuous-time approximation. [Adaptation] names the papers that the equation numbers refer to.
type dynamics struct {
	adaptation           Adaptation
	static               *moments
	speech, noise, noisy [3]gaussians
	z                    [3]gaussians // the static one is the moments' own
	l1, l2, row          []float32
	packed               []float32
}

func newDynamics(a Adaptation, x Expansion, bands int) *dynamics {
	d := &dynamics{adaptation: a, static: newMoments(x, bands), packed: vec.New(vec.Triangle(bands) * lanes),
		l1: vec.New(bands * lanes), l2: vec.New(bands * lanes), row: vec.New(bands * lanes)}
	for i := range d.speech {
		d.speech[i] = newGaussians(bands)
		d.noise[i] = newGaussians(bands)
		d.noisy[i] = newGaussians(bands)
		d.z[i] = newGaussians(bands)
	}
	d.noisy[0], d.z[0] = d.static.gaussians, d.static.z
	return d
}

func (d *dynamics) bend() {
	a := d.adaptation
	d.static.bend(d.speech[0], d.noise[0])
	f1 := d.static.derivatives[1]
	f2 := d.static.derivatives[2]
	meanSlope, meanBend, slope := f1, f2, f1
	if a == SIMP || a == MIX {
		d.expectShares()
		meanSlope, meanBend = d.l1, d.l2
	}
	if a == SIMP {
		slope = d.l1
	}
	vec.Affine(d.row, slope, -1, 1)
	for i := 1; i <= 2; i++ {
		vec.Sub(d.z[i].mean, d.noise[i].mean, d.speech[i].mean)
		vec.Add(d.z[i].covariance, d.noise[i].covariance, d.speech[i].covariance)
		copy(d.noisy[i].mean, d.speech[i].mean)
		vec.MulAdd(d.noisy[i].mean, meanSlope, d.z[i].mean)
		firstOrder(d.noisy[i].covariance, d.speech[i].covariance, d.noise[i].covariance, d.row, slope)
	}
	delta := d.z[1]
	if a >= VTSMean { // sVTS eq. 23, CT eq. 26
		diagonal(d.row, delta.covariance)
		vec.MulAdd(d.row, delta.mean, delta.mean)
		vec.MulAdd(d.noisy[2].mean, meanBend, d.row)
	}
	switch a {
	case SVTS, MIX: // sVTS eqs 21, 24 and 26
		d.addProduct(d.noisy[1], d.z[0], delta, 1, 1, f2)
		d.addProduct(d.noisy[2], d.z[0], d.z[2], 1, 1, f2)
		d.addProduct(d.noisy[2], delta, delta, 2, 4, f2)
	case SIMP: // CT eq. 40
		d.addProduct(d.noisy[2], delta, delta, 2, 4, d.l2)
	}
}

// addProduct adds Σa ∘ (s·Σb + t·μb·μbᵀ) ∘ ccᵀ to a covariance.
func (d *dynamics) addProduct(dst, a, b gaussians, s, t float32, c []float32) {
	vec.Affine(d.packed, b.covariance, s, 0)
	vec.Affine(d.row, b.mean, t, 0)
	vec.AddOuter(d.packed, d.row, b.mean)
	vec.Mul(d.packed, d.packed, a.covariance)
	vec.AddScaledOuter(dst.covariance, d.packed, c, c)
}

// expectShares sets L1 ≈ 1/E[1 + e^−z] and L2 ≈ 1/E[e^z + 2 + e^−z] (CT eqs 33, 34 and 38).
func (d *dynamics) expectShares() {
	gamma := d.static.gamma()
	vec.Affine(d.row, d.static.zVariance, gamma*gamma/2, 0)
	vec.AddScaled(d.l1, d.row, -gamma, d.z[0].mean)
	vec.AddScaled(d.l2, d.row, gamma, d.z[0].mean)
	for _, l := range [...][]float32{d.l1, d.l2} {
		vec.Clamp(l, l, -20, 20)
		vec.Exp(l, l)
		vec.Affine(l, l, 1, 1)
	}
	vec.Add(d.l2, d.l2, d.l1)
	vec.Fill(d.row, 1)
	vec.Div(d.l1, d.row, d.l1)
	vec.Div(d.l2, d.row, d.l2)
	vec.Affine(d.l2, d.l2, gamma, 0)
}
