package distortion

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/vts-speech/enhance/gmm"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func softplus(z float64) float64 { return math.Log1p(math.Exp(z)) }

func batchOf(n Noise) gaussians {
	g := newGaussians(len(n.Mean))
	vec.Broadcast(g.mean, n.Mean)
	vec.Broadcast(g.covariance, n.Covariance)
	return g
}

func firstLane(batch []float32) (lane []float32) {
	for row := range slices.Chunk(batch, lanes) {
		lane = append(lane, row[0])
	}
	return lane
}

func bent(x Expansion, speech, noise Noise) *moments {
	m := newMoments(x, len(speech.Mean))
	m.bend(batchOf(speech), batchOf(noise))
	return m
}

func normal(n Noise, rng *rand.Rand) *distmv.Normal {
	d, ok := distmv.NewNormal(vec.Convert[float64](n.Mean), gauss.Unpack(n.Covariance, len(n.Mean)), rng)
	if !ok {
		panic("the covariance is not positive")
	}
	return d
}

func scaled(n Noise, s float32) Noise {
	c := slices.Clone(n.Covariance)
	vec.Affine(c, c, s, 0)
	return Noise{n.Weight, slices.Clone(n.Mean), c}
}

var (
	someSpeech = Noise{1, []float32{1, 0, -1}, []float32{0.5, 0.3, 0.6, 0.1, 0.25, 0.4}}
	someNoise  = Noise{1, []float32{0, 0.3, 0.5}, []float32{0.2, 0.05, 0.1, 0, 0.05, 0.2}}
)

func TestDerivativesMatchFiniteDifferences(t *testing.T) {
	at := func(z float64) *moments {
		return bent(Expansion{Order: 7}, Noise{1, []float32{0}, []float32{1}}, Noise{1, []float32{float32(z)}, []float32{1}})
	}
	for _, z := range []float64{-30, -3, -0.5, 0, 1, 4, 30} {
		kit.Close(t, "softplus", at(z).derivatives[0][:1], []float64{softplus(z)}, 1e-5)
		for k := 1; k <= 7; k++ {
			want := fd.Derivative(func(z float64) float64 { return float64(at(z).derivatives[k-1][0]) }, z, &fd.Settings{Formula: fd.Central, Step: 1.0 / 64})
			kit.Close(t, fmt.Sprint("derivative ", k, " at ", z), at(z).derivatives[k][:1], []float64{want}, 5e-4)
		}
	}
}

func TestJacobiansMatchFiniteDifferences(t *testing.T) {
	for _, x := range []Expansion{{Exponent: 2}, {Exponent: 1}, {Alpha: 0.05, Exponent: 2}, {Alpha: 0.5, Exponent: 2}, {Alpha: 0.05, Exponent: 1}} {
		alpha, gamma := x.Alpha, x.Exponent/2
		x.Order = 1
		compress, expand := func(v float64) float64 { return v }, func(v float64) float64 { return v }
		if alpha > 0 {
			compress = func(v float64) float64 { return math.Expm1(alpha*v) / alpha }
			expand = func(v float64) float64 { return math.Log1p(alpha*v) / alpha }
		}
		m := bent(x, someSpeech, someNoise)
		for b := range 3 {
			y := func(v []float64) float64 {
				return compress(expand(v[0]) + softplus(gamma*(expand(v[1])-expand(v[0])))/gamma)
			}
			point := []float64{compress(float64(someSpeech.Mean[b])), compress(float64(someNoise.Mean[b]))}
			kit.Close(t, "mean and slopes", []float32{m.mean[b*lanes], m.speechShare[b*lanes], m.noiseShare[b*lanes]},
				append([]float64{y(point)}, fd.Gradient(nil, y, point, &fd.Settings{Formula: fd.Central})...), 1e-4)
		}
	}
}

// monteCarlo returns the mean and packed covariance of draws.
func monteCarlo(n int, draw func() []float64) (mean []float64, covariance []float32) {
	var all []float64
	for range n {
		all = append(all, draw()...)
	}
	samples := mat.NewDense(n, len(all)/n, all)
	for j := range len(all) / n {
		mean = append(mean, stat.Mean(mat.Col(nil, j, samples), nil))
	}
	var c mat.SymDense
	stat.CovarianceMatrix(&c, samples, nil)
	covariance = make([]float32, vec.Triangle(len(mean)))
	gauss.Pack(covariance, &c)
	return mean, covariance
}

func TestMomentsMatchMonteCarlo(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	speech, noise := normal(someSpeech, rng), normal(someNoise, rng)
	sample := func(mismatch func(b int, z float64) float64) ([]float64, []float32) {
		return monteCarlo(60000, func() []float64 {
			x, n := speech.Rand(nil), noise.Rand(nil)
			for b := range x {
				x[b] += mismatch(b, n[b]-x[b])
			}
			return x
		})
	}
	for order := range 7 { // the moments are those of the Taylor polynomial, whatever the order
		m := bent(Expansion{Order: order}, someSpeech, someNoise)
		mean, covariance := sample(func(b int, z float64) (sum float64) {
			for k := order; k >= 0; k-- {
				sum = float64(m.derivatives[k][b*lanes]) + sum*(z-float64(m.z.mean[b*lanes]))/float64(k+1)
			}
			return sum
		})
		kit.Close(t, fmt.Sprint("mean at order ", order), firstLane(m.mean), mean, 0.008)
		kit.Close(t, fmt.Sprint("covariance at order ", order), firstLane(m.covariance), covariance, 0.008)
	}
	mean, covariance := sample(func(_ int, z float64) float64 { return softplus(z) })
	sixth, meanOnly := bent(Expansion{Order: 6}, someSpeech, someNoise), bent(Expansion{Order: 6, MeanOnly: true}, someSpeech, someNoise)
	kit.Close(t, "true mean", firstLane(sixth.mean), mean, 0.008)
	kit.Close(t, "true covariance", firstLane(sixth.covariance), covariance, 0.008)
	kit.Close(t, "mean only", slices.Concat(meanOnly.mean, meanOnly.covariance), slices.Concat(sixth.mean, bent(Expansion{Order: 1}, someSpeech, someNoise).covariance), 0)
}

func TestGenLogMomentsMatchMonteCarlo(t *testing.T) {
	const alpha = 0.2
	rng := rand.New(rand.NewPCG(2, 2))
	speech, noise := scaled(someSpeech, 0.1), scaled(someNoise, 0.1)
	x, n := normal(speech, rng), normal(noise, rng)
	mean, covariance := monteCarlo(40000, func() []float64 {
		y, n := x.Rand(nil), n.Rand(nil)
		for b := range y {
			y[b] = (math.Pow(math.Exp(y[b])+math.Exp(n[b]), alpha) - 1) / alpha
		}
		return y
	})
	toGenLog(speech.Mean, speech.Covariance, alpha)
	toGenLog(noise.Mean, noise.Covariance, alpha)
	m := bent(Expansion{Order: 1, Alpha: alpha}, speech, noise)
	kit.Close(t, "mean", firstLane(m.mean), mean, 0.012)
	kit.Close(t, "covariance", firstLane(m.covariance), covariance, 0.002)
}

func TestSpreadFollowsThePaper(t *testing.T) {
	// Σz is [0.7; 0.35 0.7; 0.1 0.3 0.6] before eqs 41–43.
	z := []float64{0.7 + 0.2*0.35, 0.8 * 0.35, 0.7 + 0.2*0.65, 0.1, 0.8 * 0.3, 0.6 + 0.2*0.3}
	m := bent(Expansion{Order: 2, Spread: 0.2}, someSpeech, someNoise)
	kit.Close(t, "Σz", firstLane(m.z.covariance), z, 1e-6)
	f1, f2 := vec.Convert[float64](firstLane(m.derivatives[1])), vec.Convert[float64](firstLane(m.derivatives[2]))
	var want []float64
	for i := range 3 {
		for j := range i + 1 { // eq. 11
			p := vec.Packed(i, j)
			want = append(want, float64(someSpeech.Covariance[p])*(1-f1[i]-f1[j])+z[p]*f1[i]*f1[j]+z[p]*z[p]*f2[i]*f2[j]/2)
		}
	}
	kit.Close(t, "Σy", firstLane(m.covariance), want, 1e-5)
}

func adaptationCase() (clean *gmm.Mixture, noise CepstralNoise, basis *mat.Dense) {
	return &gmm.Mixture{Dim: 6, Weights: []float32{1}, Means: []float32{1, 1, 0.8, -0.4, 0.3, 0.2}, Covariances: []float32{0.9, 0.6, 0.6, 0.5, 0.3, 0.2}},
		CepstralNoise{[]float32{0.5, -0.5, 0, 0, 0, 0}, []float32{0.3, 0.2, 0.2, 0.1, 0.1, 0.1}}, gauss.Cosines(2, 4)
}

// Each adaptation is exact for its own mismatch function, whose slope and bend are drawn here.
func TestDynamicMomentsMatchMonteCarlo(t *testing.T) {
	clean, noise, basis := adaptationCase()
	rng := rand.New(rand.NewPCG(3, 3))
	sigmoid := func(z float64) float64 { return 1 / (1 + math.Exp(-z)) }
	sample := func(a Adaptation) (mean, variance []float64) {
		mean, covariance := monteCarlo(100000, func() []float64 {
			var x, z [6]float64
			for i := range x {
				x[i] = float64(clean.Means[i]) + rng.NormFloat64()*math.Sqrt(float64(clean.Covariances[i]))
				z[i] = float64(noise.Mean[i]) + rng.NormFloat64()*math.Sqrt(float64(noise.Variance[i])) - x[i]
			}
			for b := range 4 {
				c0, c1 := basis.At(0, b), basis.At(1, b)
				centre := c0*float64(noise.Mean[0]-clean.Means[0]) + c1*float64(noise.Mean[1]-clean.Means[1])
				d, delta, acceleration := c0*z[0]+c1*z[1]-centre, c0*z[2]+c1*z[3], c0*z[4]+c1*z[5]
				f1, half := sigmoid(centre), (c0*c0*float64(noise.Variance[0]+clean.Covariances[0])+c1*c1*float64(noise.Variance[1]+clean.Covariances[1]))/2
				static, slope, bend := softplus(centre)+f1*d, f1, 0.0
				if a != FVTS {
					bend = f1 * (1 - f1)
					static, slope = static+bend*d*d/2, f1+bend*d
				}
				if a == SIMP {
					slope, bend = 1/(1+math.Exp(half-centre)), 1/(math.Exp(half+centre)+2+math.Exp(half-centre))
				}
				for i, v := range []float64{static, slope * delta, slope*acceleration + bend*delta*delta} {
					x[2*i], x[2*i+1] = x[2*i]+c0*v, x[2*i+1]+c1*v
				}
			}
			return x[:]
		})
		for i := range 6 {
			variance = append(variance, float64(covariance[vec.Packed(i, i)]))
		}
		return mean, variance
	}
	firstMean, firstVariance := sample(FVTS)
	secondMean, secondVariance := sample(SVTS)
	simpleMean, simpleVariance := sample(SIMP)
	for a, want := range map[Adaptation][2][]float64{
		FVTS: {firstMean, firstVariance}, SVTS: {secondMean, secondVariance}, SIMP: {simpleMean, simpleVariance},
		VTSStatic: {slices.Concat(secondMean[:2], firstMean[2:]), slices.Concat(secondVariance[:2], firstVariance[2:])},
		VTSMean:   {secondMean, firstVariance}, MIX: {simpleMean, secondVariance},
	} {
		got := kit.Must(Adapt(clean, a, 0, basis, basis.T(), noise, []float32{0, 0}))
		kit.Close(t, adaptationNames[a]+" means", got.Means, want[0], 0.006)
		kit.Close(t, adaptationNames[a]+" variances", got.Covariances, want[1], 0.006)
	}
}

func TestWithoutNoiseAdaptationAddsOnlyTheChannel(t *testing.T) {
	clean, noise, basis := adaptationCase()
	noise.Mean[0] = -100
	for a := NoAdaptation; a <= MIX; a++ {
		got := kit.Must(Adapt(clean, a, 0.2, basis, basis.T(), noise, []float32{2, 0}))
		got.Means[0] -= 2
		kit.Close(t, adaptationNames[a], slices.Concat(got.Means, got.Covariances), slices.Concat(clean.Means, clean.Covariances), 1e-5)
	}
}

// Magnitudes add as powers do whose logarithms are halved, so halving all inputs must halve all outputs.
func TestAnExponentIsAChangeOfScale(t *testing.T) {
	clean, noise, basis := adaptationCase()
	half, halfNoise := clean.Clone(), CepstralNoise{slices.Clone(noise.Mean), slices.Clone(noise.Variance)}
	scale := func(means, variances []float32, s float32) {
		vec.Affine(means, means, s, 0)
		vec.Affine(variances, variances, s*s, 0)
	}
	scale(half.Means, half.Covariances, 0.5)
	scale(halfNoise.Mean, halfNoise.Variance, 0.5)
	for a := FVTS; a <= MIX; a++ {
		got := kit.Must(a.Apply(clean, Expansion{Exponent: 1}, basis, basis.T(), noise, []float32{0, 0}))
		want := kit.Must(Adapt(half, a, 0, basis, basis.T(), halfNoise, []float32{0, 0}))
		scale(want.Means, want.Covariances, 2)
		kit.Close(t, adaptationNames[a], slices.Concat(got.Means, got.Covariances), slices.Concat(want.Means, want.Covariances), 1e-4)
	}
}
