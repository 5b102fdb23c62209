package refiner

import "github.com/vts-speech/enhance/internal/ground/store"

// A model's refiner may be a pair: a [Set], and a [Net] of format version 1 that serves GMMs better than the Set does.
var pairFormat = store.Format{Kind: "refiner-pair", Version: 1}

// Pair joins an encoded Set and an encoded Net.
func Pair(set, net []byte) ([]byte, error) { return pairFormat.Encode(nil, set, net) }

// Split returns the encoded Set and Net of a model's refiner, either of which may be empty.
func Split(data []byte) (set, net []byte, err error) {
	switch {
	case !IsSet(data):
		return nil, data, nil
	case store.Kind(data) != pairFormat.Kind:
		return data, nil, nil
	}
	sections, err := pairFormat.Decode(data, new(any), 2)
	if err != nil {
		return nil, nil, err
	}
	return sections[0], sections[1], nil
}
