package dereverb

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// parts is the length of an echo's response, in hops. Its first hop is left out, so that the echo
// in the coming hop follows from samples that are already there.
const parts = lastLag

// response returns the filters of all bins as one impulse response, which starts a hop after the impulse. It is
// what analysis, the filters and synthesis do together: the inverse transform of each lag's weights, at
// that lag, under the correlation of the two windows.
func response(g grid, filters []filter) []float32 {
	size, length := 2*(g.Bins()-1), overlap*g.hop
	fft := vec.NewFFT(size)
	h := make([]float32, parts*g.hop)
	x, scratch := vec.New(size*vec.Lanes), vec.New(size*vec.Lanes)
	taper := make([]float32, length)
	for i := range taper {
		taper[i] = hannCorrelation(float64(i) / float64(length))
	}
	for first := 0; first < taps; first += vec.Lanes {
		count := min(vec.Lanes, taps-first)
		clear(g.Re)
		clear(g.Im)
		for bin := range filters {
			copy(vec.At(g.Re, bin)[:], filters[bin].re[first:])
			copy(vec.At(g.Im, bin)[:], filters[bin].im[first:])
		}
		fft.Inverse(x, g.Re, g.Im, scratch)
		for lane := range count {
			centre := (lastLag - first - lane - 1) * g.hop
			for i := max(centre-length+1, 0); i < min(centre+length, len(h)); i++ {
				offset := i - centre
				wrapped := offset & (size - 1)
				h[i] += taper[max(offset, -offset)] * x[wrapped*vec.Lanes+lane]
			}
		}
	}
	return h
}

// hannCorrelation returns the autocorrelation of a Hann window at a share of its length.
func hannCorrelation(shift float64) float32 {
	sin, cos := math.Sincos(2 * math.Pi * shift)
	return float32((1-shift)*(2+cos)/3 + sin/(2*math.Pi))
}
