package bins

import (
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Residue is the share of the rest's amplitude that stays for a neural recognizer, which takes noise for a
// sign of doubt, and a hole for a fact. Trained networks depend on it.
const Residue = 0.3

// maker turns a trunk's estimate into what a purpose needs. Its frames are valid until the next call.
type maker interface {
	Make(heard, speech spectra.Frames) spectra.Frames
	Reset()
}

// unchanged is the maker for listeners.
type unchanged struct{}

func (unchanged) Make(_, speech spectra.Frames) spectra.Frames { return speech }
func (unchanged) Reset()                                       {}

// mixer is the maker for neural recognizers.
type mixer struct{ mixed spectra.Frames }

func (m *mixer) Make(heard, speech spectra.Frames) spectra.Frames {
	m.mixed.Reuse(heard.Len())
	vec.Affine(m.mixed.Data, speech.Data, 1-Residue, 0)
	vec.AddScaled(m.mixed.Data, m.mixed.Data, Residue, heard.Data)
	return m.mixed
}

func (*mixer) Reset() {}

// stage is a purpose's networks at work.
type stage struct {
	estimator *Estimator
	maker     maker
}

func newStage(decode func() (networks, error), use layers.Use) (refining.Spectral, error) {
	n, err := decode()
	if err != nil {
		return nil, err
	}
	return stage{n.trunk.NewEstimator(use), n.newMaker(use)}, nil
}

func (s stage) Reset(earlier frames.Matrix) {
	s.estimator.Reset()
	s.estimator.Recall(earlier)
	s.maker.Reset()
}

func (s stage) Refine(fresh spectra.Frames, last bool) refining.Refined {
	heard, speech := s.estimator.Estimate(fresh, last)
	return refining.Refined{Heard: heard, Speech: speech, Made: s.maker.Make(heard, speech)}
}
