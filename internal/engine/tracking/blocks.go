package tracking

import (
	"context"

	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/narrowing"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// overlapFrames is where one window's gains fade into the next's. It covers what the refiner cannot see at an edge.
	overlapFrames = 80
	// restFrames is the least that is worth a window of its own; the last window takes in any less.
	restFrames = 250
)

// window is frames that are fitted together, with the stages that work on them.
type window struct {
	refining.Stretch
	stages  *stages
	own     int // frames before the next window starts
	fit     *fitting.Fit
	thinned frames.Rows
	gains   frames.Matrix
}

// Blocks sees a whole window before it answers. Workers take windows side by side, but for
// the memory, which passes through them in order.
type Blocks struct {
	pipeline *Pipeline
	cuts     frames.Windows
	guarded  bool
	narrows  bool

	waiting frames.Rows
	windows []*window
	fading  frames.Matrix // the last window's gains where the next one overlaps it
	out     frames.Matrix
	memory  fitting.Memory
	summary *summary.Summary
}

// NewBlocks returns a tracker for so many workers. Unless guarded, it takes all bands as they are, and
// the papers' methods give their plain estimates.
func (p *Pipeline) NewBlocks(workers int, guarded bool) *Blocks {
	b := &Blocks{pipeline: p, guarded: guarded || p.recipe.Guard}
	b.narrows = guarded
	b.cuts = frames.Windows{Length: p.recipe.Window, Overlap: overlapFrames, Rest: restFrames, Workers: workers}
	b.Reset()
	return b
}

// Reset implements [Tracker].
func (b *Blocks) Reset() *summary.Summary {
	b.waiting.Clear()
	b.fading.Clear()
	b.memory = fitting.Memory{}
	b.summary = b.pipeline.scale.Start()
	return b.summary
}

// Push implements [Tracker].
func (b *Blocks) Push(ctx context.Context, rows frames.Rows, last bool) (frames.Matrix, error) {
	b.summary.Hear(rows)
	b.waiting.Append(rows)
	b.out.Clear()
	for {
		windows := b.nextWindows(last)
		if len(windows) == 0 {
			break
		}
		if err := b.run(ctx, windows); err != nil {
			return frames.Matrix{}, err
		}
	}
	if last {
		for _, w := range b.windows {
			b.pipeline.idle.Put(w.stages)
			w.stages = nil
		}
		b.windows = b.windows[:0]
	}
	b.summary.Account(b.out)
	return b.out, nil
}

// nextWindows returns those that are due, each with its stages.
func (b *Blocks) nextWindows(last bool) []*window {
	cuts := b.cuts.Next(b.waiting.Len(), last)
	for len(b.windows) < len(cuts) {
		b.windows = append(b.windows, &window{stages: b.pipeline.takeStages()})
	}
	for i, cut := range cuts {
		w := b.windows[i]
		w.Rows, w.own = b.waiting.Span(cut.From, cut.To), cut.Own
		w.Last = true // the stages start anew in each window
	}
	return b.windows[:len(cuts)]
}

func (b *Blocks) run(ctx context.Context, windows []*window) error {
	a := b.pipeline.model.Analysis
	err := parallel.For(ctx, len(windows), len(windows), func(_, i int) error { return b.fitWindow(windows[i]) })
	if err != nil {
		return err
	}
	for _, w := range windows {
		b.memory.Carry(w.fit, a, b.cuts.Hop())
	}
	err = parallel.For(ctx, len(windows), len(windows), func(_, i int) error { return b.findGains(windows[i]) })
	if err != nil {
		return err
	}
	done := 0
	for _, w := range windows {
		b.fadeIn(w.gains, w.own)
		b.summary.Add(summary.Of(w.fit), w.own)
		done += w.own
	}
	b.waiting.Drop(done)
	return nil
}

func (b *Blocks) fitWindow(w *window) (err error) {
	var cover narrowing.Cover
	if b.narrows {
		w.thinned.Clear()
		thin(&w.thinned, w.Rows, 0)
		cover, err = b.pipeline.finder.Find(w.thinned)
		if err != nil {
			return err
		}
	}
	w.Rows = cover.Over(&w.stages.covered, w.Rows, 0)
	logpower.Set(&w.Powers, b.pipeline.model.Analysis, w.Rows)
	w.fit, err = w.stages.fitter.Fit(w.Powers, cover.Band)
	return err
}

func (b *Blocks) findGains(w *window) error {
	limits := b.pipeline.policy.Limits(w.fit, b.guarded)
	w.stages.reset(false)
	if limits.RemoveNothing() {
		w.gains = w.stages.untouched(limits, w.Rows.Len(), b.pipeline.refiner.Analysis.Bands)
		return nil
	}
	under, err := w.stages.settle(w.fit, limits)
	if err != nil {
		return err
	}
	w.gains, err = w.stages.gains(under, w.Stretch)
	return err
}

// fadeIn blends a window's gains with the last one's, puts out its own frames and keeps the others.
func (b *Blocks) fadeIn(gains frames.Matrix, own int) {
	for t := range b.fading.Len() {
		share := logpower.Fade(t, overlapFrames)
		vec.Blend(gains.Row(t), share, b.fading.Row(t), 1-share)
	}
	b.out.Append(gains.Span(0, own))
	b.fading.Set(gains.Span(own, gains.Len()))
}
