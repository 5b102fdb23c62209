package ivn

import (
	"errors"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/hmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// adapter bends a system's HMMs to an utterance.
//
// Noise adds to speech before any mean is taken away, so the features stay as they are and the
// models get their mean back as a channel: the mean of the MMSE estimate of the clean speech, which
// is what CMN would have taken from it.
type adapter struct {
	*System
	Decoding
	expansion      distortion.Expansion
	basis, inverse *mat.Dense // between log band powers and statics
}

const (
	edgeFrames = 20
	// Edges whose bands are on average this far above EM's noise, 3 dB, hold speech.
	loudEdges = 0.7
	// autoNoiseNarrowing scales the variances of a noise that EM found, which take in some speech. Tuned on held-out speakers.
	autoNoiseNarrowing = 0.6
)

func newAdapter(s *System, d Decoding) (a *adapter, err error) {
	c := s.FrontEnd
	if c.Alpha != 0 || c.Energy || c.OmitC0 || c.Deltas != 2 {
		return nil, errors.New("adaptation needs log features with C0, deltas and accelerations, and without energy, such as the preset htk")
	}
	if !(d.Spread >= 0 && d.Spread <= 1) {
		return nil, errors.New("the spread must be from 0 to 1")
	}
	if err := (engine.Settings{Exponent: d.Exponent}).Validate(); err != nil {
		return nil, err
	}
	a = &adapter{System: s, Decoding: d}
	a.expansion = d.Adapt.Expansion(distortion.Expansion{Spread: d.Spread, Exponent: d.Exponent})
	a.basis, a.inverse, err = c.Basis()
	if err == nil && c.Magnitude {
		a.basis.Scale(0.5, a.basis)
		a.inverse.Scale(2, a.inverse)
	}
	return a, err
}

func (a *adapter) statics(bands []float32) []float32 {
	var v mat.VecDense
	v.MulVec(a.basis, mat.NewVecDense(len(bands), vec.Convert[float64](bands)))
	return vec.Convert[float32](v.RawVector().Data)
}

// environment is an utterance's noise and channel, in the HMMs' features.
type environment struct {
	noise   distortion.CepstralNoise
	channel []float32
}

// adapt returns the HMMs for an utterance. decode gives the words that other HMMs hear in it.
func (a *adapter) adapt(e *engine.Engine, rows frames.Rows, features frames.Matrix, decode func(*hmm.Set) ([]string, error)) (*hmm.Set, error) {
	fit, err := e.Environment(rows)
	if fit == nil { // there is next to nothing to hear
		return a.HMMs, err
	}
	channel := fit.Channel
	if a.FrontEnd.Normalize {
		channel = fit.Speech
	}
	env := environment{a.noise(fit, rows, features), a.statics(channel)}
	if a.Adapt == distortion.Auto {
		vec.Affine(env.noise.Variance, env.noise.Variance, autoNoiseNarrowing, 0)
	}
	models, err := a.bend(env)
	if err != nil || a.Adapt != distortion.Auto {
		return models, err
	}
	words, err := decode(models)
	for pass := 0; pass < reestimations && err == nil; pass++ {
		if !a.reestimate(env, models, words, features) {
			break
		}
		models, err = a.bend(env)
	}
	return models, err
}

func (a *adapter) bend(env environment) (*hmm.Set, error) {
	gaussians, err := a.Adapt.Apply(a.HMMs.Gaussians, a.expansion, a.basis, a.inverse, env.noise, env.channel)
	if err != nil {
		return nil, err
	}
	adapted := a.HMMs.With(gaussians)
	adapted.Kind = strings.Replace(adapted.Kind, "_Z", "", 1)
	return adapted, nil
}

// edges lists the first and last frames, or nothing if they are not noise alone.
func (a *adapter) edges(fit *engine.Environment, rows frames.Rows) (list []int) {
	c := a.FrontEnd
	powers := logpower.Of(c.Analysis, rows)
	audible := logpower.Audible(nil, c.Analysis, powers)
	for t := range min(edgeFrames, len(audible)/2) {
		list = append(list, audible[t], audible[len(audible)-1-t])
	}
	if excess := vec.Sum(distortion.NoiseOf(powers.Data, c.Bands, list).Mean) - vec.Sum(fit.Noise.Mean); excess > loudEdges*float32(c.Bands) {
		return nil
	}
	return list
}

// noise takes the dynamic means as zero, as the papers do. EM gives only the statics, so the
// dynamic variances then come from the quietest frames.
func (a *adapter) noise(fit *engine.Environment, rows frames.Rows, features frames.Matrix) distortion.CepstralNoise {
	dim := a.FrontEnd.Dim()
	statics := a.FrontEnd.Statics()
	list := a.edges(fit, rows)
	byEM := a.EMNoise || list == nil || a.Adapt == distortion.Auto
	if byEM {
		list = fit.Quietest
	}
	heard := distortion.NoiseOf(features.Data, dim, list)
	noise := distortion.CepstralNoise{Mean: heard.Mean, Variance: make([]float32, dim)}
	for i := range dim {
		noise.Variance[i] = heard.Covariance[vec.Packed(i, i)]
		if i >= statics {
			noise.Variance[i] = noise.Variance[i] + noise.Mean[i]*noise.Mean[i]
			noise.Mean[i] = 0
		}
	}
	if byEM {
		copy(noise.Mean, a.statics(fit.Noise.Mean))
		covariance := gauss.Unpack(fit.Noise.Covariance, a.FrontEnd.Bands)
		for i := range statics {
			noise.Variance[i] = float32(mat.Inner(a.basis.RowView(i), covariance, a.basis.RowView(i)))
		}
	}
	return noise
}
