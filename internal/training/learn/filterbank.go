package learn

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Filterbank is a recognizer's front end, as far as a loss needs it: mel bands of 25 ms frames, after pre-emphasis.
type Filterbank struct {
	Bands         int
	LowHz, HighHz float64
}

// bandView is a Filterbank with its buffers.
type bandView struct {
	*view
	bands          int
	merge, split   vec.Banded // from bins to bands, and the transpose
	batches        []batch    // of the last samples
	powers, inRows []float32
}

func (f Filterbank) newView() *bandView {
	const length, hop = spectra.Rate / 40, spectra.Rate / 100
	v := &bandView{view: newView(length, hop), bands: f.Bands}
	weights := f.weights(v.bins())
	transposed := make([]float32, len(weights))
	vec.Transpose(transposed, f.Bands, weights, v.bins(), f.Bands, v.bins())
	v.merge, v.split = vec.NewBanded(weights, v.bins()), vec.NewBanded(transposed, f.Bands)
	v.powers, v.inRows = v.newRows(), vec.New(f.Bands*vec.Lanes)
	return v
}

// weights returns a row for each band.
func (f Filterbank) weights(bins int) (weights []float32) {
	const corner = 700 // Hz
	mel := func(hz float64) float64 { return math.Log1p(hz / corner) }
	width := (mel(f.HighHz) - mel(f.LowHz)) / float64(f.Bands+1)
	for b := range f.Bands {
		for bin := range bins {
			share := float64(bin) / float64(bins-1) // of the bandwidth
			triangle := max(0, 1-math.Abs((mel(share*spectra.Rate/2)-mel(f.LowHz))/width-float64(b+1)))
			weights = append(weights, float32(triangle*spectra.Emphasis(share)))
		}
	}
	return weights
}

// bandPowers returns a padded row for each frame. Every bin gets a floor, against a voice of unit power.
func (v *bandView) bandPowers(samples []float32, floor float32) frames.Matrix {
	powers := frames.New(v.frames(len(samples)), vec.Pad(v.bands))
	vec.Fill(powers.Data, 1) // the padding has a logarithm of 0
	for first := 0; first < powers.Len(); first += vec.Lanes {
		if len(v.batches) == first/vec.Lanes {
			v.batches = append(v.batches, v.newBatch())
		}
		b, n := v.batches[first/vec.Lanes], min(vec.Lanes, powers.Len()-first)
		v.analyze(b, samples, first, n)
		vec.Mul(v.powers, b.re, b.re)
		vec.MulAdd(v.powers, b.im, b.im)
		vec.Affine(v.powers, v.powers, 1, floor)
		v.merge.Apply(v.inRows, v.powers)
		vec.Transpose(powers.Data[first*powers.Width:], powers.Width, v.inRows, vec.Lanes, v.bands, n)
	}
	return powers
}

// passPowersBack adds the gradient of the last samples, for that of their band powers.
func (v *bandView) passPowersBack(gradient []float32, dPowers frames.Matrix) {
	for first := 0; first < dPowers.Len(); first += vec.Lanes {
		b, n := v.batches[first/vec.Lanes], min(vec.Lanes, dPowers.Len()-first)
		clear(v.inRows)
		vec.Transpose(v.inRows, vec.Lanes, dPowers.Data[first*dPowers.Width:], dPowers.Width, n, v.bands)
		v.split.Apply(v.powers, v.inRows)
		vec.Affine(v.powers, v.powers, 2, 0)
		vec.Mul(b.re, b.re, v.powers)
		vec.Mul(b.im, b.im, v.powers)
		v.passBack(gradient, b, first, n)
	}
}

func logarithms(powers frames.Matrix) frames.Matrix {
	logs := frames.New(powers.Len(), powers.Width)
	vec.Log(logs.Data, powers.Data)
	return logs
}

// withResidue returns speech with a share of the amplitude of the rest that was heard.
func withResidue(speech, heard []float32, share float32) []float32 {
	mixed := slices.Clone(speech)
	vec.Blend(mixed, 1-share, heard, share)
	return mixed
}

// frameWeight makes a sum over a Filterbank's frames one over seconds.
const frameWeight = 0.01
