package fitting

import (
	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
)

// Reference is a model of clean speech, prepared for a recipe. Goroutines may share it.
type Reference struct {
	// Noise, if it is not nil, is where EM starts. It is set before the Reference is shared.
	Noise *distortion.Noise

	model    *gmm.Model
	recipe   recipe.Recipe
	speech   *distortion.Speech
	loudMean []float32 // the long-term spectrum of the model's own speech
	centres  []float64 // of the bands, in Hz
	toPower  []float32 // weights that sum band powers to the power of the samples
}

// NewReference takes a valid model.
func NewReference(model *gmm.Model, r recipe.Recipe) (*Reference, error) {
	speech, err := newSpeech(model, r)
	if err != nil {
		return nil, err
	}
	reference := &Reference{model: model, recipe: r, speech: speech}
	reference.loudMean = logpower.LoudMean(model)
	reference.toPower = logpower.Weights(model.Analysis)
	reference.centres = model.Analysis.Centres()
	return reference, nil
}

func newSpeech(model *gmm.Model, r recipe.Recipe) (*distortion.Speech, error) {
	if !r.Diagonal {
		return distortion.NewSpeech(model.Mixture, model.Transitions, r.Expansion, r.Domain)
	}
	mixture, err := diagonalMixture(model.Mixture, r)
	if err != nil {
		return nil, err
	}
	return distortion.NewSpeech(mixture, nil, r.Expansion, r.Domain)
}

// Speech returns the clean Gaussians, in the recipe's domain.
func (r *Reference) Speech() *distortion.Speech { return r.speech }
