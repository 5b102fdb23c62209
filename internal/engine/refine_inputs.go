package engine

import (
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refiner"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// FineAnalysis returns the front end in which a model's refiner works: the model's frames, in more
// and narrower bands. In the bass they are as narrow as the frames allow, and part harmonics from hum.
func FineAnalysis(a frontend.Analysis) frontend.Analysis {
	const lowHz, leastFFTSeconds = 20, 0.03 // a bin in every band
	a.Bands = refiner.FineBands
	a.LowHz = lowHz
	a.Magnitude = false
	a.Warp = 0
	if a.Dialect == frontend.Sphinx { // its filters' corners would be rounded onto each other
		a.Dialect = frontend.Kaldi
	}
	for float64(a.FFTSize) < leastFFTSeconds*float64(a.SampleRate) {
		a.FFTSize *= 2
	}
	return a
}

// fineBands is how a model's bands bear on the fine ones.
type fineBands struct {
	analysis   frontend.Analysis
	fromModel  frames.Matrix // interpolates from the model's bands
	transposed []float32     // fromModel
	white      []float32     // the log fine bands of white noise
	engine     *Engine
}

func newFineBands(e *Engine) *fineBands {
	a := FineAnalysis(e.Model.Analysis)
	weights := frontend.Interpolation(a.Centres(), e.Model.Analysis.Centres())
	transposed := make([]float32, len(weights))
	vec.Transpose(transposed, a.Bands, weights, e.bands, a.Bands, e.bands)
	return &fineBands{analysis: a, transposed: transposed, fromModel: frames.Of(weights, e.bands), white: logpower.White(a), engine: e}
}

// interpolate returns values for the model's bands at the fine ones.
func (b *fineBands) interpolate(values []float32) []float32 {
	fine := make([]float32, refiner.FineBands)
	for i := range fine {
		fine[i] = vec.Dot(values, b.fromModel.Row(i))
	}
	return fine
}

// interpolateAll is like interpolate for as many rows as dst has.
func (b *fineBands) interpolateAll(dst, values frames.Matrix) {
	vec.Product(dst.Data, dst.Width, vec.Rows(values.Data, values.Width), b.transposed, dst.Width, dst.Len(), b.fromModel.Width, dst.Width)
}

// spectrum is like interpolate for log band powers, which depend on the bands' widths.
func (b *fineBands) spectrum(powers []float32) []float32 {
	againstWhite := make([]float32, len(powers))
	vec.Sub(againstWhite, powers, b.engine.white)
	fine := b.interpolate(againstWhite)
	vec.Add(fine, fine, b.white)
	return fine
}

// Trained networks depend on these numbers, and on the order of the inputs: to change one is to change
// the format of the refiner. They bring each input, which is in log power, to about unit variance.
const (
	// snrScale and snrOffset are for a band against the noise, and for the channel against the noise.
	snrScale, snrOffset = 0.4, -0.5
	// estimateScale and estimateOffset are for the VTS gain, which is never positive.
	estimateScale, estimateOffset = 0.6, 0.8
	colourScale                   = 0.3
	// logVarianceScale is for the logarithm of the noise's variance.
	logVarianceScale = 0.7
	// fineInputLimit keeps digital silence and clicks within what training saw.
	fineInputLimit = 6
)

// RefinerInputs returns the width of a refiner's input for a front end.
func RefinerInputs(a frontend.Analysis) int { return refiner.FineBands + 4*a.Bands + 1 }

// inputs sets dst to the network's inputs: the fine bands against the noise, the VTS gain, and what
// the fit says of the whole window. None depends on the level.
func (b *fineBands) inputs(dst *frames.Matrix, f *fit, in stretch, gains frames.Matrix) {
	dst.Zero(in.rows.Len(), RefinerInputs(b.engine.Model.Analysis))
	if f == nil {
		return
	}
	noise := b.spectrum(f.meanEnvironment().noise.Mean)
	vec.Affine(noise, noise, -snrScale, snrOffset)
	window := b.windowInputs(f.meanEnvironment(), in.live)
	for t := range dst.Len() {
		snr, rest := dst.Row(t)[:refiner.FineBands], dst.Row(t)[refiner.FineBands:]
		vec.AddScaled(snr, noise, snrScale, fineOf(in.rows, t))
		vec.Affine(rest[:gains.Width], gains.Row(t), estimateScale, estimateOffset)
		copy(rest[gains.Width:], window)
	}
	vec.Clamp(dst.Data, dst.Data, -fineInputLimit, fineInputLimit)
}

// windowInputs returns the channel against the noise, the noise's colour against average speech,
// the noise's variance, and whether the stream is live.
func (b *fineBands) windowInputs(env *meanEnvironment, live bool) []float32 {
	e := b.engine
	groups := frames.New(3, e.bands)
	snr, colour, variance := groups.Row(0), groups.Row(1), groups.Row(2)
	vec.Sub(snr, env.channel, env.noise.Mean)
	vec.Affine(snr, snr, snrScale, snrOffset)
	vec.Sub(colour, env.noise.Mean, e.Model.Spectrum)
	vec.Affine(colour, colour, colourScale, -colourScale*vec.Sum(colour)/float32(e.bands))
	for i := range variance {
		variance[i] = env.noise.Covariance[vec.Packed(i, i)]
	}
	vec.Log(variance, variance)
	vec.Affine(variance, variance, logVarianceScale, 0)
	if live {
		return append(groups.Data, 1)
	}
	return append(groups.Data, -1)
}
