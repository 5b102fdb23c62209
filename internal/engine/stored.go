package engine

import (
	"context"
	"slices"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Compensate enhances, in place, the rows of a recording whose audio is not at hand, and so without
// the refiner. Bands of another front end are interpolated to the model's, and the gains back.
// Unless guarded, the papers' methods give their plain estimates, whatever the SNR.
func (e *Engine) Compensate(ctx context.Context, a frontend.Analysis, rows []float32, guarded bool) (*Summary, error) {
	own, heard := e.Model.Analysis, rows
	if a != own {
		frames := Powers(nil, a, rows, a.Bands+1)
		white := Powers(nil, a, append(a.WhiteResponse(), 0), a.Bands+1)
		to := frontend.Interpolation(own.Centres(), a.Centres())
		heard = make([]float32, 0, len(frames)/a.Bands*(e.bands+1))
		for ; len(frames) > 0; frames = frames[a.Bands:] {
			frame := frames[:a.Bands]
			quiet := silent(a, frame)
			vec.Sub(frame, frame, white)
			for b := range e.bands {
				v := vec.Dot(frame, to[b*a.Bands:]) + e.white[b]
				if own.Magnitude {
					v /= 2
				}
				if quiet {
					v = own.LogFloor()
				}
				heard = append(heard, v)
			}
			heard = append(heard, 0)
		}
	}
	summary := &Summary{}
	tracker := newBlockTracker(e, e.bands+1, 1, guarded)
	tracker.reset(summary)
	gains, err := tracker.push(ctx, heard, true)
	if a != own {
		back := frontend.Interpolation(a.Centres(), own.Centres())
		mine := gains
		for gains = nil; len(mine) > 0; mine = mine[e.bands:] {
			for b := range a.Bands {
				gains = append(gains, vec.Dot(mine[:e.bands], back[b*e.bands:]))
			}
		}
	}
	a.ApplyGains(rows, gains)
	return summary, err
}

// Within returns the engine for rows that were recovered from so many cepstra. Full covariances would
// take the missing detail for evidence, so it works in those cepstra.
func (e *Engine) Within(cepstra int) (*Engine, error) {
	r := e.recipe
	if cepstra == 0 || cepstra >= e.bands || r.domain == (distortion.Domain{Diagonal: true}) || r.domain.Cepstra > 0 && r.domain.Cepstra <= cepstra {
		return e, nil
	}
	if sibling, ok := e.siblings.Load(cepstra); ok {
		return sibling.(*Engine), nil
	}
	r.domain.Cepstra, r.refine = cepstra, false
	sibling, err := newEngine(e.Model, e.settings, r)
	if err == nil {
		sibling.noise = e.noise
		e.siblings.Store(cepstra, sibling)
	}
	return sibling, err
}

// Fit is a recording's environment, fitted as one window.
type Fit struct {
	Noise    distortion.Noise
	Channel  []float32 // against the mean of the speech that the model was trained on
	Speech   []float32 // the mean of the MMSE estimates, with the channel
	Quietest []int     // frames
}

// Fit takes rows of the model's front end. With too few audible frames it returns nil.
func (e *Engine) Fit(rows []float32) (*Fit, error) {
	s := e.solvers.Get().(*solver)
	defer e.solvers.Put(s)
	s.frames = Powers(s.frames, e.Model.Analysis, rows, e.bands+1)
	if err := s.fit(); err != nil || s.env == nil {
		return nil, err
	}
	if err := s.estimateWindow(); err != nil {
		return nil, err
	}
	vec.Add(s.gains, s.gains, s.frames)
	fit := &Fit{s.env.MeanNoise(), s.env.MeanChannel(nil), meanOf(s.gains, e.bands, s.audible), slices.Clone(s.ranking.quietest())}
	vec.Sub(fit.Channel, fit.Channel, e.Model.Spectrum)
	return fit, nil
}
