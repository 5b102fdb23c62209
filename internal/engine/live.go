package engine

import (
	"context"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// A live stream waits once, for its first fit. After that every frame is estimated as it comes, in
// an environment that is fitted again and again to the latest frames.
const (
	// startFrames is the most that, with the refiner's look-ahead, still answers within a second.
	startFrames = 88
	// refitFrames is about a syllable: the time for which a fit may lag behind a new noise.
	refitFrames = 24
	// historyFrames is as long as the block tracker's window.
	historyFrames = 400
)

// liveTracker needs no later frames than the refiner does.
type liveTracker struct {
	engine *Engine
	stages *stages

	waiting frames.Rows
	history frames.Matrix // the latest log band powers
	due     int           // frames until the next fit
	fit     *fit
	limits  limits
	memory  memory
	summary *Summary

	fresh, out frames.Matrix
}

func newLiveTracker(s *stages) *liveTracker {
	l := &liveTracker{engine: s.engine, stages: s}
	l.reset(&Summary{})
	return l
}

// reset keeps the history and the memory: the next utterance is taken to be from the same place.
func (l *liveTracker) reset(summary *Summary) {
	l.waiting.Clear()
	l.due = 0
	l.summary = summary
	l.fit = nil
	l.stages.reset(true)
}

func (l *liveTracker) push(ctx context.Context, rows frames.Rows, last bool) (frames.Matrix, error) {
	if err := ctx.Err(); err != nil {
		return frames.Matrix{}, err
	}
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
	return l.out, nil
}

// nextStep returns how many of the available frames can be estimated under one fit.
func (l *liveTracker) nextStep(available int, last bool) int {
	if l.due > 0 {
		return min(l.due, available)
	}
	needed := max(1, startFrames-l.history.Len())
	if needed > available && !last {
		return 0
	}
	return min(needed, available)
}

func (l *liveTracker) step(rows frames.Rows, last bool) error {
	logpower.Set(&l.fresh, l.engine.Model.Analysis, rows)
	l.history.Append(l.fresh)
	l.due -= rows.Len()
	if l.due < 0 {
		l.due = refitFrames - 1
		if err := l.refit(); err != nil {
			return err
		}
	}
	l.summary.add(l.engine, l.fit, rows.Len())
	gains, err := l.stages.gains(l.fit, l.limits, stretch{rows: rows, powers: l.fresh, live: true, last: last})
	l.out.Append(gains)
	return err
}

func (l *liveTracker) refit() (err error) {
	l.history.Drop(max(0, l.history.Len()-historyFrames))
	if l.engine.recipe.follow {
		l.fit, err = l.stages.fitter.follow(l.fit, l.history)
	} else {
		l.fit, err = l.stages.fitter.fit(l.history)
	}
	if err != nil {
		return err
	}
	l.memory.carry(l.fit, l.engine.Model.Analysis, refitFrames)
	l.limits = l.engine.limits(l.fit, true)
	if l.fit != nil && l.engine.recipe.segment > 0 {
		keepLatestSegment(l.fit.env)
	}
	return l.stages.fitter.settle(l.fit)
}

// keepLatestSegment drops a mixture's other noises and channels, which are of the past.
func keepLatestSegment(env *distortion.Environment) {
	env.Pairs = nil
	env.Noises = env.Noises[len(env.Noises)-1:]
	env.Channels = env.Channels[len(env.Channels)-1:]
}
