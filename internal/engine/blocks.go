package engine

import (
	"context"

	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// tracker turns an analyzer's rows into log gains, some time later.
type tracker interface {
	// push takes rows, and returns gains that are valid until the next call. With last, they are all that remain.
	push(ctx context.Context, rows frames.Rows, last bool) (frames.Matrix, error)
	// reset starts a new recording, whose windows are counted into summary.
	reset(summary *Summary)
}

const (
	// overlapFrames is where one window's gains fade into the next's. It covers what the refiner cannot see at an edge.
	overlapFrames = 80
	// restFrames is the least that is worth a window of its own; the last window takes in any less.
	restFrames = 250
	// maxWorkers bounds the memory: with more, the front end, which is serial, would set the pace anyway.
	maxWorkers = 6
)

// hop returns the frames from one window's start to the next's.
func (r recipe) hop() int { return r.window - overlapFrames }

// window is frames that are fitted together, with the stages that work on them.
type window struct {
	stretch
	stages *stages
	own    int // frames before the next window starts
	fit    *fit
	gains  frames.Matrix
}

// blockTracker sees a whole window before it answers. Workers take windows side by side, but for
// the memory, which passes through them in order.
type blockTracker struct {
	engine  *Engine
	workers int
	guarded bool

	waiting frames.Rows
	windows []*window
	fading  frames.Matrix // the last window's gains where the next one overlaps it
	out     frames.Matrix
	memory  memory
	summary *Summary
}

func newBlockTracker(e *Engine, workers int, guarded bool) *blockTracker {
	return &blockTracker{engine: e, workers: min(max(workers, 1), maxWorkers), guarded: guarded}
}

func (b *blockTracker) reset(summary *Summary) {
	b.waiting.Clear()
	b.fading.Clear()
	b.memory = memory{}
	b.summary = summary
}

// fullWindows counts the waiting windows that are sure not to be the last.
func (b *blockTracker) fullWindows() int {
	spare := b.waiting.Len() - b.engine.recipe.window - restFrames
	if spare < 0 {
		return 0
	}
	return spare/b.engine.recipe.hop() + 1
}

func (b *blockTracker) push(ctx context.Context, rows frames.Rows, last bool) (frames.Matrix, error) {
	b.waiting.Append(rows)
	b.out.Clear()
	for b.waiting.Len() > 0 && (last || b.fullWindows() >= b.workers) {
		if err := b.run(ctx, b.nextWindows()); err != nil {
			return frames.Matrix{}, err
		}
	}
	if last {
		for _, w := range b.windows {
			b.engine.stages.Put(w.stages)
			w.stages = nil
		}
		b.windows = b.windows[:0]
	}
	return b.out, nil
}

// nextWindows cuts a window for each worker from the waiting rows, as far as they go.
func (b *blockTracker) nextWindows() []*window {
	r, full := &b.engine.recipe, b.fullWindows()
	count := min(full+1, b.workers)
	for len(b.windows) < count {
		b.windows = append(b.windows, &window{stages: b.engine.takeStages()})
	}
	for i, w := range b.windows[:count] {
		start := i * r.hop()
		if i < full {
			w.rows, w.own = b.waiting.Span(start, start+r.window), r.hop()
		} else {
			w.rows, w.own = b.waiting.Span(start, b.waiting.Len()), b.waiting.Len()-start
		}
		w.last = true // the stages start anew in each window
	}
	return b.windows[:count]
}

func (b *blockTracker) run(ctx context.Context, windows []*window) error {
	e := b.engine
	err := parallel.For(ctx, len(windows), len(windows), func(_, i int) (err error) {
		w := windows[i]
		logpower.Set(&w.powers, e.Model.Analysis, w.rows)
		w.fit, err = w.stages.fitter.fit(w.powers)
		return err
	})
	if err != nil {
		return err
	}
	for _, w := range windows {
		b.memory.carry(w.fit, e.Model.Analysis, e.recipe.hop())
	}
	err = parallel.For(ctx, len(windows), len(windows), func(_, i int) error { return b.findGains(windows[i]) })
	if err != nil {
		return err
	}
	done := 0
	for _, w := range windows {
		b.fadeIn(w.gains, w.own)
		b.summary.add(e, w.fit, w.own)
		done += w.own
	}
	b.waiting.Drop(done)
	return nil
}

func (b *blockTracker) findGains(w *window) (err error) {
	bounds := b.engine.limits(w.fit, b.guarded)
	w.stages.reset(false)
	if bounds.floor == 0 {
		w.gains = w.stages.untouched(bounds, w.rows.Len())
		return nil
	}
	if err := w.stages.fitter.settle(w.fit); err != nil {
		return err
	}
	w.gains, err = w.stages.gains(w.fit, bounds, w.stretch)
	return err
}

// fadeIn blends a window's gains with the last one's, puts out its own frames and keeps the others.
func (b *blockTracker) fadeIn(gains frames.Matrix, own int) {
	for t := range b.fading.Len() {
		progress := float32(t+1) / float32(overlapFrames+1)
		share := progress * (progress * (3 - 2*progress)) // an S curve
		vec.Blend(gains.Row(t), share, b.fading.Row(t), 1-share)
	}
	b.out.Append(gains.Span(0, own))
	b.fading.Set(gains.Span(own, gains.Len()))
}
