package filtering

import (
	"math"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// units takes the powers of bins to those of a model's front end, in which summaries and saved
// environments are. Goroutines may share it.
type units struct {
	bands   *spectra.Bands
	centres []float64
	// perPower takes a sum over the bins to the energy of the model's frame.
	perPower float64
	// toBands takes the logarithm of a band's sum to the model's log band power.
	toBands []float32
	// logFloor is the log band power of digital silence.
	logFloor float32
	// emphasis weighs the bins as the pre-emphasis does that recognizers hear through.
	emphasis []float32
}

// leastSize, in bins, stands for a band that has none: one above 8 kHz.
const leastSize = 1e-3

func newUnits(a frontend.Analysis) *units {
	const binPower = spectra.Hop // of white noise with unit power
	u := &units{centres: a.Centres(), toBands: logpower.White(a), logFloor: logpower.Floor(a)}
	u.bands = spectra.NewBands(u.centres)
	u.perPower = math.Exp(summary.FullScale(a)) / (binPower * spectra.Bins)
	for b, size := range u.bands.Sizes {
		u.toBands[b] += float32(summary.FullScale(a) - math.Log(binPower*float64(max(size, leastSize))))
	}
	for _, hz := range spectra.Frequencies() {
		u.emphasis = append(u.emphasis, float32(spectra.Emphasis(2*hz/spectra.Rate)))
	}
	return u
}

// logBands sets dst to the model's log band powers for those of bins. It has room for a multiple of vec.Lanes.
func (u *units) logBands(dst, powers []float32) {
	padded := vec.Pad(len(dst))
	u.bands.Gather(frames.Of(dst[:padded], padded), frames.Of(powers, spectra.Bins))
	vec.Log(dst, dst)
	vec.Add(dst, dst, u.toBands)
}

// tilt returns what pre-emphasis adds to the log power of bins.
func (u *units) tilt(powers []float32) float64 {
	emphasized := float64(vec.Dot(powers, u.emphasis)) + logpower.Tiny
	plain := float64(vec.Sum(powers)) + logpower.Tiny
	return math.Log(emphasized / plain)
}

// newBands returns storage for those.
func (u *units) newBands() []float32 { return vec.New(vec.Pad(len(u.toBands)))[:len(u.toBands)] }

// spread returns values for the model's bands at the bins.
func (u *units) spread(values frames.Matrix) frames.Matrix {
	bins := frames.New(values.Len(), spectra.Bins)
	u.bands.Spread(bins, values)
	return bins
}

// binPowers undoes logBands, as far as that can be done.
func (u *units) binPowers(logBands frames.Matrix) frames.Matrix {
	densities := frames.New(logBands.Len(), len(u.toBands))
	for t := range logBands.Len() {
		for b, size := range u.bands.Sizes {
			densities.Row(t)[b] = logBands.Row(t)[b] - u.toBands[b] - float32(math.Log(float64(max(size, leastSize))))
		}
	}
	powers := u.spread(densities)
	vec.Exp(powers.Data, powers.Data)
	return powers
}
