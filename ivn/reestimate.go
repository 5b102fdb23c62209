package ivn

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/hmm"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// reestimations is the number of Gauss–Newton steps on the words of one first pass.
	reestimations = 2
	// damping is the share of each parameter's curvature, if nothing masked it, that holds it in place.
	damping = 0.02
	// leastOccupancy, in frames, is what makes a Gaussian worth its Jacobian.
	leastOccupancy = 0.05
)

// reestimate moves the static means of noise and channel, in place, toward those under which the
// words of a first pass fit the features best. It reports false if the words cannot be aligned.
//
// With G = C·diag(speech share)·C⁺, a noisy mean moves by G for the channel and by I − G for the
// noise (Li et al., "A unified framework of HMM adaptation with joint compensation of additive and
// convolutive distortions").
func (a *adapter) reestimate(env environment, models *hmm.Set, words []string, features frames.Matrix) bool {
	stats := hmm.NewStats(models)
	if _, err := stats.Add(a.Lexicon, words, features.Data, features.Data); err != nil {
		return false
	}
	n := len(env.channel)
	curvature := mat.NewDense(2*n, 2*n, nil)
	slope := mat.NewVecDense(2*n, nil)
	for k := range models.Gaussians.Len() {
		count := stats.Gaussians().Count(k)
		if count < leastOccupancy {
			continue
		}
		jacobian := a.jacobian(env, k)
		mean, variances := models.Gaussians.Mean(k), models.Gaussians.Covariance(k)
		for i, sum := range stats.Gaussians().Sum(k)[:n] {
			precision := 1 / float64(variances[i])
			row := jacobian.RowView(i)
			slope.AddScaledVec(slope, precision*(sum-count*float64(mean[i])), row)
			curvature.RankOne(curvature, precision*count, row, row)
			for _, j := range [...]int{i, n + i} {
				curvature.Set(j, j, curvature.At(j, j)+damping*precision*count)
			}
		}
	}
	var step mat.VecDense
	if step.SolveVec(curvature, slope) != nil {
		return false
	}
	change := vec.Convert[float32](step.RawVector().Data)
	vec.Add(env.channel, env.channel, change[:n])
	vec.Add(env.noise.Mean[:n], env.noise.Mean, change[n:])
	return true
}

// jacobian returns the slopes of Gaussian k's noisy static mean: by the channel, then by the noise.
func (a *adapter) jacobian(env environment, k int) *mat.Dense {
	n := len(env.channel)
	difference := make([]float32, n)
	vec.Sub(difference, env.noise.Mean, a.HMMs.Gaussians.Mean(k))
	vec.Sub(difference, difference, env.channel)
	var z mat.VecDense
	z.MulVec(a.inverse, mat.NewVecDense(n, vec.Convert[float64](difference)))
	shares := make([]float64, z.Len())
	for b := range shares {
		shares[b] = 1 / (1 + math.Exp(a.expansion.Exponent/2*z.AtVec(b)))
	}
	var masked, byChannel mat.Dense
	masked.Apply(func(b, _ int, v float64) float64 { return shares[b] * v }, a.inverse)
	byChannel.Mul(a.basis, &masked)
	jacobian := mat.NewDense(n, 2*n, nil)
	for i := range n {
		for j, v := range byChannel.RawRowView(i) {
			jacobian.Set(i, j, v)
			jacobian.Set(i, n+j, -v)
		}
		jacobian.Set(i, n+i, 1-byChannel.At(i, i))
	}
	return jacobian
}
