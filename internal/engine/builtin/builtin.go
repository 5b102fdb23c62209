// Package builtin holds the embedded models, which scripts/models.sh rebuilds.
package builtin

import (
	"bytes"
	_ "embed"
	"slices"

	"github.com/vts-speech/enhance/gmm"
)

var (
	//go:embed 16k.model
	wideband []byte
	//go:embed 8k.model
	narrowband []byte
)

// WidebandRate is the lowest rate that the 16 kHz model serves.
const WidebandRate = 16000

// Model returns a copy of the built-in model for audio at a rate in Hz.
func Model(rate int) (*gmm.Model, error) {
	wide, narrow := &gmm.Model{}, &gmm.Model{}
	if rate >= WidebandRate {
		return wide, wide.UnmarshalBinary(wideband)
	}
	err := narrow.UnmarshalBinary(narrowband)
	if err == nil && len(narrow.Refiner) == 0 { // one that serves all rates is stored once
		err = wide.UnmarshalBinary(wideband)
		narrow.Refiner = wide.Refiner
	}
	return narrow, err
}

// Shared is like [Model], but its refiner must not be changed: it is the embedded one, which saves a copy of 7 MB.
func Shared(rate int) (*gmm.Model, error) {
	model, err := Model(rate)
	if err != nil {
		return nil, err
	}
	start := bytes.Index(wideband, model.Refiner)
	if start >= 0 {
		model.Refiner = slices.Clip(wideband[start:][:len(model.Refiner)])
	}
	return model, nil
}

// Files returns the models as they are stored. They must not be changed.
func Files() [][]byte { return [][]byte{wideband, narrowband} }
