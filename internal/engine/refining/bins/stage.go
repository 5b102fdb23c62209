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
const Residue = 0.2

// stage is a purpose's networks at work.
type stage struct {
	purpose   string
	estimator *Estimator
	head      *Head // for GMMs
	mixed     spectra.Frames
}

func newStage(decode func() (networks, error), use layers.Use) (refining.Spectral, error) {
	n, err := decode()
	if err != nil {
		return nil, err
	}
	s := &stage{purpose: n.purpose, estimator: n.trunk.NewEstimator(use)}
	if n.head != nil {
		s.head = NewHead(n.head, use)
	}
	return s, nil
}

func (s *stage) Reset(earlier frames.Matrix) {
	s.estimator.Reset()
	s.estimator.Recall(earlier)
	if s.head != nil {
		s.head.Reset()
	}
}

func (s *stage) Refine(fresh spectra.Frames, last bool) (r refining.Refined) {
	r.Heard, r.Speech = s.estimator.Estimate(fresh, last)
	switch s.purpose {
	case recipe.ForGMM:
		r.Made = s.head.Make(r.Heard, r.Speech)
	case recipe.ForNeural:
		s.mixed.Reuse(r.Heard.Len())
		vec.Affine(s.mixed.Data, r.Speech.Data, 1-Residue, 0)
		vec.AddScaled(s.mixed.Data, s.mixed.Data, Residue, r.Heard.Data)
		r.Made = s.mixed
	default:
		r.Made = r.Speech
	}
	return r
}
