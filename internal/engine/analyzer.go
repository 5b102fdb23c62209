package engine

import (
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/resample"
)

// resamplingAnalyzer is a front end's analyzer for samples at any rate.
type resamplingAnalyzer struct {
	analyzer  *frontend.Analyzer
	analysis  frontend.Analysis
	resampler *resample.Resampler
	samples   []float32
	rows      frames.Rows
}

func newResamplingAnalyzer(c frontend.Config, rate int) (*resamplingAnalyzer, error) {
	analyzer, err := frontend.NewAnalyzer(c)
	if err != nil {
		return nil, err
	}
	if err := checkRate(rate); err != nil {
		return nil, err
	}
	return &resamplingAnalyzer{
		analyzer:  analyzer,
		analysis:  c.Analysis,
		resampler: resample.New(rate, c.SampleRate),
		rows:      frames.RowsOf(nil, c.Bands),
	}, nil
}

func checkRate(rate int) error {
	if rate < frontend.MinRate || rate > frontend.MaxRate {
		return fault.Errorf(fault.ErrRate, "sample rate %d Hz is outside %d to %d", rate, frontend.MinRate, frontend.MaxRate)
	}
	return nil
}

// addTexture gives the rows the fine structure of the spectrum as their detail.
func (a *resamplingAnalyzer) addTexture() {
	a.analyzer.AddTexture()
	a.rows.Width += a.analysis.TextureSize()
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
