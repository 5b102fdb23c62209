package frontend

import (
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	rippleBins  = 64
	rippleReach = 4 // bins on either side in the local mean
)

// texture measures what the bands average away, above all the harmonics of a voice.
type texture struct {
	ripple   []float32 // rippleBins × bins: a bin less its local mean
	average  []float32 // bands × bins: the filterbank with rows that sum to one
	logWidth []float32 // a row for each band
}

// TextureSize returns how many values [Analyzer.AddTexture] adds to a row.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func (a Analysis) TextureSize() int { return rippleBins + a.Bands }

// AddTexture makes each row go on with the fine structure of the spectrum: the log power of the
// lowest 64 bins less its local mean, then each band's log ratio of arithmetic to geometric mean.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func (a *Analyzer) AddTexture() {
	c := &a.framer.config
	bins := c.bins()
	t := &texture{ripple: make([]float32, rippleBins*bins), average: c.filterbank(), logWidth: vec.New(c.Bands * lanes)}
	for k := range min(rippleBins, bins) {
		low := max(k-rippleReach, 0)
		high := min(k+rippleReach+1, bins)
		vec.Fill(t.ripple[k*bins:][low:high], -1/float32(high-low))
		t.ripple[k*bins+k]++
	}
	for b := range c.Bands {
		row := t.average[b*bins:][:bins]
		width := max(vec.Sum(row), 1e-9)
		vec.Affine(row, row, 1/width, 0)
		vec.Fill(vec.At(t.logWidth, b)[:], width)
	}
	vec.Log(t.logWidth, t.logWidth)
	a.texture = t
	a.bands = vec.New((frames.RowWidth(c.Bands) + c.TextureSize() + a.moreBands) * lanes)
}

func (t *texture) measure(dst, power, logBands, logPower []float32) {
	bins := len(power) / lanes
	peakiness := dst[rippleBins*lanes:]
	vec.Floor(logPower, power, 0x1p-23)
	vec.Log(logPower, logPower)
	vec.Product(dst, lanes, vec.Rows(t.ripple, bins), logPower, lanes, rippleBins, min(bins, rippleBins+rippleReach), lanes)
	vec.Product(peakiness, lanes, vec.Rows(t.average, bins), logPower, lanes, len(logBands)/lanes, bins, lanes)
	vec.Sub(peakiness, logBands, peakiness)
	vec.Sub(peakiness, peakiness, t.logWidth)
}
