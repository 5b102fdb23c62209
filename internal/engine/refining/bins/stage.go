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
// sign of doubt, and a hole for a fact. Trained networks depend on it. Run with 0.15, 0.3 and 0.45, one network gave
// the Zipformer 25.2, 24.3 and 24.2 on the development set.
const Residue = 0.3

// stage is a purpose's trunk at work.
type stage struct {
	estimator    *Estimator
	keepsResidue bool
	// previews is set where a causal trunk is given all of a sequence at once.
	previews bool
	powers   frames.Matrix
	mixed    spectra.Frames
}

func newStage(decode func() (*Trunk, error), use layers.Use, purpose string) (refining.Spectral, error) {
	trunk, err := decode()
	if err != nil {
		return nil, err
	}
	return &stage{
		estimator:    trunk.NewEstimator(use),
		keepsResidue: purpose == recipe.ForNeural,
		previews:     trunk.Shape.Causal && use == layers.AtOnce,
	}, nil
}

func (s *stage) Reset(earlier frames.Matrix) {
	s.estimator.Reset()
	s.estimator.Recall(earlier)
}

func (s *stage) Refine(fresh spectra.Frames, last bool) refining.Refined {
	if s.previews {
		s.preview(fresh)
	}
	heard, speech := s.estimator.Estimate(fresh, last)
	if !s.keepsResidue {
		return refining.Refined{Heard: heard, Speech: speech, Made: speech}
	}
	s.mixed.Reuse(heard.Len())
	vec.Affine(s.mixed.Data, speech.Data, 1-Residue, 0)
	vec.AddScaled(s.mixed.Data, s.mixed.Data, Residue, heard.Data)
	return refining.Refined{Heard: heard, Speech: speech, Made: s.mixed}
}

// previewFrames is half a second: more than a syllable, at a twelfth of the cost of a window's means.
const previewFrames = 32

// preview starts a causal trunk's means from the first frames. With no past, a voice that is there from the start looks like a steady noise.
func (s *stage) preview(all spectra.Frames) {
	s.powers.Resize(min(all.Len(), previewFrames), spectra.Bins)
	for t := range s.powers.Len() {
		all.Frame(t).Powers(s.powers.Row(t))
	}
	s.estimator.Recall(s.powers)
}
