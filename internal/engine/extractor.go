package engine

import (
	"context"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/analyzing"
	"github.com/vts-speech/enhance/internal/engine/saved"
)

// Extractor is a [Stream] whose output is the rows of a front end, for a [frontend.Transform].
type Extractor struct {
	*gainSource
	room      *roomFilter
	bandwidth *bandwidth
	fill      *rowFill
	target    *analyzing.Analyzer
	// cleaner, if there is one, gives the target cleaned audio. A refiner that works on spectra has no other
	// output. Gains are smoothed by its overlapping frames, which neural recognizers prefer, but in a live
	// stream they have no time for that.
	cleaner       *Cleaner
	cleaned, rows []float32
}

// NewExtractor returns an Extractor. Without an Engine its rows are the plain ones.
func NewExtractor(e *Engine, c frontend.Config, mode Mode) (*Extractor, error) {
	target, err := analyzing.New(c, mode.Rate)
	if err != nil {
		return nil, err
	}
	if e != nil && (e.Spectral() || e.refiner.ViaAudio && !mode.Live) {
		cleaner, err := NewCleaner(e, mode)
		return &Extractor{target: target, cleaner: cleaner}, err
	}
	gains, err := newGainSource(e, mode)
	if err != nil {
		return nil, err
	}
	if e != nil {
		target.Follow(gains.track)
	}
	x := &Extractor{gainSource: gains, room: newRoomFilter(e, mode), bandwidth: newBandwidth(e, mode), target: target}
	x.fill, err = newRowFill(x.bandwidth, c, mode.Rate)
	if err != nil {
		return nil, err
	}
	x.Reset()
	return x, nil
}

// Reset implements [Stream].
func (x *Extractor) Reset() *Summary {
	x.target.Reset()
	if x.cleaner != nil {
		return x.cleaner.Reset()
	}
	summary := x.reset()
	x.room.reset(summary)
	x.bandwidth.reset(summary)
	x.fill.reset()
	return summary
}

// Tracking implements [Stream].
func (x *Extractor) Tracking() saved.Keeper {
	if x.cleaner != nil {
		return x.cleaner.Tracking()
	}
	return x.gainSource.Tracking()
}

// Append implements [Stream].
func (x *Extractor) Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error) {
	err := x.room.inPieces(ctx, samples, last, func(piece []float32, last bool) (err error) {
		if x.cleaner != nil {
			x.cleaned, err = x.cleaner.Append(ctx, x.cleaned[:0], piece, last)
			x.target.Write(x.cleaned, last)
		} else {
			x.bandwidth.hear(piece, last)
			x.target.Write(piece, last)
			err = x.write(ctx, piece, last)
		}
		x.rows = x.target.Append(x.rows[:0])
		dst = x.fill.append(dst, piece, x.rows, last)
		return err
	})
	return dst, err
}
