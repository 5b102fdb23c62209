// Package refiners is the one door to a model's refiner. Nothing outside it asks which kind that is.
package refiners

import (
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/bins"
	"github.com/vts-speech/enhance/internal/engine/refining/coarse"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/engine/refining/fine"
	"github.com/vts-speech/enhance/internal/engine/refining/pair"
	"github.com/vts-speech/enhance/internal/ground/store"
)

type generation struct {
	format store.Format
	open   func(data []byte, model *gmm.Model, s recipe.Settings) (*refining.Refiner, error)
	// knowsPurposes says that it was trained for each of [recipe.Purposes].
	knowsPurposes bool
	// servesAllRates says that it takes audio without the model's own bands.
	servesAllRates bool
}

// generations is in the order of their making.
var generations = []generation{
	{format: convnet.NetFormat, open: coarse.Open},
	{format: convnet.SetFormat, open: fine.Open, knowsPurposes: true},
	{format: pair.Format, open: pair.Open, knowsPurposes: true},
	{format: bins.Format, open: bins.Open, knowsPurposes: true, servesAllRates: true},
}

// generationOf leaves a version that it does not know to the latest of its kind, which names the fault.
func generationOf(data []byte) generation {
	nearest := generations[0]
	for _, g := range generations {
		if g.format.Marks(data) {
			return g
		}
		if g.format.Kind == store.Kind(data) {
			nearest = g
		}
	}
	return nearest
}

// Open decodes what the settings use of a model's refiner. The papers' methods use none.
func Open(model *gmm.Model, s recipe.Settings) (*refining.Refiner, error) {
	if s.Guided() {
		guide, err := Guide(model)
		if err != nil {
			return nil, err
		}
		return bins.Open(guide, model, s)
	}
	if len(model.Refiner) == 0 || !s.Auto() {
		return refining.None(model.Analysis, s.Unrefined()), nil
	}
	return generationOf(model.Refiner).open(model.Refiner, model, s)
}

// Guide returns the stored refiner that guided VTS follows: the model's own if that works on spectra,
// and otherwise the built-in one, which serves any front end.
func Guide(model *gmm.Model) ([]byte, error) {
	if ServesAllRates(model) {
		return model.Refiner, nil
	}
	wideband, err := builtin.Shared(builtin.WidebandRate)
	if err != nil {
		return nil, err
	}
	return wideband.Refiner, nil
}

// KnowPurposes reports whether a model's refiner was trained for each of [recipe.Purposes].
func KnowPurposes(model *gmm.Model) bool {
	return len(model.Refiner) > 0 && generationOf(model.Refiner).knowsPurposes
}

// ServesAllRates reports whether a model's refiner takes audio without the model's own bands.
func ServesAllRates(model *gmm.Model) bool {
	return len(model.Refiner) > 0 && generationOf(model.Refiner).servesAllRates
}
