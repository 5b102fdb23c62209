package engine

import (
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/analyzing"
	"github.com/vts-speech/enhance/internal/engine/filling"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// bandwidth measures a recording's band, and fills its empty treble where the settings ask for that.
// A nil one is the method "none".
type bandwidth struct {
	meter   *band.Meter
	filler  *filling.Filler // or nil
	summary *Summary
}

func newBandwidth(e *Engine, mode Mode) *bandwidth {
	if e == nil {
		return nil
	}
	b := &bandwidth{meter: band.NewMeter(mode.Rate)}
	if e.settings.Fills() && mode.Rate >= 2*filling.TopHz { // a part of the fill is of no use
		b.filler = filling.New(b.meter, mode.Rate, mode.Live)
	}
	return b
}

func (b *bandwidth) fills() bool { return b != nil && b.filler != nil }

func (b *bandwidth) reset(summary *Summary) {
	if b == nil {
		return
	}
	b.summary = summary
	b.meter.Reset()
	if b.fills() {
		b.filler.Reset()
	}
}

// hear takes the samples as they come in.
func (b *bandwidth) hear(samples []float32, last bool) {
	if b == nil {
		return
	}
	if b.fills() {
		b.filler.Write(samples, last)
	} else {
		b.meter.Write(samples, last, nil)
	}
	if last {
		b.summary.Band = b.meter.Band()
	}
}

// fill takes the samples that were made of them, and appends those that are finished to dst.
func (b *bandwidth) fill(dst, samples []float32, last bool) []float32 {
	if !b.fills() {
		return append(dst, samples...)
	}
	dst = b.filler.Append(dst, samples, last)
	b.summary.Filled = b.filler.Filled()
	return dst
}

// rowFill is the fill for rows that are not made from cleaned audio. It analyses the noise by itself,
// and no band of a row stays under that of the noise.
type rowFill struct {
	*bandwidth
	analyzer    *analyzing.Analyzer
	width       int
	rows, noise frames.RowQueue
	scratch     []float32
}

// newRowFill returns nil if nothing is to be filled.
func newRowFill(b *bandwidth, c frontend.Config, rate int) (*rowFill, error) {
	if !b.fills() {
		return nil, nil
	}
	c.Dither = 0
	analyzer, err := analyzing.New(c, rate)
	return &rowFill{bandwidth: b, analyzer: analyzer, width: frames.RowWidth(c.Bands)}, err
}

func (r *rowFill) reset() {
	if r != nil {
		r.analyzer.Reset()
		r.rows.Reset()
		r.noise.Reset()
	}
}

// append takes the samples that came in and the rows that they have completed, and appends the finished rows to dst.
func (r *rowFill) append(dst, samples, rows []float32, last bool) []float32 {
	if r == nil {
		return append(dst, rows...)
	}
	r.rows.Push(frames.Of(rows, r.width))
	r.scratch = r.filler.AppendAlone(r.scratch[:0], samples, last)
	r.summary.Filled = r.filler.Filled()
	r.analyzer.Write(r.scratch, last)
	r.scratch = r.analyzer.Append(r.scratch[:0])
	r.noise.Push(frames.Of(r.scratch, r.width))
	n := min(r.rows.Len(), r.noise.Len())
	noise := r.noise.Take(n).Data
	for i, v := range r.rows.Take(n).Data {
		dst = append(dst, max(v, noise[i]))
	}
	return dst
}
