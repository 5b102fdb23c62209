package engine

import (
	"context"

	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// tracker turns an analyzer's rows into log gains, some time later.
type tracker interface {
	// push takes rows, and returns gains that are valid until the next call. With last, they are all that remain.
	push(ctx context.Context, rows []float32, last bool) ([]float32, error)
	// reset starts a new recording, whose windows are counted into summary.
	reset(summary *Summary)
}

// A long recording is fitted in windows that overlap, and their gains fade into each other.
// The last window takes in any rest too short for a window of its own.
const (
	overlapFrames = 80
	restFrames    = 250
)

func (r recipe) hop() int { return r.window - overlapFrames }

// maxWorkers bounds the memory: with more, the front end, which is serial, would set the pace anyway.
const maxWorkers = 6

// blockTracker sees a whole window before it answers. Workers fit windows side by side; between the
// fit and the estimate, the memory passes through them in order.
type blockTracker struct {
	*Engine
	width, workers   int
	guarded, refined bool

	rows    []float32
	fading  []float32 // the last window's gains where the next one overlaps it
	out     []float32
	memory  memory
	summary *Summary
	solvers []*solver
}

func newBlockTracker(e *Engine, width, workers int, guarded bool) *blockTracker {
	return &blockTracker{Engine: e, width: width, workers: min(max(workers, 1), maxWorkers), guarded: guarded, refined: e.net != nil && width == e.rowWidth()}
}

func (b *blockTracker) reset(summary *Summary) {
	b.rows = b.rows[:0]
	b.fading = b.fading[:0]
	b.memory = memory{}
	b.summary = summary
}

func (b *blockTracker) push(ctx context.Context, rows []float32, last bool) ([]float32, error) {
	b.rows, b.out = append(b.rows, rows...), b.out[:0]
	for len(b.rows) > 0 {
		frames, full := len(b.rows)/b.width, 0
		if frames >= b.recipe.window+restFrames {
			full = (frames-b.recipe.window-restFrames)/b.recipe.hop() + 1
		}
		if full < b.workers && !last {
			break
		}
		if err := b.run(ctx, min(full+1, b.workers), full); err != nil {
			return nil, err
		}
	}
	if last {
		for _, s := range b.solvers {
			b.Engine.solvers.Put(s)
		}
		b.solvers = nil
	}
	return b.out, nil
}

// run does the next n windows. Any after the first full ones is the last of the recording.
func (b *blockTracker) run(ctx context.Context, n, full int) error {
	for len(b.solvers) < n {
		b.solvers = append(b.solvers, b.Engine.solvers.Get().(*solver))
	}
	window := func(i int) []float32 {
		if i == full {
			return b.rows[i*b.recipe.hop()*b.width:]
		}
		return b.rows[i*b.recipe.hop()*b.width:][:b.recipe.window*b.width]
	}
	err := parallel.For(ctx, n, n, func(_, i int) error {
		s := b.solvers[i]
		s.frames = Powers(s.frames, b.Model.Analysis, window(i), b.width)
		return s.fit()
	})
	if err != nil {
		return err
	}
	for _, s := range b.solvers[:n] {
		b.memory.carry(s, b.recipe.hop())
	}
	if err := parallel.For(ctx, n, n, func(_, i int) error { return b.finish(b.solvers[i], window(i)) }); err != nil {
		return err
	}
	spent := 0
	for i, s := range b.solvers[:n] {
		done := b.recipe.hop()
		if i == full {
			done = len(s.gains) / b.bands
		}
		b.join(s.gains, done)
		b.summary.add(s, done)
		spent += done
	}
	b.rows = vec.Drop(b.rows, spent*b.width)
	return nil
}

func (b *blockTracker) finish(s *solver, rows []float32) error {
	finish := s.finishing(b.guarded)
	if finish.floor == 0 { // the guard leaves nothing to estimate
		s.gains = vec.Zeroed(s.gains, len(s.frames))
	} else if err := s.estimateWindow(); err != nil {
		return err
	}
	if b.refined && finish.floor < 0 {
		s.inputs = s.describe(s.inputs[:0], rows, s.frames, s.gains)
		s.runner.Reset()
		s.gains = s.refine(s.gains[:0], s.inputs, true)
	}
	finish.apply(s.gains)
	return nil
}

// join fades a window's gains in, puts out the first done frames and keeps the others.
func (b *blockTracker) join(gains []float32, done int) {
	for t := range len(b.fading) / b.bands {
		row := gains[t*b.bands:][:b.bands]
		share := float32(t+1) / float32(overlapFrames+1)
		share *= share * (3 - 2*share)
		vec.Affine(row, row, share, 0)
		vec.AddScaled(row, row, 1-share, b.fading[t*b.bands:])
	}
	b.out = append(b.out, gains[:done*b.bands]...)
	b.fading = append(b.fading[:0], gains[done*b.bands:]...)
}
