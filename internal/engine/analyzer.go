package engine

import (
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/resample"
)

// resamplingAnalyzer is a front end's analyzer for samples at any rate.
type resamplingAnalyzer struct {
	analyzer  *frontend.Analyzer
	resampler *resample.Resampler
	samples   []float32
	rows      frames.Rows
}

func newResamplingAnalyzer(c frontend.Config, rate int) (*resamplingAnalyzer, error) {
	analyzer, err := frontend.NewAnalyzer(c)
	if err != nil {
		return nil, err
	}
	if err := resample.CheckRate("sample rate", rate); err != nil {
		return nil, err
	}
	return &resamplingAnalyzer{
		analyzer:  analyzer,
		resampler: resample.New(rate, c.SampleRate),
		rows:      frames.RowsOf(nil, c.Bands),
	}, nil
}

func (a *resamplingAnalyzer) write(samples []float32, last bool) {
	a.samples = a.resampler.Append(a.samples[:0], samples, last)
	a.analyzer.Write(a.samples)
	if last {
		a.analyzer.Flush()
	}
}

// read returns the rows that are ready, valid until the next call.
func (a *resamplingAnalyzer) read() frames.Rows {
	a.rows.Data = a.analyzer.Read(a.rows.Data[:0])
	return a.rows
}

func (a *resamplingAnalyzer) reset() {
	a.analyzer.Reset()
	a.resampler.Reset()
}

// modelAnalyzer makes the rows that an engine's stages take: the model's bands, and as their detail
// whatever its refiner needs.
type modelAnalyzer struct {
	model  *resamplingAnalyzer
	fine   *resamplingAnalyzer // takes the model's samples; nil unless fine bands need spectra of their own
	joined frames.Rows
}

func newModelAnalyzer(e *Engine, rate int) (*modelAnalyzer, error) {
	a := e.Model.Analysis
	model, err := newResamplingAnalyzer(frontend.Config{Analysis: a}, rate)
	if err != nil {
		return nil, err
	}
	m := &modelAnalyzer{model: model}
	if e.net != nil {
		model.analyzer.AddTexture()
		model.rows.Width += a.TextureSize()
	}
	switch {
	case e.fine == nil:
	case model.analyzer.AddBands(e.fine.analysis):
		model.rows.Width += e.fine.analysis.Bands
	default:
		m.fine, err = newResamplingAnalyzer(frontend.Config{Analysis: e.fine.analysis}, a.SampleRate)
	}
	return m, err
}

// analyze returns the rows that samples complete, valid until the next call.
func (m *modelAnalyzer) analyze(samples []float32, last bool) frames.Rows {
	m.model.write(samples, last)
	rows := m.model.read()
	if m.fine == nil {
		return rows
	}
	m.fine.write(m.model.samples, last)
	fine := m.fine.read()
	m.joined.Bands = rows.Bands
	m.joined.Resize(fine.Len(), rows.Width+fine.Bands) // without Sphinx's padded last frame
	for t := range fine.Len() {
		copy(m.joined.Row(t), rows.Row(t))
		copy(fineOf(m.joined, t), fine.LogBands(t))
	}
	return m.joined
}

func (m *modelAnalyzer) reset() {
	m.model.reset()
	if m.fine != nil {
		m.fine.reset()
	}
}
