package engine

import (
	"context"
	"errors"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/analyzing"
	"github.com/vts-speech/enhance/internal/engine/saved"
	"github.com/vts-speech/enhance/internal/engine/tracking"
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
	Tracking() saved.Keeper
}

// pieceSamples bounds the buffers, however much is written at once.
const pieceSamples = 1 << 14

func checkSamples(ctx context.Context, samples []float32) error {
	if ctx == nil {
		return errors.New("the context is nil")
	}
	if i := vec.BadSample(samples); i >= 0 {
		return fault.Errorf(fault.ErrSamples, "a sample is %v, which is not audio", samples[i])
	}
	return nil
}

// inPieces hands take samples in bounded pieces.
func inPieces(ctx context.Context, samples []float32, last bool, take func(piece []float32, last bool) error) error {
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		n := min(len(samples), pieceSamples)
		all := n == len(samples)
		if err := take(samples[:n], last && all); err != nil || all {
			return err
		}
		samples = samples[n:]
	}
}

// Resampled returns a Stream that takes samples at one rate, for a stream that takes them at another.
func Resampled(s Stream, from, to int) Stream {
	if from == to {
		return s
	}
	return &resampled{Stream: s, resampler: resample.New(from, to)}
}

type resampled struct {
	Stream
	resampler *resample.Resampler
	samples   []float32
}

func (r *resampled) Reset() *Summary {
	r.resampler.Reset()
	return r.Stream.Reset()
}

func (r *resampled) Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error) {
	if err := checkSamples(ctx, samples); err != nil {
		return dst, err
	}
	err := inPieces(ctx, samples, last, func(piece []float32, last bool) (err error) {
		r.samples = r.resampler.Append(r.samples[:0], piece, last)
		dst, err = r.Stream.Append(ctx, dst, r.samples, last)
		return err
	})
	return dst, err
}

// gainSource turns samples into a track of gains. A nil one is the method "none".
type gainSource struct {
	analyzer *analyzing.Detailed
	tracker  tracking.Tracker
	track    *frontend.GainTrack
	summary  *Summary
}

func newGainSource(e *Engine, mode Mode) (*gainSource, error) {
	if e == nil {
		return nil, resample.CheckRate("sample rate", mode.Rate)
	}
	analyzer, err := analyzing.NewDetailed(e.Model.Analysis, e.refiner.Detail, mode.Rate)
	if err != nil {
		return nil, err
	}
	g := &gainSource{analyzer: analyzer}
	if mode.Live {
		g.tracker, err = e.pipeline.NewLive()
	} else {
		g.tracker = e.pipeline.NewBlocks(mode.Workers, true)
	}
	if err != nil {
		return nil, err
	}
	g.track, err = frontend.NewGainTrack(e.refiner.Analysis)
	return g, err
}

func (g *gainSource) write(ctx context.Context, samples []float32, last bool) error {
	if g == nil {
		return nil
	}
	rows := g.analyzer.Analyze(samples, last)
	gains, err := g.tracker.Push(ctx, rows, last)
	g.track.Write(gains.Data)
	if last {
		g.track.Flush()
	}
	return err
}

func (g *gainSource) reset() *Summary {
	if g == nil {
		return &Summary{}
	}
	g.analyzer.Reset()
	g.track.Reset()
	g.summary = g.tracker.Reset()
	return g.summary
}

// Tracking implements [Stream].
func (g *gainSource) Tracking() saved.Keeper {
	if g == nil {
		return nil
	}
	keeper, _ := g.tracker.(saved.Keeper)
	return keeper
}
