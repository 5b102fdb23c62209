package engine

import (
	"context"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/vec"
)

// PlainRows returns the rows, not enhanced, of samples from outside: they are checked and resampled.
func PlainRows(ctx context.Context, c frontend.Config, samples []float32, rate int) ([]float32, error) {
	plain, err := NewExtractor(nil, c, Mode{Rate: rate})
	if err != nil {
		return nil, err
	}
	return plain.Append(ctx, nil, samples, true)
}

// Analyze returns all the rows of sound samples at the front end's rate.
func Analyze(c frontend.Config, samples []float32, texture bool) ([]float32, error) {
	analyzer, err := frontend.NewAnalyzer(c)
	if err != nil {
		return nil, err
	}
	if texture {
		analyzer.AddTexture()
	}
	analyzer.Write(samples)
	analyzer.Flush()
	return analyzer.Read(nil), nil
}

// Powers returns the log band powers in an analyzer's rows, in dst's storage if it fits.
func Powers(dst []float32, a frontend.Analysis, rows []float32, width int) []float32 {
	dst = slices.Grow(dst[:0], len(rows)/width*a.Bands)
	for ; len(rows) >= width; rows = rows[width:] {
		dst = append(dst, rows[:a.Bands]...)
	}
	if a.Magnitude {
		vec.Affine(dst, dst, 2, 0)
	}
	return dst
}

// Features returns the features of all of a recording's rows.
func Features(c frontend.Config, rows []float32) ([]float32, error) {
	transform, err := frontend.NewTransform(c)
	if err != nil {
		return nil, err
	}
	transform.Observe(rows)
	return transform.Apply(nil, rows, true), nil
}
