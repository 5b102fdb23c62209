package distortion

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/vts-speech/enhance/gmm"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func product(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

func sum(a mat.Matrix, scale float64, b mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Scale(scale, b)
	m.Add(a, &m)
	return &m
}

func inverse(a mat.Matrix) *mat.Dense {
	var m mat.Dense
	return kit.Must(&m, m.Inverse(a))
}

func column(x []float32) *mat.Dense { return mat.NewDense(len(x), 1, vec.Convert[float64](x)) }

// paper is Du and Huo's eqs 6–23 as they stand, in float64 and in the cepstra of c, with a
// second-order mean. It returns the new environment in bands, and the gains.
func paper(clean *gmm.Mixture, env *Environment, frames []float32, c *mat.Dense) (next, gains []float64) {
	cepstra, bands := c.Dims()
	covariance := func(packed []float32) *mat.Dense {
		s := product(c, gauss.Unpack(packed, bands), c.T())
		if cepstra < bands {
			s.Apply(func(i, j int, v float64) float64 { return v * float64(1-min(max(i-j, j-i), 1)) }, s)
		}
		return s
	}
	type term struct {
		k, l                        int
		weight                      float64
		density                     *distmv.Normal
		x, z, n, y, sx, sn, toZ, nY *mat.Dense
		toN                         *mat.Dense
	}
	var terms []term
	for m := range clean.Len() {
		for k, h := range env.Channels {
			for l, noise := range env.Noises {
				t := term{k: k, l: l, weight: float64(clean.Weights[m] * h.Weight * noise.Weight), x: product(c, column(clean.Mean(m))),
					n: product(c, column(noise.Mean)), sx: covariance(clean.Covariance(m)), sn: covariance(noise.Covariance)}
				t.z = sum(t.x, 1, product(c, column(h.Offset)))
				z, n, spread := product(c.T(), t.z), product(c.T(), t.n), product(c.T(), sum(t.sx, 1, t.sn), c)
				y, g, f := mat.NewDense(bands, 1, nil), mat.NewDiagDense(bands, nil), mat.NewDiagDense(bands, nil)
				for b := range bands {
					share := 1 / (1 + math.Exp(z.At(b, 0)-n.At(b, 0)))
					y.Set(b, 0, math.Log(math.Exp(z.At(b, 0))+math.Exp(n.At(b, 0)))+share*(1-share)*spread.At(b, b)/2)
					g.SetDiag(b, 1-share)
					f.SetDiag(b, share)
				}
				bigG, bigF := product(c, g, c.T()), product(c, f, c.T())
				sy := sum(product(bigG, t.sx, bigG.T()), 1, product(bigF, t.sn, bigF.T()))
				t.y, t.nY = product(c, y), product(t.sn, bigF.T())
				t.toZ, t.toN = product(t.sx, bigG.T(), inverse(sy)), product(t.nY, inverse(sy))
				t.density, _ = distmv.NewNormal(t.y.RawMatrix().Data, mat.NewSymDense(cepstra, sy.RawMatrix().Data), nil)
				terms = append(terms, t)
			}
		}
	}
	type sums struct {
		count         float64
		first, second *mat.Dense
	}
	empty := sums{0, mat.NewDense(cepstra, 1, nil), mat.NewDense(cepstra, cepstra, nil)}
	noises, channels := slices.Repeat([]sums{empty}, len(env.Noises)), slices.Repeat([]sums{empty}, len(env.Channels))
	for frame := range slices.Chunk(frames, bands) {
		y, logs := product(c, column(frame)), make([]float64, len(terms))
		for i, t := range terms {
			logs[i] = math.Log(t.weight) + t.density.LogProb(y.RawMatrix().Data)
		}
		gain := sum(product(c, column(env.MeanChannel(nil))), -1, y)
		for i, t := range terms {
			p, residual := math.Exp(logs[i]-floats.LogSumExp(logs)), sum(y, -1, t.y)
			n, z, a, b := sum(t.n, 1, product(t.toN, residual)), sum(t.z, 1, product(t.toZ, residual)), &noises[t.l], &channels[t.k]
			*a = sums{a.count + p, sum(a.first, p, n), sum(a.second, p, sum(sum(product(n, n.T()), 1, t.sn), -1, product(t.toN, t.nY.T())))}
			*b = sums{b.count + p, sum(b.first, p, product(inverse(t.sx), sum(z, -1, t.x))), sum(b.second, p, inverse(t.sx))}
			gain = sum(gain, p, sum(z, -1, sum(t.z, -1, t.x)))
		}
		gains = append(gains, product(c.T(), gain).RawMatrix().Data...)
	}
	count := float64(len(frames) / bands)
	for _, a := range noises {
		mean, packed := sum(empty.first, 1/a.count, a.first), make([]float32, vec.Triangle(bands))
		gauss.Pack(packed, product(c.T(), sum(sum(empty.second, 1/a.count, a.second), -1, product(mean, mean.T())), c))
		gauss.Pack(packed, product(c.T(), covariance(packed), c))
		next = slices.Concat(next, []float64{a.count / count}, product(c.T(), mean).RawMatrix().Data, vec.Convert[float64](packed))
	}
	for _, b := range channels {
		next = slices.Concat(next, []float64{b.count / count}, product(c.T(), inverse(b.second), b.first).RawMatrix().Data)
	}
	return next, gains
}

func TestFullSumMatchesThePaperInFloat64(t *testing.T) {
	for _, cepstra := range []int{0, 4} {
		rng := rand.New(rand.NewPCG(4, 4))
		clean, env := plantedSpeech(rng, 19), &Environment{Noises: []Noise{flatNoise(0, 0.3), flatNoise(1, 0.2)}, Channels: []Channel{{0.3, ramp(0.5, 0.1)}, {0.7, ramp(-0.5, 0)}}}
		env.Noises[0].Weight, env.Noises[1].Weight = 0.4, 0.6
		frames, _ := record(rng, clean, flatNoise(0.5, 0.3), ramp(0, 0), 41)
		s := kit.Must(NewSpeech(clean, nil, Expansion{Order: 2, MeanOnly: true}, Domain{Cepstra: cepstra}))
		s.Project(frames)
		for i := range 2 {
			s.Regularize(&env.Noises[i], 0)
			s.Project(env.Channels[i].Offset)
		}
		wantEnv, wantGains := paper(clean, env, frames, gauss.Cosines(map[int]int{0: bands, 4: 4}[cepstra], bands))
		f, gains := NewFitter(s), make([]float32, len(frames))
		kit.Check(t, f.Bend(env))
		kit.Check(t, f.Estimate(gains, frames, Weighing{}, Conditional))
		kit.Close(t, "gains", gains, wantGains, 2e-3)
		kit.Must(f.Update(frames, Rules{NoiseMean: Posterior, Channel: Posterior, NoiseCovariance: true}))
		var got []float32
		for _, n := range env.Noises {
			got = slices.Concat(got, []float32{n.Weight}, n.Mean, n.Covariance)
		}
		for _, h := range env.Channels {
			got = slices.Concat(got, []float32{h.Weight}, h.Offset)
		}
		kit.Close(t, "environment", got, wantEnv, 2e-3)
	}
}
