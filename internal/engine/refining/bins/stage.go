package bins

import (
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Residue is the share of the rest's amplitude that stays for a neural recognizer, which takes noise for a
// sign of doubt, and a hole for a fact. Trained networks depend on it.
const Residue = 0.3

// stage is a purpose's trunk at work.
type stage struct {
	estimator    *Estimator
	keepsResidue bool
	mixed        spectra.Frames
}

func newStage(decode func() (*Trunk, error), use layers.Use, purpose string) (refining.Spectral, error) {
	trunk, err := decode()
	if err != nil {
		return nil, err
	}
	return &stage{estimator: trunk.NewEstimator(use), keepsResidue: purpose == recipe.ForNeural}, nil
}

func (s *stage) Reset(earlier frames.Matrix) {
	s.estimator.Reset()
	s.estimator.Recall(earlier)
}

func (s *stage) Refine(fresh spectra.Frames, last bool) refining.Refined {
	heard, speech := s.estimator.Estimate(fresh, last)
	if !s.keepsResidue {
		return refining.Refined{Heard: heard, Speech: speech, Made: speech}
	}
	s.mixed.Reuse(heard.Len())
	vec.Affine(s.mixed.Data, speech.Data, 1-Residue, 0)
	vec.AddScaled(s.mixed.Data, s.mixed.Data, Residue, heard.Data)
	return refining.Refined{Heard: heard, Speech: speech, Made: s.mixed}
}
