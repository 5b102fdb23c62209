package spectra

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Bands is overlapping triangles of bins, which add up to one in every bin.
type Bands struct {
	count, width  int       // width is count, padded
	byBin, byBand []float32 // the same weights: a row for each bin, and one for each band
	// Sizes holds the sum of each band's weights.
	Sizes []float32
}

// NewBands takes their centres in Hz.
func NewBands(centres []float64) *Bands {
	b := &Bands{count: len(centres), width: vec.Pad(len(centres))}
	b.byBin, b.byBand = vec.New(Bins*b.width), vec.New(b.count*Bins)
	vec.Transpose(b.byBand, Bins, frontend.Interpolation(Frequencies(), centres), b.count, Bins, b.count)
	vec.Transpose(b.byBin, b.width, b.byBand, Bins, b.count, Bins)
	for weights := range slices.Chunk(b.byBand, Bins) {
		b.Sizes = append(b.Sizes, vec.Sum(weights))
	}
	return b
}

// Gather sets the start of each row of dst to the bands' sums of a row of bins. It
// overwrites as many as a multiple of vec.Lanes.
func (b *Bands) Gather(dst, bins frames.Matrix) {
	if n := bins.Len(); n > 0 {
		vec.Product(dst.Data, dst.Width, vec.Rows(bins.Data, Bins), b.byBin, b.width, n, Bins, b.width)
	}
}

// Spread sets each row of bins to the bands' values.
func (b *Bands) Spread(bins, values frames.Matrix) {
	if n := bins.Len(); n > 0 {
		vec.Product(bins.Data, Bins, vec.Rows(values.Data, values.Width), b.byBand, Bins, n, b.count, Bins)
	}
}

// Emphasis returns the power gain of recognizers' pre-emphasis, at a share of the bandwidth.
func Emphasis(share float64) float64 {
	const preemphasis = 0.97
	return 1 + preemphasis*preemphasis - 2*preemphasis*math.Cos(math.Pi*share)
}
