package ivn

import (
	"cmp"
	"context"
	"errors"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/hmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// Decoding configures a [Recognizer].
type Decoding struct {
	// LM is the language model. Without one, all words are equally likely.
	LM *hmm.LanguageModel
	// Search holds the decoder's weights; the zero value is [hmm.DefaultSearch].
	Search hmm.Search
	// Method compensates the features in place of the system's own method.
	Method *enhance.Method

	// Adapt bends the HMMs to each utterance's noise, and leaves the features as they are.
	Adapt distortion.Adaptation
	// Spread is the α of the tridiagonal correction.
	Spread float64
	// Exponent is the adaptation's, as in [distortion.Expansion].
	Exponent float64
	// EMNoise takes the noise from EM. Otherwise it comes from the first and last 20 frames, as in the
	// papers, unless those plainly hold speech.
	EMNoise bool
}

// Recognizer recognizes utterances. Goroutines may share it.
type Recognizer struct {
	system  *System
	decoder *hmm.Decoder
	engine  *engine.Engine // nil for neither compensation nor adaptation
	guided  bool           // the engine works on the audio
	adapter *adapter
}

// newEngine returns nil for no model, or for the method "none".
func (s *System) newEngine(model *gmm.Model, method enhance.Method) (*engine.Engine, error) {
	if model == nil || method.Name == "none" {
		return nil, nil
	}
	settings := engine.Settings(method)
	if s.version1 && !settings.Guided() { // that version had no such method
		return engine.NewVersion1(model, settings)
	}
	return engine.New(model, settings)
}

// checkMethod refuses what only a method on audio can do.
func checkMethod(m enhance.Method) error {
	if m.Dereverb == recipe.DereverbOn {
		return errors.New("a system compensates features, and cannot dereverberate: clean the audio first")
	}
	return nil
}

// NewRecognizer prepares a system for decoding.
func NewRecognizer(s *System, d Decoding) (r *Recognizer, err error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	r = &Recognizer{system: s}
	method := *cmp.Or(d.Method, &s.Method)
	if err := checkMethod(method); err != nil {
		return nil, err
	}
	if d.Adapt != distortion.NoAdaptation {
		if d.Method != nil && d.Method.Name != "none" {
			return nil, errors.New("adaptation works on features that are not compensated: give a method or an adaptation, not both")
		}
		r.adapter, err = newAdapter(s, d)
		if err != nil {
			return nil, err
		}
		method = enhance.Method{}
	}
	r.guided = engine.Settings(method).Guided()
	r.engine, err = s.newEngine(s.Reference, method)
	if err != nil {
		return nil, err
	}
	r.decoder, err = hmm.NewDecoder(s.HMMs, s.Lexicon, d.LM, cmp.Or(d.Search, hmm.DefaultSearch()))
	if err != nil {
		return nil, err
	}
	return r, nil
}

// Recognize returns the words in one channel of samples at the front end's rate, and the HMMs that
// it decoded with. Adapted ones expect features without mean normalisation.
func (r *Recognizer) Recognize(ctx context.Context, samples []float32) ([]string, *hmm.Set, error) {
	c := r.system.FrontEnd
	rows, err := r.rows(ctx, samples)
	if err != nil {
		return nil, nil, err
	}
	c.Normalize = c.Normalize && r.adapter == nil
	features, err := engine.Features(c, rows)
	if err != nil {
		return nil, nil, err
	}
	decode := func(models *hmm.Set) ([]string, error) {
		words, _, err := r.decoder.Decode(ctx, features.Data, models.Gaussians)
		return words, err
	}
	models := r.system.HMMs
	if r.adapter != nil {
		models, err = r.adapter.adapt(r.engine, rows, features, decode)
		if err != nil {
			return nil, nil, err
		}
	}
	words, err := decode(models)
	return words, models, err
}

// rows returns those of the samples, compensated unless the HMMs are adapted instead.
func (r *Recognizer) rows(ctx context.Context, samples []float32) (frames.Rows, error) {
	c := r.system.FrontEnd
	if r.guided {
		return engine.Rows(ctx, r.engine, c, samples, c.SampleRate)
	}
	rows, err := engine.PlainRows(ctx, c, samples, c.SampleRate)
	if err == nil && r.adapter == nil && r.engine != nil {
		_, err = r.engine.Compensate(ctx, c.Analysis, rows, false)
	}
	return rows, err
}
