// Package analyzing turns samples at any rate into the rows of a front end.
package analyzing

import (
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/resample"
)

// Analyzer is a front end's analyzer for samples at any rate.
type Analyzer struct {
	analyzer  *frontend.Analyzer
	resampler *resample.Resampler
	samples   []float32
	rows      frames.Rows
}

// New returns an Analyzer for samples at a rate in Hz.
func New(c frontend.Config, rate int) (*Analyzer, error) {
	analyzer, err := frontend.NewAnalyzer(c)
	if err != nil {
		return nil, err
	}
	if err := resample.CheckRate("sample rate", rate); err != nil {
		return nil, err
	}
	return &Analyzer{
		analyzer:  analyzer,
		resampler: resample.New(rate, c.SampleRate),
		rows:      frames.RowsOf(nil, c.Bands),
	}, nil
}

// Follow makes it apply gains, as [frontend.Analyzer.Follow] does.
func (a *Analyzer) Follow(gains *frontend.GainTrack) { a.analyzer.Follow(gains) }

// Write adds samples. With last, they end the recording.
func (a *Analyzer) Write(samples []float32, last bool) {
	a.samples = a.resampler.Append(a.samples[:0], samples, last)
	a.analyzer.Write(a.samples)
	if last {
		a.analyzer.Flush()
	}
}

// Append appends the rows that are ready to dst.
func (a *Analyzer) Append(dst []float32) []float32 { return a.analyzer.Read(dst) }

// read returns the rows that are ready, valid until the next call.
func (a *Analyzer) read() frames.Rows {
	a.rows.Data = a.analyzer.Read(a.rows.Data[:0])
	return a.rows
}

// Reset starts a new recording.
func (a *Analyzer) Reset() {
	a.analyzer.Reset()
	a.resampler.Reset()
}

// Detail is what follows the energy in a row, in this order.
type Detail struct {
	Texture bool
	Bands   *frontend.Analysis // a second filterbank on the same frames, if it is not nil
}

// Detailed makes the rows that the stages take: the model's bands, and some detail.
type Detailed struct {
	model  *Analyzer
	fine   *Analyzer // takes the model's samples; nil unless the second filterbank needs spectra of their own
	joined frames.Rows
}

// NewDetailed is like [New].
func NewDetailed(a frontend.Analysis, d Detail, rate int) (*Detailed, error) {
	model, err := New(frontend.Config{Analysis: a}, rate)
	if err != nil {
		return nil, err
	}
	m := &Detailed{model: model}
	if d.Texture {
		model.analyzer.AddTexture()
		model.rows.Width += a.TextureSize()
	}
	switch {
	case d.Bands == nil:
	case model.analyzer.AddBands(*d.Bands):
		model.rows.Width += d.Bands.Bands
	default:
		m.fine, err = New(frontend.Config{Analysis: *d.Bands}, a.SampleRate)
	}
	return m, err
}

// Analyze returns the rows that samples complete, valid until the next call.
func (m *Detailed) Analyze(samples []float32, last bool) frames.Rows {
	m.model.Write(samples, last)
	rows := m.model.read()
	if m.fine == nil {
		return rows
	}
	m.fine.Write(m.model.samples, last)
	fine := m.fine.read()
	m.joined.Bands = rows.Bands
	m.joined.Resize(fine.Len(), rows.Width+fine.Bands) // without Sphinx's padded last frame
	for t := range fine.Len() {
		copy(m.joined.Row(t), rows.Row(t))
		copy(m.joined.Row(t)[rows.Width:], fine.LogBands(t))
	}
	return m.joined
}

// Reset starts a new recording.
func (m *Detailed) Reset() {
	m.model.Reset()
	if m.fine != nil {
		m.fine.Reset()
	}
}

// Powers sets dst to the log powers of rows in the bands that gains are for: those of the detail if
// it has any, and otherwise the model's.
func (d Detail) Powers(dst *frames.Matrix, model frontend.Analysis, rows frames.Rows) {
	if d.Bands == nil {
		logpower.Set(dst, model, rows)
		return
	}
	dst.Resize(rows.Len(), d.Bands.Bands)
	for t := range rows.Len() {
		copy(dst.Row(t), rows.Tail(t, dst.Width))
	}
}
