// Package saved is the file in which a live stream keeps what it knows of its environment.
package saved

import (
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// Environment is the latest frames of a stream, and its memory of the speaker.
type Environment struct {
	History frames.Matrix // log band powers, in the model's front end
	Memory  fitting.Memory
}

// Keeper is a live stream that has one.
type Keeper interface {
	// Save returns the environment as a file.
	Save() ([]byte, error)
	// Restore takes up one that was saved with the same front end.
	Restore(data []byte) error
}

var format = store.Format{Kind: "environment", Version: 1}

type header struct {
	Analysis frontend.Analysis
	Memory   fitting.Memory
}

// Encode returns the file.
func (e Environment) Encode(model *gmm.Model) ([]byte, error) {
	return format.Encode(header{model.Analysis, e.Memory}, store.AppendFloats(nil, e.History.Data))
}

// Decode reads a file of the model's front end.
func Decode(data []byte, model *gmm.Model) (Environment, error) {
	var h header
	sections, err := format.Decode(data, &h, 1)
	if err != nil {
		return Environment{}, err
	}
	if err := model.Check(h.Analysis); err != nil {
		return Environment{}, err
	}
	bands := model.Analysis.Bands
	history, channel := store.Floats(nil, sections[0]), h.Memory.Channel
	whole := len(history)%bands == 0 && (channel == nil || len(channel) == bands)
	if !whole || !logPowers(history) || !logPowers(channel) {
		return Environment{}, fault.Errorf(fault.ErrDamaged, "the saved environment is not whole")
	}
	return Environment{frames.Of(history, bands), h.Memory}, nil
}

// logPowers reports whether values lie within what any audio gives.
func logPowers(values []float32) bool {
	const limit = 100
	return !slices.ContainsFunc(values, func(v float32) bool { return !(v >= -limit && v <= limit) })
}
