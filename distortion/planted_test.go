package distortion

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/vts-speech/enhance/gmm"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const bands = 7

func ramp(start, step float32) (x []float32) {
	for b := range bands {
		x = append(x, start+step*float32(b))
	}
	return x
}

func flatNoise(level, variance float32) Noise {
	return scaled(Noise{1, ramp(level, 0), gmm.New(bands, true).Covariances}, variance)
}

func plantedSpeech(rng *rand.Rand, count int) *gmm.Mixture {
	m := &gmm.Mixture{Dim: bands, Full: true, Weights: slices.Repeat([]float32{1 / float32(count)}, count)}
	for range count {
		level, covariance := 2*rng.NormFloat64(), flatNoise(0, 0.1).Covariance
		for range bands {
			m.Means = append(m.Means, float32(level+2*rng.NormFloat64()))
		}
		vec.Affine(covariance, covariance, 1, 0.1*rng.Float32())
		m.Covariances = append(m.Covariances, covariance...)
	}
	return m
}

// record returns frames of noisy speech, and of the speech with its channel.
func record(rng *rand.Rand, clean *gmm.Mixture, noise Noise, channel []float32, n int) (frames, speech []float32) {
	source := normal(noise, rng)
	for range n {
		k := rng.IntN(clean.Len())
		x, noise := normal(Noise{1, clean.Mean(k), clean.Covariance(k)}, rng).Rand(nil), source.Rand(nil)
		for b, h := range channel {
			z := x[b] + float64(h)
			frames, speech = append(frames, float32(z+softplus(noise[b]-z))), append(speech, float32(z))
		}
	}
	return frames, speech
}

// fit returns the error of the estimate after passes of EM.
func fit(t *testing.T, s *Speech, env *Environment, frames, speech []float32, rules Rules, passes int, e Estimator) float64 {
	f, estimate := NewFitter(s), make([]float32, len(frames))
	for range passes {
		kit.Check(t, f.Bend(env))
		kit.Must(f.Update(frames, rules))
	}
	kit.Check(t, f.Bend(env))
	kit.Check(t, f.Estimate(estimate, frames, Weighing{}, e))
	vec.Add(estimate, estimate, frames)
	return kit.FeatureError(speech, estimate)
}

func TestEMRecoversAPlantedEnvironment(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	clean, noise, channel := plantedSpeech(rng, 20), flatNoise(0, 0.1), ramp(1.2, -0.3)
	noise.Mean = ramp(-1, 0.3)
	frames, speech := record(rng, clean, noise, channel, 2000)
	for name, c := range map[string]struct {
		Expansion
		Domain
		Rules
		Estimator
		tolerance float64
	}{
		"vts0":    {Expansion{}, Domain{Diagonal: true}, Rules{NoiseMean: Posterior, Channel: Newton}, Offset, 0.15},
		"vts1":    {Expansion{Order: 1}, Domain{Diagonal: true}, Rules{NoiseMean: Newton, Channel: Newton, NoiseCovariance: true}, Conditional, 0.12},
		"vts":     {Expansion{Order: 2, MeanOnly: true}, Domain{}, Rules{NoiseMean: Posterior, Channel: Posterior, NoiseCovariance: true}, Conditional, 0.06},
		"order 6": {Expansion{Order: 6}, Domain{}, Rules{NoiseMean: Newton, Channel: Newton, NoiseCovariance: true, Shrink: 0.5, Shortlist: 0.01}, Bounded, 0.06},
	} {
		env := &Environment{Noises: []Noise{flatNoise(-0.5, 0.5)}, Channels: []Channel{{1, ramp(0, 0)}}}
		after := fit(t, kit.Must(NewSpeech(clean, nil, c.Expansion, c.Domain)), env, frames, speech, c.Rules, 50, c.Estimator)
		kit.Close(t, name+" noise", env.Noises[0].Mean, noise.Mean, c.tolerance)
		kit.Close(t, name+" channel", env.Channels[0].Offset, channel, c.tolerance)
		if c.NoiseCovariance {
			kit.Close(t, name+" noise covariance", env.Noises[0].Covariance, noise.Covariance, 0.03)
		}
		if before := kit.FeatureError(speech, frames); after > before/3 {
			t.Errorf("%s: the error goes from %g to %g", name, before, after)
		}
	}
}

func TestMixtureFindsTwoNoisesThatTakeTurns(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	clean, planted := plantedSpeech(rng, 20), []Noise{flatNoise(0, 0.1), flatNoise(0, 0.1)}
	planted[0].Mean, planted[1].Mean = ramp(-2, 0.6), ramp(2, -0.6)
	first, firstSpeech := record(rng, clean, planted[0], ramp(0, 0), 500)
	second, secondSpeech := record(rng, clean, planted[1], ramp(0, 0), 500)
	frames, speech := slices.Concat(first, second), slices.Concat(firstSpeech, secondSpeech)
	s, rules := kit.Must(NewSpeech(clean, nil, Expansion{Order: 2, MeanOnly: true}, Domain{})), Rules{NoiseMean: Posterior, Channel: Posterior, NoiseCovariance: true}
	global := &Environment{Noises: []Noise{flatNoise(-1, 1)}, Channels: []Channel{{1, ramp(0, 0)}}}
	single := fit(t, s, global, frames, speech, rules, 10, Conditional)
	var errors []float64
	for _, pairs := range [][]Pair{nil, {{0, 0, 0, 700}, {1, 1, 300, 1000}}} {
		a, b := global.Clone(), global.Clone()
		fit(t, s, a, first, firstSpeech, rules, 4, Conditional)
		fit(t, s, b, second, secondSpeech, rules, 4, Conditional)
		mixture := &Environment{append(a.Noises, b.Noises...), append(a.Channels, b.Channels...), pairs}
		errors = append(errors, fit(t, s, mixture, frames, speech, rules, 8, Conditional))
		for l, noise := range planted {
			kit.Close(t, "noise", mixture.Noises[l].Mean, noise.Mean, 0.15)
		}
	}
	if errors[0] > 0.95*single || math.Abs(errors[1]-errors[0]) > 0.02*errors[0] {
		t.Errorf("one Gaussian errs by %g, the full and the pruned mixture by %g", single, errors)
	}
}

func TestGenLogTendsToFirstOrderVTS(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	clean, env := plantedSpeech(rng, 20), &Environment{Noises: []Noise{flatNoise(0, 0.1)}, Channels: []Channel{{1, ramp(1, -0.2)}}}
	frames, speech := record(rng, clean, env.Noises[0], env.Channels[0].Offset, 3000)
	gains := func(alpha float64) []float32 {
		f, gains := NewFitter(kit.Must(NewSpeech(clean, nil, Expansion{Order: 1, Alpha: alpha}, Domain{Diagonal: true}))), make([]float32, len(frames))
		kit.Check(t, f.Bend(env))
		kit.Check(t, f.Estimate(gains, frames, Weighing{}, Offset))
		return gains
	}
	near, far := kit.FeatureError(gains(0), gains(0.001)), kit.FeatureError(gains(0), gains(0.1))
	if near > 0.002 || far < 10*near {
		t.Errorf("alpha 0.001 is %g from VTS, and 0.1 is %g", near, far)
	}
	kit.Close(t, "eq. 20", kit.Must(NewSpeech(clean, nil, Expansion{Order: 1, Alpha: 0.05}, Domain{})).ChannelOf(speech), env.Channels[0].Offset, 0.15)
}

func TestChainAndContextMatchEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	clean, transitions := plantedSpeech(rng, 2), []float32{0.9, 0.1, 0.1, 0.9}
	vec.Add(clean.Mean(1), clean.Mean(0), ramp(0.4, 0))
	copy(clean.Covariance(1), clean.Covariance(0))
	env := &Environment{Noises: []Noise{flatNoise(-9, 1)}, Channels: []Channel{{1, ramp(0, 0)}}}
	frames, _ := record(rng, clean, env.Noises[0], ramp(0, 0), 5)
	f := NewFitter(kit.Must(NewSpeech(clean, transitions, Expansion{Order: 1}, Domain{})))
	kit.Check(t, f.Bend(env))
	posteriors := func(w Weighing) (first []float32) {
		kit.Must(f.weigh(frames, w))
		for i := range 5 {
			first = append(first, f.pairs[0].row(i)[0])
		}
		return first
	}
	alone, want, total := posteriors(Weighing{}), make([]float32, 5), float32(0)
	for path := range 32 {
		p := float32(1)
		for i, share := range alone {
			p *= []float32{share, 1 - share}[path>>i&1]
			if i > 0 {
				p *= transitions[path>>(i-1)&1*2+path>>i&1]
			}
		}
		for i := range want {
			want[i] += p * float32(1-path>>i&1)
		}
		total += p
	}
	vec.Affine(want, want, 1/total, 0)
	kit.Close(t, "forward–backward", posteriors(Weighing{Chain: true}), want, 1e-4)
	kit.Close(t, "forward", posteriors(Weighing{Chain: true, Causal: true})[4:], want[4:], 1e-4)
	kit.Close(t, "context", posteriors(Weighing{Context: 1})[2:3], []float32{(alone[1] + 2*alone[2] + alone[3]) / 4}, 1e-6)
	kit.Close(t, "context at an edge", posteriors(Weighing{Context: 2})[:1], []float32{(3*alone[0] + 2*alone[1] + alone[2]) / 6}, 1e-6)
	kit.Close(t, "version 1's edge", posteriors(Weighing{Context: 1, ThinEdges: true})[4:], []float32{(alone[3] + 2*alone[4]) / 4}, 1e-6)
	if kit.FeatureError(want, alone) < 0.02 {
		t.Error("the chain has nothing to do in this case")
	}
}

func TestBadArgumentsAreErrors(t *testing.T) {
	f := NewFitter(kit.Must(NewSpeech(gmm.New(bands, true), nil, Expansion{Order: 1}, Domain{})))
	if _, err := f.Update(ramp(0, 0), Rules{}); err == nil || f.Bend(nil) == nil || f.Bend(&Environment{Noises: []Noise{someNoise}, Channels: []Channel{{1, ramp(0, 0)}}}) == nil {
		t.Error("a missing or ill-sized environment is accepted")
	}
	kit.Check(t, f.Bend(&Environment{Noises: []Noise{flatNoise(0, 1)}, Channels: []Channel{{1, ramp(0, 0)}}}))
	if f.Estimate(ramp(0, 0), ramp(float32(math.NaN()), 0), Weighing{}, Bounded) == nil {
		t.Error("NaN is accepted")
	}
}
