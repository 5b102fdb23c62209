package engine

import (
	"context"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// PlainRows returns the rows, not enhanced, of samples from outside: they are checked and resampled.
func PlainRows(ctx context.Context, c frontend.Config, samples []float32, rate int) ([]float32, error) {
	plain, err := NewExtractor(nil, c, Mode{Rate: rate})
	if err != nil {
		return nil, err
	}
	frames := int64(len(samples))*int64(c.SampleRate)/int64(rate*c.FrameShift) + 2 // at most
	return plain.Append(ctx, make([]float32, 0, frames*int64(c.Bands+1)), samples, true)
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
	const pieceFrames = 4096 // bounds the Transform's buffers
	features := make([]float32, 0, len(rows)/(c.Bands+1)*c.Dim())
	for piece := range slices.Chunk(rows, pieceFrames*(c.Bands+1)) {
		features = transform.Apply(features, piece, false)
	}
	features = transform.Apply(features, nil, true)
	return features, transform.Err()
}
