package engine

import (
	"context"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// PlainRows returns the rows, not enhanced, of samples from outside: they are checked and resampled.
func PlainRows(ctx context.Context, c frontend.Config, samples []float32, rate int) (frames.Rows, error) {
	return Rows(ctx, nil, c, samples, rate)
}

// Rows is like [PlainRows], with an Engine that enhances the samples.
func Rows(ctx context.Context, e *Engine, c frontend.Config, samples []float32, rate int) (frames.Rows, error) {
	extractor, err := NewExtractor(e, c, Mode{Rate: rate})
	if err != nil {
		return frames.Rows{}, err
	}
	mostFrames := int64(len(samples))*int64(c.SampleRate)/int64(rate*c.FrameShift) + 2
	data, err := extractor.Append(ctx, make([]float32, 0, mostFrames*int64(frames.RowWidth(c.Bands))), samples, true)
	return frames.RowsOf(data, c.Bands), err
}

// Features returns the features of all of a recording's rows.
func Features(c frontend.Config, rows frames.Rows) (frames.Matrix, error) {
	const pieceFrames = 4096 // bounds the Transform's buffers
	transform, err := frontend.NewTransform(c)
	if err != nil {
		return frames.Matrix{}, err
	}
	transform.Observe(rows.Data)
	features := make([]float32, 0, rows.Len()*c.Dim())
	for t := 0; t < rows.Len(); t += pieceFrames {
		features = transform.Apply(features, rows.Span(t, min(t+pieceFrames, rows.Len())).Data, false)
	}
	features = transform.Apply(features, nil, true)
	return frames.Of(features, c.Dim()), transform.Err()
}
