package fine

import (
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Analysis returns the front end in which a model's refiner works: the model's frames, in more
// and narrower bands. In the bass they are as narrow as the frames allow, and part harmonics from hum.
func Analysis(a frontend.Analysis) frontend.Analysis {
	const lowHz, leastFFTSeconds = 20, 0.03 // a bin in every band
	a.Bands = convnet.FineBands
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

// Bands is how a model's bands bear on the fine ones.
type Bands struct {
	analysis   frontend.Analysis
	fromModel  frames.Matrix // interpolates from the model's bands
	transposed []float32     // fromModel
	white      []float32     // the log fine bands of white noise
	model      *gmm.Model
	modelWhite []float32
}

// NewBands returns those of a model.
func NewBands(model *gmm.Model) *Bands {
	coarse := model.Analysis
	a := Analysis(coarse)
	weights := frontend.Interpolation(a.Centres(), coarse.Centres())
	transposed := make([]float32, len(weights))
	vec.Transpose(transposed, a.Bands, weights, coarse.Bands, a.Bands, coarse.Bands)
	return &Bands{
		analysis: a, transposed: transposed, fromModel: frames.Of(weights, coarse.Bands),
		white: logpower.White(a), model: model, modelWhite: logpower.White(coarse),
	}
}

// interpolate returns values for the model's bands at the fine ones.
func (b *Bands) interpolate(values []float32) []float32 {
	fine := make([]float32, convnet.FineBands)
	for i := range fine {
		fine[i] = vec.Dot(values, b.fromModel.Row(i))
	}
	return fine
}

// InterpolateAll is like interpolate for as many rows as dst has.
func (b *Bands) InterpolateAll(dst, values frames.Matrix) {
	vec.Product(dst.Data, dst.Width, vec.Rows(values.Data, values.Width), b.transposed, dst.Width, dst.Len(), b.fromModel.Width, dst.Width)
}

// spectrum is like interpolate for log band powers, which depend on the bands' widths.
func (b *Bands) spectrum(powers []float32) []float32 {
	againstWhite := make([]float32, len(powers))
	vec.Sub(againstWhite, powers, b.modelWhite)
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
	// inputLimit keeps digital silence and clicks within what training saw.
	inputLimit = 6
)

// InputWidth returns the width of a refiner's input for a front end.
func InputWidth(a frontend.Analysis) int { return convnet.FineBands + 4*a.Bands + 1 }

// Inputs sets dst to the network's inputs: the fine bands against the noise, the VTS gain, and what
// the fit says of the whole window. None depends on the level.
func (b *Bands) Inputs(dst *frames.Matrix, f *fitting.Fit, in refining.Stretch, gains frames.Matrix) {
	dst.Zero(in.Rows.Len(), InputWidth(b.model.Analysis))
	if f == nil {
		return
	}
	noise := b.spectrum(f.Mean().Noise.Mean)
	vec.Affine(noise, noise, -snrScale, snrOffset)
	window := b.windowInputs(f.Mean(), in.Live)
	for t := range dst.Len() {
		snr, rest := dst.Row(t)[:convnet.FineBands], dst.Row(t)[convnet.FineBands:]
		vec.AddScaled(snr, noise, snrScale, in.Rows.Tail(t, convnet.FineBands))
		vec.Affine(rest[:gains.Width], gains.Row(t), estimateScale, estimateOffset)
		copy(rest[gains.Width:], window)
	}
	vec.Clamp(dst.Data, dst.Data, -inputLimit, inputLimit)
}

// windowInputs returns the channel against the noise, the noise's colour against average speech,
// the noise's variance, and whether the stream is live.
func (b *Bands) windowInputs(env *fitting.Mean, live bool) []float32 {
	groups := frames.New(3, len(env.Channel))
	snr, colour, variance := groups.Row(0), groups.Row(1), groups.Row(2)
	vec.Sub(snr, env.Channel, env.Noise.Mean)
	vec.Affine(snr, snr, snrScale, snrOffset)
	vec.Sub(colour, env.Noise.Mean, b.model.Spectrum)
	vec.Affine(colour, colour, colourScale, -colourScale*vec.Sum(colour)/float32(len(colour)))
	for i := range variance {
		variance[i] = env.Noise.Covariance[vec.Packed(i, i)]
	}
	vec.Log(variance, variance)
	vec.Affine(variance, variance, logVarianceScale, 0)
	if live {
		return append(groups.Data, 1)
	}
	return append(groups.Data, -1)
}
