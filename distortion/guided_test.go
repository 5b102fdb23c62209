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

// guidedScene has a noise whose level jumps from frame to frame. Its guide knows that level, and the speech roughly.
func guidedScene(rng *rand.Rand, clean *gmm.Mixture, channel []float32, n int) (frames, speech []float32, g Guide) {
	for range n {
		variance := 0.1 + 0.3*rng.Float32()
		noise := flatNoise(2*float32(rng.NormFloat64()), variance)
		y, x := record(rng, clean, noise, channel, 1)
		frames = append(frames, y...)
		speech = append(speech, x...)
		g.Noise = append(g.Noise, noise.Mean...)
		g.Variances = append(g.Variances, ramp(variance, 0)...)
		for _, v := range x {
			g.Speech = append(g.Speech, v+0.7*float32(rng.NormFloat64()))
		}
	}
	return frames, speech, g
}

func bentToGuide(t *testing.T, clean *gmm.Mixture, channel []float32) *Fitter {
	f := NewFitter(kit.Must(NewSpeech(clean, nil, Expansion{Order: 1}, Domain{})))
	kit.Check(t, f.Bend(&Environment{Noises: []Noise{flatNoise(-40, 1)}, Channels: []Channel{{1, channel}}}))
	return f
}

func logDensity(x, mean *mat.Dense, covariance mat.Matrix) float64 {
	symmetric := mat.NewSymDense(bands, mat.DenseCopyOf(covariance).RawMatrix().Data)
	density, _ := distmv.NewNormal(mean.RawMatrix().Data, symmetric, nil)
	return density.LogProb(x.RawMatrix().Data)
}

// guidedFrame is the first-order estimate of one frame, in float64.
func guidedFrame(clean *gmm.Mixture, channel, frame []float32, g Guide, scale float64) []float64 {
	y := column(frame)
	var logs []float64
	var estimates []*mat.Dense
	for m := range clean.Len() {
		x, sx := sum(column(clean.Mean(m)), 1, column(channel)), gauss.Unpack(clean.Covariance(m), bands)
		mean, share, noise := mat.NewDense(bands, 1, nil), mat.NewDiagDense(bands, nil), mat.NewDiagDense(bands, nil)
		for b := range bands {
			z := float64(g.Noise[b]) - x.At(b, 0)
			f := 1 / (1 + math.Exp(-z))
			mean.Set(b, 0, x.At(b, 0)+softplus(z))
			share.SetDiag(b, 1-f)
			noise.SetDiag(b, f*f*float64(g.Variances[b]))
		}
		sy := sum(product(share, sx, share), 1, noise)
		logs = append(logs, math.Log(float64(clean.Weights[m]))+scale*(logDensity(column(g.Speech), x, sx)+logDensity(y, mean, sy)))
		estimates = append(estimates, sum(x, 1, product(sx, share, inverse(sy), sum(y, -1, mean))))
	}
	gains := make([]float64, bands)
	for m, x := range estimates {
		for b := range gains {
			gains[b] += math.Exp(logs[m]-floats.LogSumExp(logs)) * min(x.At(b, 0)-y.At(b, 0), 0)
		}
	}
	return gains
}

func TestTheGuidedEstimateMatchesItsEquationsInFloat64(t *testing.T) {
	const scale = 0.02 // so low that many components count
	rng := rand.New(rand.NewPCG(8, 8))
	clean, channel := plantedSpeech(rng, 19), ramp(0.5, -0.1)
	frames, _, g := guidedScene(rng, clean, channel, 23)
	var want []float64
	for from := 0; from < len(frames); from += bands {
		to := from + bands
		own := Guide{g.Speech[from:to], g.Noise[from:to], g.Variances[from:to]}
		want = append(want, guidedFrame(clean, channel, frames[from:to], own, scale)...)
	}
	gains := make([]float32, len(frames))
	kit.Check(t, bentToGuide(t, clean, channel).EstimateGuided(gains, frames, g, Weighing{Scale: scale}))
	kit.Close(t, "gains", gains, want, 5e-3)
}

func TestTheGuidedEstimateBeatsItsGuideAndOneNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	clean, channel := plantedSpeech(rng, 20), ramp(0.5, -0.1)
	frames, speech, g := guidedScene(rng, clean, channel, 500)
	f, estimate := bentToGuide(t, clean, channel), make([]float32, len(frames))
	kit.Check(t, f.EstimateGuided(estimate, frames, g, Weighing{Shortlist: 0.01}))
	vec.Add(estimate, estimate, frames)
	guided := kit.FeatureError(speech, estimate)

	env := &Environment{Noises: []Noise{flatNoise(0, 4)}, Channels: []Channel{{1, channel}}}
	steady := fit(t, f.speech, env, frames, speech, Rules{NoiseMean: Newton, NoiseCovariance: true}, 4, Bounded)
	if alone := kit.FeatureError(speech, g.Speech); guided > 0.8*min(alone, steady) {
		t.Errorf("an error of %.3f, against the guide's %.3f and %.3f with one noise", guided, alone, steady)
	}
}

func TestABadGuideIsRefused(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	clean, channel := plantedSpeech(rng, 3), ramp(0, 0)
	frames, _, g := guidedScene(rng, clean, channel, 2)
	broken := slices.Repeat([]float32{float32(math.NaN())}, len(frames))
	for i, bad := range []Guide{{}, {g.Speech, g.Noise[:bands], g.Variances}, {broken, g.Noise, g.Variances}, {g.Speech, g.Noise, broken}} {
		if bentToGuide(t, clean, channel).EstimateGuided(make([]float32, len(frames)), frames, bad, Weighing{}) == nil {
			t.Errorf("guide %d passes", i)
		}
	}
	if NewFitter(nil).EstimateGuided(make([]float32, len(frames)), frames, g, Weighing{}) == nil {
		t.Error("it needs no environment")
	}
}
