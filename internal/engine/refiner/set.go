package refiner

import (
	"bytes"
	"errors"
	"math/rand/v2"

	"github.com/vts-speech/enhance/internal/ground/store"
)

// Set is a model's refiner: a stack for the default, and a small one for --fast.
type Set struct{ Full, Fast Stack }

var setFormat = store.Format{Kind: "refiner", Version: 2}

// NewSet returns an untrained Set. Its sizes are what the time allows: docs/speed.md has the budget.
func NewSet(inputs int, rng *rand.Rand) *Set {
	const liveBlocks = 2 // three frames; the patch network waits for two more
	full := Shape{Inputs: inputs, Outputs: OutputWidth, Width: 128, Inner: 128, LiveBlocks: liveBlocks,
		Taps: [][]int{{-1, 0, 1}, {-2, 0, 2}, {-4, 0, 4}, {-8, 0, 8}, {-16, 0, 16}, {-32, 0, 32}, {-2, 0, 1}}}
	patch := Shape{Inputs: patchInputs, Outputs: patchWidth, Width: 32, Inner: 32, LiveBlocks: liveBlocks,
		Taps: [][]int{{-1, 0, 1}, {-patches, 0, patches}}}
	fast := Shape{Inputs: inputs, Outputs: OutputWidth, Width: 48, Inner: 48, LiveBlocks: liveBlocks,
		Taps: [][]int{{-1, 0, 1}, {-3, 0, 3}, {-9, 0, 9}, {-20, 0, 20}}}
	return &Set{Full: Stack{New(full, rng), New(patch, rng)}, Fast: Stack{Trunk: New(fast, rng)}}
}

func (s *Set) nets() []*Net { return []*Net{s.Full.Trunk, s.Full.Patch, s.Fast.Trunk} }

// Encode returns the Set as it stands in a model file.
func (s *Set) Encode() ([]byte, error) {
	var shapes []Shape
	var sections [][]byte
	for _, net := range s.nets() {
		shapes = append(shapes, net.Shape)
		sections = append(sections, store.AppendFloats(nil, net.params))
	}
	return setFormat.Encode(shapes, sections...)
}

// IsSet reports whether a model's refiner is later than format version 1, and so holds a Set.
func IsSet(data []byte) bool {
	return len(data) > 0 && !bytes.HasPrefix(data, []byte("enhance refiner 1\n"))
}

// DecodeSet undoes [Set.Encode], for a front end that gives so many inputs.
func DecodeSet(data []byte, inputs int) (*Set, error) {
	s := &Set{Full: Stack{&Net{}, &Net{}}, Fast: Stack{Trunk: &Net{}}}
	var shapes [3]Shape
	sections, err := setFormat.Decode(data, &shapes, len(shapes))
	if err != nil {
		return nil, err
	}
	for i, net := range s.nets() {
		net.Shape = shapes[i]
		if err := net.load(sections[i]); err != nil {
			return nil, err
		}
	}
	fits := s.Full.Patch.Inputs == patchInputs && s.Full.Patch.Outputs == patchWidth && s.Full.Trunk.liveDelay() >= framesAhead
	for _, trunk := range []*Net{s.Full.Trunk, s.Fast.Trunk} {
		fits = fits && trunk.Inputs == inputs && trunk.Outputs == OutputWidth
	}
	if !fits {
		return nil, errors.New("the model's refiner does not fit its front end")
	}
	return s, nil
}

// liveDelay returns how many frames late a live stream's output is.
func (s Shape) liveDelay() (delay int) {
	for i, taps := range s.Taps {
		if i < s.LiveBlocks {
			delay += taps[len(taps)-1]
		}
	}
	return delay
}
