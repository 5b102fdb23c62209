package engine

import (
	"context"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// PlainRows returns the rows, not enhanced, of samples from outside: they are checked and resampled.
func PlainRows(ctx context.Context, c frontend.Config, samples []float32, rate int) (frames.Rows, error) {
	plain, err := NewExtractor(nil, c, Mode{Rate: rate})
	if err != nil {
		return frames.Rows{}, err
	}
	mostFrames := int64(len(samples))*int64(c.SampleRate)/int64(rate*c.FrameShift) + 2
	data, err := plain.Append(ctx, make([]float32, 0, mostFrames*int64(frames.RowWidth(c.Bands))), samples, true)
	return frames.RowsOf(data, c.Bands), err
}

// Powers returns the log band powers in rows of an analysis.
func Powers(a frontend.Analysis, rows frames.Rows) frames.Matrix {
	var powers frames.Matrix
	setPowers(&powers, a, rows)
	return powers
}

func setPowers(dst *frames.Matrix, a frontend.Analysis, rows frames.Rows) {
	dst.Resize(rows.Len(), a.Bands)
	for t := range rows.Len() {
		copy(dst.Row(t), rows.LogBands(t))
	}
	if a.Magnitude {
		vec.Affine(dst.Data, dst.Data, 2, 0)
	}
}

// whitePowers returns the log band powers of white noise of unit frame energy.
func whitePowers(a frontend.Analysis) []float32 {
	return Powers(a, frames.RowsOf(append(a.WhiteResponse(), 0), a.Bands)).Data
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
