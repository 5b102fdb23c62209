package engine

import (
	"context"

	"github.com/vts-speech/enhance/frontend"
)

// Cleaner is a [Stream] whose output is samples.
type Cleaner struct {
	*gainSource
	synthesizer *frontend.Synthesizer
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
	c.Reset()
	return c, nil
}

// Reset implements [Stream].
func (c *Cleaner) Reset() *Summary {
	if c.synthesizer != nil {
		c.synthesizer.Reset()
	}
	return c.reset()
}

// Append implements [Stream].
func (c *Cleaner) Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error) {
	err := inPieces(ctx, samples, last, func(piece []float32, last bool) error {
		if c.synthesizer == nil {
			dst = append(dst, piece...)
			return nil
		}
		c.synthesizer.Write(piece)
		if last {
			c.synthesizer.Flush()
		}
		err := c.write(ctx, piece, last)
		dst = c.synthesizer.Read(dst)
		return err
	})
	return dst, err
}
