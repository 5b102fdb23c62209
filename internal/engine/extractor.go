package engine

import (
	"context"

	"github.com/vts-speech/enhance/frontend"
)

// Extractor is a [Stream] whose output is the rows of a front end, for a [frontend.Transform].
type Extractor struct {
	*gainSource
	room   *roomFilter
	target *resamplingAnalyzer
}

// NewExtractor returns an Extractor. Without an Engine its rows are the plain ones.
func NewExtractor(e *Engine, c frontend.Config, mode Mode) (*Extractor, error) {
	target, err := newResamplingAnalyzer(c, mode.Rate)
	if err != nil {
		return nil, err
	}
	gains, err := newGainSource(e, mode)
	if err != nil {
		return nil, err
	}
	if e != nil {
		target.analyzer.Follow(gains.track)
	}
	room, err := newRoomFilter(e, mode)
	if err != nil {
		return nil, err
	}
	x := &Extractor{gains, room, target}
	x.Reset()
	return x, nil
}

// Reset implements [Stream].
func (x *Extractor) Reset() *Summary {
	x.target.reset()
	summary := x.reset()
	x.room.reset(summary)
	return summary
}

// Append implements [Stream].
func (x *Extractor) Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error) {
	err := x.room.inPieces(ctx, samples, last, func(piece []float32, last bool) error {
		x.target.write(piece, last)
		err := x.write(ctx, piece, last)
		dst = x.target.analyzer.Read(dst)
		return err
	})
	return dst, err
}
