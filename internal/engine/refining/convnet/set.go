package convnet

import (
	"errors"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/store"
)

// SetFormat is that of a refiner that is a set: the trunk and the patch network of a stack, and a small trunk for --fast.
var SetFormat = store.Format{Kind: "refiner", Version: 2}

// SetOfCheckpoint returns the encoded set that a training had reached. For each network, its states hold
// the parameters and then the optimizer's two means.
func SetOfCheckpoint(full, fast []byte, inputs int) ([]byte, error) {
	const liveBlocks, vectors = 2, 3
	shapes := []Shape{
		{Inputs: inputs, Outputs: OutputWidth, Width: 128, Inner: 128, LiveBlocks: liveBlocks,
			Taps: [][]int{{-1, 0, 1}, {-2, 0, 2}, {-4, 0, 4}, {-8, 0, 8}, {-16, 0, 16}, {-32, 0, 32}, {-2, 0, 1}}},
		{Inputs: patchInputs, Outputs: patchWidth, Width: 32, Inner: 32, LiveBlocks: liveBlocks,
			Taps: [][]int{{-1, 0, 1}, {-patches, 0, patches}}},
		{Inputs: inputs, Outputs: OutputWidth, Width: 48, Inner: 48, LiveBlocks: liveBlocks,
			Taps: [][]int{{-1, 0, 1}, {-3, 0, 3}, {-9, 0, 9}, {-20, 0, 20}}},
	}
	states := slices.Concat(full, fast)
	var sections [][]byte
	for _, shape := range shapes {
		size := 4 * (&Net{Shape: shape}).lay()
		if len(states) < vectors*size {
			return nil, ErrMisfit
		}
		sections = append(sections, states[:size])
		states = states[vectors*size:]
	}
	if len(states) > 0 {
		return nil, ErrMisfit
	}
	return SetFormat.Encode(shapes, sections...)
}

// DecodeStack returns one stack of an encoded set, for a front end that gives so many inputs.
func DecodeStack(data []byte, inputs int, fast bool) (s Stack, err error) {
	var shapes [3]Shape // in the order of SetFormat
	sections, err := SetFormat.Decode(data, &shapes, len(shapes))
	if err != nil {
		return s, err
	}
	if fast {
		s.Trunk = &Net{Shape: shapes[2]}
		err = s.Trunk.load(sections[2])
	} else {
		s = Stack{&Net{Shape: shapes[0]}, &Net{Shape: shapes[1]}}
		err = errors.Join(s.Trunk.load(sections[0]), s.Patch.load(sections[1]))
	}
	if err == nil && !s.fits(inputs) {
		err = ErrMisfit
	}
	return s, err
}

// ErrMisfit is the error of a network that was trained for another model.
var ErrMisfit = errors.New("the model's refiner does not fit its front end")

func (s Stack) fits(inputs int) bool {
	if s.Trunk.Inputs != inputs || s.Trunk.Outputs != OutputWidth {
		return false
	}
	return s.Patch == nil || s.Patch.Inputs == patchInputs && s.Patch.Outputs == patchWidth && s.Trunk.LiveDelay() >= framesAhead
}

// LiveDelay returns how many frames late a live stream's output is.
func (s Stack) LiveDelay() int {
	if s.Patch == nil {
		return s.Trunk.LiveDelay()
	}
	return s.Trunk.LiveDelay() + (s.Patch.LiveDelay()+patches-1)/patches
}

// LiveDelay returns how many rows late a live stream's output is.
func (s Shape) LiveDelay() (delay int) {
	for i, taps := range s.Taps {
		if i < s.LiveBlocks {
			delay += taps[len(taps)-1]
		}
	}
	return delay
}
