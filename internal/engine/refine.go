package engine

import (
	"cmp"
	"errors"
	"slices"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/refiner"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// refineStage improves the gains of the MMSE estimate.
type refineStage interface {
	// refine returns the gains that it can give after this stretch, valid until the next call.
	refine(f *fit, in stretch, gains frames.Matrix) frames.Matrix
	reset(live bool)
}

// loadRefiner takes up the network that the model has for this recipe, if any.
func (e *Engine) loadRefiner() error {
	a := e.Model.Analysis
	switch {
	case !e.recipe.refine || len(e.Model.Refiner) == 0:
		return nil
	case KnowsPurposes(e.Model):
		set, err := refiner.DecodeSet(e.Model.Refiner, RefinerInputs(a))
		if err != nil {
			return err
		}
		e.fine = newFineBands(e)
		e.stack = set.Full
		if e.settings.Fast {
			e.stack = set.Fast
		}
		return nil
	}
	net, err := refiner.Decode(e.Model.Refiner)
	if err == nil && (net.Inputs != bandInputWidth(a) || net.Outputs != a.Bands) {
		err = errors.New("the model's refiner does not fit its front end")
	}
	e.net = net
	return err
}

// KnowsPurposes reports whether a model's refiner was trained for each of the [Purposes].
func KnowsPurposes(model *gmm.Model) bool { return refiner.IsSet(model.Refiner) }

func newRefineStage(e *Engine) refineStage {
	switch {
	case e.stack.Trunk != nil:
		head := slices.Index(Purposes, cmp.Or(e.settings.For, ForGMM))
		return &fineRefiner{fine: e.fine, runner: refiner.NewStackRunner(e.stack), head: head}
	case e.net != nil:
		return &bandRefiner{runner: refiner.NewRunner(e.net)}
	}
	return unrefined{}
}

// unrefined is the stage of methods and models without a network.
type unrefined struct{}

func (unrefined) refine(_ *fit, _ stretch, gains frames.Matrix) frames.Matrix { return gains }
func (unrefined) reset(bool)                                                  {}

// fineRefiner runs a network that gives gains for the fine bands, which are the detail of the rows.
type fineRefiner struct {
	fine   *fineBands
	runner *refiner.StackRunner
	head   int // the purpose's place among the network's outputs

	inputs, gains frames.Matrix
}

func (s *fineRefiner) reset(live bool) { s.runner.Reset(live) }

func (s *fineRefiner) refine(f *fit, in stretch, gains frames.Matrix) frames.Matrix {
	s.fine.inputs(&s.inputs, f, in, gains)
	outputs := s.runner.Run(s.inputs, in.last)
	s.gains.Resize(outputs.Len(), refiner.FineBands)
	for t := range outputs.Len() {
		refiner.Head(s.gains.Row(t), outputs.Row(t), s.head)
	}
	LogitsToGains(s.gains.Data)
	return s.gains
}

// LogitsToGains turns a network's outputs, the logits of amplitude gains, into log power gains.
func LogitsToGains(x []float32) {
	const limit = 12 // an amplitude within 6 millionths of 0 or 1
	vec.Clamp(x, x, -limit, limit)
	vec.Affine(x, x, -1, 0)
	vec.Exp(x, x)
	vec.Affine(x, x, 1, 1)
	vec.Log(x, x)
	vec.Affine(x, x, -2, 0)
}
