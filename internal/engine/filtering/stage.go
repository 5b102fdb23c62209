package filtering

import (
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// stage is all that comes before the guard. It is for one goroutine.
type stage struct {
	refiner refining.Spectral
	guided  *guidedVTS // nil if the settings have none
	live    bool
}

var errOverflow = fault.Errorf(fault.ErrDamaged, "the model's refiner gives numbers out of all range")

func (p *Pipeline) newStage(live bool) (*stage, error) {
	refiner, err := p.refiner.NewSpectral(live)
	if err != nil {
		return nil, err
	}
	s := &stage{refiner: refiner, live: live}
	if p.settings.Guided() {
		s.guided, err = p.newGuidedVTS()
	}
	return s, err
}

// reset is as in a [refining.Spectral].
func (s *stage) reset(earlier frames.Matrix) {
	s.refiner.Reset(earlier)
	if s.guided != nil {
		s.guided.reset()
	}
}

// refine is as in a [refining.Spectral].
func (s *stage) refine(fresh spectra.Frames, last bool) (r refining.Refined, err error) {
	r = s.refiner.Refine(fresh, last)
	switch {
	case s.guided == nil:
	case !vec.Finite(r.Made.Data):
		err = errOverflow
	case s.live:
		r.Made, err = s.guided.follow(r)
	default:
		r.Made, err = s.guided.window(r)
	}
	return r, err
}
