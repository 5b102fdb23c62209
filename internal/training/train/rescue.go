package train

import (
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/engine/refining/fine"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// A checkpoint of format version 1 is that of a refiner of format version 2, a kind that is not trained any more.
var version2Checkpoint = store.Format{Kind: "refiner-checkpoint", Version: 1}

// Rescue returns the refiner that such a checkpoint holds, for a model of its front end, and the rounds that it has had.
func Rescue(checkpoint []byte, a frontend.Analysis) (refiner []byte, rounds int, err error) {
	var header struct{ Rounds int }
	states, err := version2Checkpoint.Decode(checkpoint, &header, 2)
	if err != nil {
		return nil, 0, err
	}
	refiner, err = convnet.SetOfCheckpoint(states[0], states[1], fine.InputWidth(a))
	return refiner, header.Rounds, err
}
