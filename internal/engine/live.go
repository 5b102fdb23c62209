package engine

import (
	"context"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A live stream waits once, for its first fit. After that every frame is estimated as it comes, in
// an environment that is fitted again and again to the latest frames.
const (
	startFrames   = 88
	refitFrames   = 24
	historyFrames = 400
)

// liveTracker needs no later frames than the refiner does.
type liveTracker struct {
	*solver
	width      int
	describing bool // make the refiner's inputs

	waiting  []float32 // rows that have not been estimated
	history  []float32 // the latest frames
	due      int       // frames until the next fit
	memory   memory
	summary  *Summary
	finishes []finish // of the frames whose gains are not out yet

	fresh, estimates, inputs, out []float32
	current                       finish
}

func newLiveTracker(e *Engine, width int) *liveTracker {
	l := &liveTracker{solver: e.solvers.Get().(*solver), width: width, describing: e.net != nil}
	l.reset(&Summary{})
	return l
}

func (l *liveTracker) release() { l.solvers.Put(l.solver) }

// reset keeps the history and the memory: the next utterance is taken to be from the same place.
func (l *liveTracker) reset(summary *Summary) {
	l.waiting = l.waiting[:0]
	l.finishes = l.finishes[:0]
	l.due = 0
	l.summary = summary
	l.fitter.Reset()
	if l.runner != nil {
		l.runner.Reset()
	}
}

func (l *liveTracker) push(ctx context.Context, rows []float32, last bool) ([]float32, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := l.estimate(rows, last); err != nil {
		return nil, err
	}
	l.out = l.out[:0]
	if l.describing {
		l.out = l.refine(l.out, l.inputs, last)
	} else {
		l.out = append(l.out, l.estimates...)
	}
	n := len(l.out) / l.bands
	for t, f := range l.finishes[:n] {
		f.apply(l.out[t*l.bands:][:l.bands])
	}
	l.finishes = l.finishes[:copy(l.finishes, l.finishes[n:])]
	return l.out, nil
}

// estimate leaves the VTS gains of all frames that need wait no longer in l.estimates, and the
// refiner's inputs in l.inputs.
func (l *liveTracker) estimate(rows []float32, last bool) error {
	l.waiting = append(l.waiting, rows...)
	l.estimates = l.estimates[:0]
	l.inputs = l.inputs[:0]
	rows = l.waiting
	for len(rows) > 0 {
		available := len(rows) / l.width
		n := min(l.due, available)
		if l.due == 0 {
			n = max(1, startFrames-len(l.history)/l.bands)
			if n > available && !last {
				break
			}
			n = min(n, available)
		}
		if err := l.step(rows[:n*l.width]); err != nil {
			return err
		}
		rows = rows[n*l.width:]
	}
	l.waiting = vec.Drop(l.waiting, len(l.waiting)-len(rows))
	return nil
}

func (l *liveTracker) step(rows []float32) error {
	n := len(rows) / l.width
	l.fresh = Powers(l.fresh, l.Model.Analysis, rows, l.width)
	l.history = append(l.history, l.fresh...)
	l.due -= n
	if l.due < 0 {
		l.due = refitFrames - 1
		if err := l.refitHistory(); err != nil {
			return err
		}
	}
	l.summary.add(l.solver, n)
	l.estimates = append(l.estimates, make([]float32, len(l.fresh))...)
	gains := l.estimates[len(l.estimates)-len(l.fresh):]
	// The context of posteriors would depend on how the frames arrive, so then they go one by one.
	batch := len(gains)
	if l.recipe.weighing.Context > 0 {
		batch = l.bands
	}
	for i := 0; l.env != nil && i < len(gains); i += batch {
		if err := l.solver.estimate(gains[i:][:batch], l.fresh[i:][:batch], true); err != nil {
			return err
		}
	}
	if l.describing {
		l.inputs = l.describe(l.inputs, rows, l.fresh, gains)
	}
	for range n {
		l.finishes = append(l.finishes, l.current)
	}
	return nil
}

func (l *liveTracker) refitHistory() error {
	l.history = vec.Drop(l.history, max(0, len(l.history)-historyFrames*l.bands))
	l.frames = append(l.frames[:0], l.history...)
	if err := l.fit(); err != nil {
		return err
	}
	l.memory.carry(l.solver, refitFrames)
	l.current = l.finishing(true)
	if l.env == nil {
		return nil
	}
	l.env.Pairs = nil // their spans are of the past
	if len(l.env.Noises) > 1 && l.recipe.segment > 0 {
		l.env.Noises = l.env.Noises[len(l.env.Noises)-1:]
		l.env.Channels = l.env.Channels[len(l.env.Channels)-1:]
	}
	return l.settle()
}
