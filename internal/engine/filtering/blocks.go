package filtering

import (
	"context"
	"slices"

	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// windowFrames is 6.4 s. The last window takes in a rest of up to restFrames, and so is as long as the longest lessons.
	windowFrames, restFrames = 400, 100
	// overlapFrames is where one window's changes fade into the next's. It covers what the refiner cannot see at an edge.
	overlapFrames = 28
	// leastFrames, a tenth of a second, is the shortest recording that is worked on.
	leastFrames = 8
)

// blocks sees a whole window before it answers. Workers refine windows side by side.
type blocks struct {
	guard
	cuts    frames.Windows
	waiting spectra.Frames
	windows []block
	levels  levels
	fading  spectra.Frames // the last window's changes where the next one overlaps it
}

// block is a window, with the stage that refines it.
type block struct {
	stage   *stage
	own     int // frames before the next window starts
	refined refining.Refined
}

func (p *Pipeline) newBlocks(rate, workers int) (*blocks, error) {
	stage, err := p.takeStage() // so that a damaged refiner is known at once
	if err != nil {
		return nil, err
	}
	p.idle.Put(stage)
	cuts := frames.Windows{Length: windowFrames, Overlap: overlapFrames, Rest: restFrames, Workers: workers}
	return &blocks{guard: guard{Pipeline: p, rate: rate, causal: p.settings.Fast}, cuts: cuts}, nil
}

func (p *Pipeline) takeStage() (*stage, error) {
	if idle, ok := p.idle.Get().(*stage); ok {
		return idle, nil
	}
	return p.newStage(false)
}

func (b *blocks) reset(s *summary.Summary) {
	b.summary = s
	b.memory = fitting.Memory{}
	b.waiting.Zero(0)
	b.fading.Zero(0)
}

func (b *blocks) push(ctx context.Context, dst *changes, fresh spectra.Frames, last bool) error {
	b.waiting.Append(fresh.Matrix)
	for {
		cuts := b.cuts.Next(b.waiting.Len(), last)
		if len(cuts) == 0 {
			break
		}
		if err := b.run(ctx, dst, cuts); err != nil {
			return err
		}
	}
	if last {
		for _, w := range b.windows {
			b.idle.Put(w.stage)
		}
		b.windows = slices.Delete(b.windows, 0, len(b.windows))
	}
	return nil
}

// run refines windows side by side, and finishes them in order.
func (b *blocks) run(ctx context.Context, dst *changes, cuts []frames.Window) error {
	for len(b.windows) < len(cuts) {
		stage, err := b.takeStage()
		if err != nil {
			return err
		}
		b.windows = append(b.windows, block{stage: stage})
	}
	err := parallel.For(ctx, len(cuts), len(cuts), func(_, i int) (err error) {
		w := &b.windows[i]
		w.own = cuts[i].Own
		w.stage.reset(frames.Matrix{})
		w.refined, err = w.stage.refine(b.waiting.Span(cuts[i].From, cuts[i].To), true)
		return err
	})
	if err != nil {
		return err
	}
	done := 0
	for _, w := range b.windows[:len(cuts)] {
		if err := b.finish(dst, w); err != nil {
			return err
		}
		done += w.own
	}
	b.waiting.Drop(done)
	return nil
}

// finish guards a window, blends it with the last one, puts out its own frames and keeps the others.
func (b *blocks) finish(dst *changes, w block) error {
	n := w.refined.Heard.Len()
	b.levels.reset(b.units)
	if n >= leastFrames {
		for t := range n {
			b.levels.add(b.units, w.refined, t, t, 1)
		}
	}
	if err := b.judge(&b.levels, b.cuts.Hop(), false); err != nil {
		return err
	}
	b.summary.Add(b.finding, w.own)
	own := dst.Extend(w.own)
	for t := range w.own {
		dst.edges = append(dst.edges, b.change(own.Span(t, t+1), w.refined, t))
		if t < b.fading.Len() {
			share := logpower.Fade(t, overlapFrames)
			vec.Blend(own.Row(t), share, b.fading.Row(t), 1-share)
		}
		b.account(w.refined.Heard.Row(t), own.Row(t))
	}
	b.fading.Zero(n - w.own)
	for t := range b.fading.Len() {
		b.change(b.fading.Span(t, t+1), w.refined, w.own+t)
	}
	return nil
}
