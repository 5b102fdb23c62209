package engine

import (
	"cmp"
	"context"

	"github.com/vts-speech/enhance/internal/engine/dereverb"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// roomFilter is the dereverberation that samples pass before all else. A nil one passes them as they are.
type roomFilter struct {
	filter  dereverberator
	summary *Summary
	dry     []float32
}

// dereverberator is a [dereverb.Filter], or in a live stream a [dereverb.Live].
type dereverberator interface {
	Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error)
	Reset()
	Worked() bool
}

// newRoomFilter returns nil if the settings leave rooms alone.
func newRoomFilter(e *Engine, mode Mode) *roomFilter {
	if e == nil || cmp.Or(e.settings.Dereverb, recipe.DereverbOff) == recipe.DereverbOff {
		return nil
	}
	always := e.settings.Dereverb == recipe.DereverbOn
	switch {
	case e.settings.MaxCut == -1 && !always:
		return nil
	case mode.Live:
		return &roomFilter{filter: dereverb.NewLive(mode.Rate, always)}
	}
	return &roomFilter{filter: dereverb.New(mode.Rate, always, min(mode.Workers, frames.MaxWorkers))}
}

func (r *roomFilter) reset(summary *Summary) {
	if r != nil {
		r.filter.Reset()
		r.summary = summary
	}
}

// inPieces checks samples, and hands take what the filter makes of them in bounded pieces.
func (r *roomFilter) inPieces(ctx context.Context, samples []float32, last bool, take func(piece []float32, last bool) error) error {
	if err := checkSamples(ctx, samples); err != nil {
		return err
	}
	if r == nil {
		return inPieces(ctx, samples, last, take)
	}
	return inPieces(ctx, samples, last, func(piece []float32, last bool) (err error) {
		r.dry, err = r.filter.Append(ctx, r.dry[:0], piece, last)
		r.summary.RoomTakenOut = r.filter.Worked()
		if err != nil {
			return err
		}
		return inPieces(ctx, r.dry, last, take)
	})
}
