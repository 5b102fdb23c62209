package tracking

import (
	"context"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/narrowing"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/saved"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// A live stream waits once, for its first fit. After that every frame is estimated as it comes, in
// an environment that is fitted again and again to the latest frames.
const (
	// startFrames is the most that, with the refiner's look-ahead, still answers within a second.
	startFrames = 88
	// refitFrames is about a syllable: the time for which a fit may lag behind a new noise.
	refitFrames = 24
	// maxDelayFrames is the look-ahead that fits into a stream's 100 ms, beside the frames' own length.
	maxDelayFrames = 6
	// historyFrames is as long as the window of the papers' methods.
	historyFrames = 400
)

// Live needs no later frames than the refiner does.
type Live struct {
	pipeline *Pipeline
	stages   *stages

	waiting frames.Rows
	history frames.Matrix // the latest log band powers
	due     int           // frames until the next fit
	frames  int           // since the stream began
	thinned frames.Rows   // some of the latest, as they were heard
	cover   narrowing.Cover
	settled
	memory  fitting.Memory
	summary *summary.Summary

	fresh, out frames.Matrix
}

// NewLive returns a tracker for a live stream, unless the refiner looks too far ahead for one.
func (p *Pipeline) NewLive() (*Live, error) {
	if p.refiner.Delay > maxDelayFrames {
		return nil, fault.Errorf(fault.ErrOptions, "the model's refiner looks %d frames ahead, and a stream can wait for %d", p.refiner.Delay, maxDelayFrames)
	}
	l := &Live{pipeline: p, stages: p.takeStages()}
	l.Reset()
	return l, nil
}

// Reset implements [Tracker]. It keeps the history and the memory: the next utterance is taken to be from the same place.
func (l *Live) Reset() *summary.Summary {
	l.waiting.Clear()
	l.due = 0
	l.summary = l.pipeline.scale.Start()
	l.settled = settled{}
	l.stages.reset(true)
	return l.summary
}

// Push implements [Tracker].
func (l *Live) Push(ctx context.Context, rows frames.Rows, last bool) (frames.Matrix, error) {
	if err := ctx.Err(); err != nil {
		return frames.Matrix{}, err
	}
	l.summary.Hear(rows)
	l.waiting.Append(rows)
	l.out.Clear()
	done := 0
	for {
		n := l.nextStep(l.waiting.Len()-done, last)
		if n == 0 && !last {
			break
		}
		if err := l.step(l.waiting.Span(done, done+n), n == 0); err != nil {
			return frames.Matrix{}, err
		}
		if n == 0 { // that step only emptied the refiner
			break
		}
		done += n
	}
	l.waiting.Drop(done)
	l.summary.Account(l.out)
	return l.out, nil
}

// nextStep returns how many of the available frames can be estimated under one fit.
func (l *Live) nextStep(available int, last bool) int {
	if l.due > 0 {
		return min(l.due, available)
	}
	needed := max(1, startFrames-l.history.Len())
	if needed > available && !last {
		return 0
	}
	return min(needed, available)
}

func (l *Live) step(rows frames.Rows, last bool) error {
	thin(&l.thinned, rows, l.frames)
	l.due -= rows.Len()
	refits := l.due < 0
	if refits {
		l.due = refitFrames - 1
		if err := l.findCover(); err != nil {
			return err
		}
	}
	rows = l.cover.Over(&l.stages.covered, rows, l.frames)
	l.frames += rows.Len()
	logpower.Set(&l.fresh, l.pipeline.model.Analysis, rows)
	l.history.Append(l.fresh)
	if refits {
		if err := l.refit(); err != nil {
			return err
		}
	}
	l.summary.Add(summary.Of(l.fit), rows.Len())
	gains, err := l.stages.gains(l.settled, refining.Stretch{Rows: rows, Powers: l.fresh, Live: true, Last: last})
	l.out.Append(gains)
	return err
}

func (l *Live) findCover() (err error) {
	l.thinned.Drop(max(0, l.thinned.Len()-historyFrames/narrowing.FrameStep))
	l.cover, err = l.pipeline.finder.Find(l.thinned)
	return err
}

func (l *Live) refit() (err error) {
	l.history.Drop(max(0, l.history.Len()-historyFrames))
	if l.pipeline.recipe.Follow {
		l.fit, err = l.stages.fitter.Follow(l.fit, l.noisyModel, l.history, l.cover.Band)
	} else {
		l.fit, err = l.stages.fitter.Fit(l.history, l.cover.Band)
	}
	if err != nil {
		return err
	}
	l.memory.Carry(l.fit, l.pipeline.model.Analysis, refitFrames)
	limits := l.pipeline.policy.Limits(l.fit, true)
	if l.fit != nil && l.pipeline.recipe.Segment > 0 {
		keepLatestSegment(l.fit.Env)
	}
	l.settled, err = l.stages.settle(l.fit, limits)
	return err
}

// keepLatestSegment drops a mixture's other noises and channels, which are of the past.
func keepLatestSegment(env *distortion.Environment) {
	env.Pairs = nil
	env.Noises = env.Noises[len(env.Noises)-1:]
	env.Channels = env.Channels[len(env.Channels)-1:]
}

// Save implements [saved.Keeper].
func (l *Live) Save() ([]byte, error) {
	latest := l.history.Span(max(0, l.history.Len()-historyFrames), l.history.Len())
	return saved.Environment{History: latest, Memory: l.memory}.Encode(l.pipeline.model)
}

// Restore implements [saved.Keeper].
func (l *Live) Restore(data []byte) error {
	e, err := saved.Decode(data, l.pipeline.model)
	if err != nil {
		return err
	}
	l.history, l.memory = e.History, e.Memory
	l.thinned.Clear()
	l.due = 0
	l.settled = settled{}
	return nil
}
