package filtering

import (
	"context"

	"github.com/vts-speech/enhance/internal/engine/saved"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

const (
	// levelsKeep is the share of the levels that stays from frame to frame: they span 4 s.
	levelsKeep = 0.996
	// judgeFrames is how long limits hold. A noise that starts waits for no longer than 64 ms.
	judgeFrames = 4
	// historyFrames is the 4 s that a saved environment holds.
	historyFrames = 250
	// openingFrames is 2 s. After that, a faint sound with no speech over it may as well be a faint, noisy recording.
	openingFrames = 125
)

// live answers each frame as soon as the refiner does.
type live struct {
	guard
	stage   *stage
	levels  levels
	started bool          // the stage has frames of this recording
	frames  int           // of this recording
	history frames.Matrix // the latest frames that were not digital silence, in the model's log bands
	powers  [spectra.Bins]float32
	bands   []float32
}

func (p *Pipeline) newLive(rate int) (*live, error) {
	stage, err := p.newStage(true)
	l := &live{guard: guard{Pipeline: p, rate: rate, causal: true}, stage: stage, bands: p.units.newBands()}
	l.history.Width = p.model.Analysis.Bands
	return l, err
}

// reset keeps the history and the memory: the next utterance is taken to be from the same place.
func (l *live) reset(s *summary.Summary) {
	l.summary = s
	l.frames, l.started = 0, false
	l.levels.reset(l.units)
	l.stage.reset(l.units.binPowers(l.latest()))
}

func (l *live) latest() frames.Matrix {
	return l.history.Span(max(0, l.history.Len()-historyFrames), l.history.Len())
}

func (l *live) push(ctx context.Context, dst *changes, fresh spectra.Frames, last bool) error {
	if fresh.Len() == 0 && !last {
		return ctx.Err()
	}
	l.started = true
	r, err := l.stage.refine(fresh, last)
	if err != nil {
		return err
	}
	out := dst.Extend(r.Heard.Len())
	for t := range out.Len() {
		l.remember(r.Heard, t)
		l.levels.add(l.units, r, t, l.frames, levelsKeep)
		if l.frames%judgeFrames == 0 || l.finding == nil {
			opening := l.history.Len() < openingFrames
			if err := l.judge(&l.levels, judgeFrames, opening); err != nil {
				return err
			}
		}
		l.frames++
		dst.edges = append(dst.edges, l.change(out.Span(t, t+1), r, t))
		l.summary.Add(l.finding, 1)
		l.account(r.Heard.Row(t), out.Row(t))
	}
	return ctx.Err()
}

func (l *live) remember(heard spectra.Frames, t int) {
	if heard.Power(t) == 0 {
		return
	}
	if l.history.Len() >= 2*historyFrames {
		l.history.Drop(l.history.Len() - historyFrames)
	}
	heard.Frame(t).Powers(l.powers[:])
	l.units.logBands(l.bands, l.powers[:])
	l.history.Append(frames.Of(l.bands, len(l.bands)))
}

// Save implements [saved.Keeper].
func (l *live) Save() ([]byte, error) {
	return saved.Environment{History: l.latest(), Memory: l.memory}.Encode(l.model)
}

// Restore implements [saved.Keeper].
func (l *live) Restore(data []byte) error {
	e, err := saved.Decode(data, l.model)
	if err != nil {
		return err
	}
	l.history, l.memory = e.History, e.Memory
	if !l.started {
		l.reset(l.summary)
	}
	return nil
}
