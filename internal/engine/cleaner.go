package engine

import (
	"context"

	"github.com/vts-speech/enhance/frontend"
)

// Cleaner is a [Stream] whose output is samples.
type Cleaner struct {
	*gainSource
	room                  *roomFilter
	hiss                  *hissFilter
	synthesizer           *frontend.Synthesizer
	bandwidth             *bandwidth
	unhissed, synthesized []float32
}

// NewCleaner returns a Cleaner. Without an Engine it changes nothing.
func NewCleaner(e *Engine, mode Mode) (*Cleaner, error) {
	gains, err := newGainSource(e, mode)
	if err != nil {
		return nil, err
	}
	c := &Cleaner{gainSource: gains}
	if e == nil {
		return c, nil
	}
	c.synthesizer, err = frontend.NewSynthesizer(mode.Rate, gains.track)
	if err != nil {
		return nil, err
	}
	c.synthesizer.KeepTreble()
	c.synthesizer.KeepOffset()
	c.bandwidth = newBandwidth(e, mode)
	c.hiss = newHissFilter(e, mode.Rate)
	c.room = newRoomFilter(e, mode)
	c.Reset()
	return c, nil
}

// Reset implements [Stream].
func (c *Cleaner) Reset() *Summary {
	if c.synthesizer != nil {
		c.synthesizer.Reset()
	}
	if c.hiss != nil {
		c.hiss.reset()
	}
	summary := c.reset()
	c.room.reset(summary)
	c.bandwidth.reset(summary)
	return summary
}

// Append implements [Stream].
func (c *Cleaner) Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error) {
	err := c.room.inPieces(ctx, samples, last, func(piece []float32, last bool) error {
		if c.synthesizer == nil {
			dst = append(dst, piece...)
			return nil
		}
		c.bandwidth.hear(piece, last)
		c.synthesizer.Write(c.withoutHiss(piece, last))
		if last {
			c.synthesizer.Flush()
		}
		err := c.write(ctx, piece, last)
		c.synthesized = c.synthesizer.Read(c.synthesized[:0])
		dst = c.bandwidth.fill(dst, c.synthesized, last)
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
