package engine

import (
	"context"

	"github.com/vts-speech/enhance/internal/engine/saved"
	"github.com/vts-speech/enhance/internal/ground/resample"
)

// Cleaner is a [Stream] whose output is samples.
type Cleaner struct {
	room      *roomFilter
	bandwidth *bandwidth
	hiss      *hissFilter
	denoiser  denoiser // nil for the method "none"
	summary   *Summary

	unhissed, denoised []float32
}

// denoiser is the two ways from samples to samples: by gains in bands, and by a refiner's own filter.
type denoiser interface {
	// append takes samples as they were heard, and without their hiss. It appends the finished output to dst.
	append(ctx context.Context, dst, heard, unhissed []float32, last bool) ([]float32, error)
	reset() *Summary
	Tracking() saved.Keeper
}

// NewCleaner returns a Cleaner. Without an Engine it changes nothing.
func NewCleaner(e *Engine, mode Mode) (c *Cleaner, err error) {
	if err := resample.CheckRate("sample rate", mode.Rate); err != nil {
		return nil, err
	}
	if e == nil {
		return &Cleaner{}, nil
	}
	c = &Cleaner{room: newRoomFilter(e, mode), bandwidth: newBandwidth(e, mode), hiss: newHissFilter(e, mode.Rate)}
	if e.Spectral() {
		c.denoiser, err = newSpectralDenoiser(e, mode)
	} else {
		c.denoiser, err = newGainDenoiser(e, mode)
	}
	if err != nil {
		return nil, err
	}
	c.Reset()
	return c, nil
}

// Reset implements [Stream].
func (c *Cleaner) Reset() *Summary {
	if c.denoiser == nil {
		return &Summary{}
	}
	if c.hiss != nil {
		c.hiss.reset()
	}
	c.summary = c.denoiser.reset()
	c.room.reset(c.summary)
	c.bandwidth.reset(c.summary)
	return c.summary
}

// Tracking implements [Stream].
func (c *Cleaner) Tracking() saved.Keeper {
	if c.denoiser == nil {
		return nil
	}
	return c.denoiser.Tracking()
}

// Append implements [Stream].
func (c *Cleaner) Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error) {
	err := c.room.inPieces(ctx, samples, last, func(piece []float32, last bool) (err error) {
		if c.denoiser == nil {
			dst = append(dst, piece...)
			return nil
		}
		c.bandwidth.hear(piece, last)
		c.denoised, err = c.denoiser.append(ctx, c.denoised[:0], piece, c.withoutHiss(piece, last), last)
		dst = c.bandwidth.fill(dst, c.denoised, last)
		return err
	})
	return dst, err
}

func (c *Cleaner) withoutHiss(samples []float32, last bool) []float32 {
	if c.hiss == nil {
		return samples
	}
	c.unhissed = c.hiss.append(c.unhissed[:0], samples, last)
	c.summary.HissRemoved = c.hiss.changed
	return c.unhissed
}
