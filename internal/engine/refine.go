package engine

import (
	"cmp"
	"errors"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/refiner"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// refineStage improves the gains of the MMSE estimate.
type refineStage interface {
	// refine returns the gains that it can give after this stretch, valid until the next call.
	refine(f *fit, in stretch, gains frames.Matrix) frames.Matrix
	reset(live bool)
}

// refiners is the encoded networks that a method runs, of those that a model has.
type refiners struct{ set, net []byte }

func (s Settings) refinersOf(model *gmm.Model) (r refiners, err error) {
	r.set, r.net, err = refiner.Split(model.Refiner)
	if r.set != nil && (s.Fast || cmp.Or(s.For, ForGMM) != ForGMM) {
		r.net = nil
	}
	return r, err
}

// loadRefiners takes up the networks, if the recipe has a use for them.
func (e *Engine) loadRefiners(r refiners) (err error) {
	a := e.Model.Analysis
	if e.recipe.refine && len(r.set) > 0 {
		set, err := refiner.DecodeSet(r.set, RefinerInputs(a))
		if err != nil {
			return err
		}
		e.fine = newFineBands(e)
		e.stack = set.Full
		if e.settings.Fast {
			e.stack = set.Fast
		}
	}
	if e.recipe.refine && len(r.net) > 0 {
		e.net, err = refiner.Decode(r.net)
		if err == nil && (e.net.Inputs != bandInputWidth(a) || e.net.Outputs != a.Bands) {
			err = errors.New("the model's refiner does not fit its front end")
		}
	}
	return err
}

// KnowsPurposes reports whether a model's refiner was trained for each of the [Purposes].
func KnowsPurposes(model *gmm.Model) bool { return refiner.IsSet(model.Refiner) }

func newRefineStage(e *Engine) refineStage {
	switch {
	case e.stack.Trunk != nil && e.net != nil:
		return &pairedRefiner{fine: newFineRefiner(e), band: &bandRefiner{runner: refiner.NewRunner(e.net)}}
	case e.stack.Trunk != nil:
		return newFineRefiner(e)
	case e.net != nil:
		return &bandRefiner{runner: refiner.NewRunner(e.net)}
	}
	return unrefined{}
}

// unrefined is the stage of methods and models without a network.
type unrefined struct{}

func (unrefined) refine(_ *fit, _ stretch, gains frames.Matrix) frames.Matrix { return gains }
func (unrefined) reset(bool)                                                  {}
