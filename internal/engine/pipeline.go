package engine

import (
	"context"
	"errors"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Mode is how a recording arrives.
type Mode struct {
	Rate    int  // of the samples, in Hz
	Live    bool // answer each frame at once, not a window later
	Workers int  // for the windows of one recording
}

// Stream takes one channel of a recording in pieces. Its output does not depend on their sizes.
type Stream interface {
	// Append takes samples, and appends the output that they complete to dst. With last, that is all of it.
	Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error)
	// Reset starts a new recording, and returns the Summary that will describe it.
	Reset() *Summary
	// Tracking returns the environment of a live stream that enhances, and otherwise nil.
	Tracking() *Tracking
}

// pieceSamples bounds the buffers, however much is written at once.
const pieceSamples = 1 << 14

// inPieces checks samples and hands them to take in bounded pieces.
func inPieces(ctx context.Context, samples []float32, last bool, take func(piece []float32, last bool) error) error {
	if ctx == nil {
		return errors.New("the context is nil")
	}
	if i := vec.BadSample(samples); i >= 0 {
		return fault.Errorf(fault.ErrSamples, "a sample is %v, which is not audio", samples[i])
	}
	for {
		n := min(len(samples), pieceSamples)
		if err := errors.Join(ctx.Err(), take(samples[:n], last && n == len(samples))); err != nil || n == len(samples) {
			return err
		}
		samples = samples[n:]
	}
}

// listener is an analyzer for samples at another rate.
type listener struct {
	*frontend.Analyzer
	resampler *resample.Resampler
	samples   []float32
}

func newListener(c frontend.Config, rate int) (*listener, error) {
	analyzer, err := frontend.NewAnalyzer(c)
	if err != nil {
		return nil, err
	}
	if err := checkRate(rate); err != nil {
		return nil, err
	}
	return &listener{Analyzer: analyzer, resampler: resample.New(rate, c.SampleRate)}, nil
}

func (l *listener) write(samples []float32, last bool) {
	l.samples = l.resampler.Append(l.samples[:0], samples, last)
	l.Write(l.samples)
	if last {
		l.Flush()
	}
}

func (l *listener) reset() {
	l.Reset()
	l.resampler.Reset()
}

// gainer turns samples into a track of gains. A nil gainer is the method "none".
type gainer struct {
	listener *listener
	tracker  tracker
	track    *frontend.GainTrack
	rows     []float32
}

func newGainer(e *Engine, mode Mode) (g *gainer, err error) {
	if e == nil {
		return nil, nil
	}
	g = &gainer{}
	g.listener, err = newListener(frontend.Config{Analysis: e.Model.Analysis}, mode.Rate)
	if err != nil {
		return nil, err
	}
	if e.net != nil {
		g.listener.AddTexture()
	}
	if mode.Live {
		g.tracker = newLiveTracker(e, e.rowWidth())
	} else {
		g.tracker = newBlockTracker(e, e.rowWidth(), mode.Workers, true)
	}
	g.track, err = frontend.NewGainTrack(e.Model.Analysis)
	return g, err
}

func (g *gainer) write(ctx context.Context, samples []float32, last bool) error {
	if g == nil {
		return nil
	}
	g.listener.write(samples, last)
	g.rows = g.listener.Read(g.rows[:0])
	gains, err := g.tracker.push(ctx, g.rows, last)
	g.track.Write(gains)
	if last {
		g.track.Flush()
	}
	return err
}

func (g *gainer) reset() *Summary {
	summary := &Summary{}
	if g != nil {
		g.listener.reset()
		g.track.Reset()
		g.tracker.reset(summary)
	}
	return summary
}

// Tracking implements [Stream].
func (g *gainer) Tracking() *Tracking {
	if g != nil {
		if live, ok := g.tracker.(*liveTracker); ok {
			return &Tracking{live}
		}
	}
	return nil
}

// Cleaner is a [Stream] whose output is samples.
type Cleaner struct {
	*gainer
	synthesizer *frontend.Synthesizer
}

// NewCleaner returns a Cleaner. Without an Engine it changes nothing.
func NewCleaner(e *Engine, mode Mode) (*Cleaner, error) {
	if err := checkRate(mode.Rate); err != nil {
		return nil, err
	}
	g, err := newGainer(e, mode)
	c := &Cleaner{gainer: g}
	if err == nil && g != nil {
		c.synthesizer, err = frontend.NewSynthesizer(mode.Rate, g.track)
		if err == nil {
			c.synthesizer.KeepTreble()
		}
	}
	if err != nil {
		return nil, err
	}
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

// Extractor is a [Stream] whose output is the rows of a front end, for a [frontend.Transform].
type Extractor struct {
	*gainer
	target *listener
}

// NewExtractor returns an Extractor. Without an Engine its rows are the plain ones.
func NewExtractor(e *Engine, c frontend.Config, mode Mode) (*Extractor, error) {
	target, err := newListener(c, mode.Rate)
	if err != nil {
		return nil, err
	}
	x := &Extractor{target: target}
	x.gainer, err = newGainer(e, mode)
	if err != nil {
		return nil, err
	}
	if e != nil {
		target.Follow(x.track)
	}
	x.Reset()
	return x, nil
}

// Reset implements [Stream].
func (x *Extractor) Reset() *Summary {
	x.target.reset()
	return x.reset()
}

// Append implements [Stream].
func (x *Extractor) Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error) {
	err := inPieces(ctx, samples, last, func(piece []float32, last bool) error {
		x.target.write(piece, last)
		err := x.write(ctx, piece, last)
		dst = x.target.Read(dst)
		return err
	})
	return dst, err
}

func checkRate(rate int) error {
	if rate < frontend.MinRate || rate > frontend.MaxRate {
		return fault.Errorf(fault.ErrRate, "sample rate %d Hz is outside %d to %d", rate, frontend.MinRate, frontend.MaxRate)
	}
	return nil
}
