// Command pair writes a model with another's refiner of format version 1 beside its own, for scripts/models.sh.
//
//	pair MODEL OTHER OUT
package main

import (
	"errors"
	"log"
	"os"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/refining/pair"
)

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: pair MODEL OTHER OUT")
	}
	if err := join(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

func join(modelPath, otherPath, out string) error {
	model, errModel := gmm.Load(modelPath)
	other, errOther := gmm.Load(otherPath)
	if err := errors.Join(errModel, errOther); err != nil {
		return err
	}
	if err := other.Check(model.Analysis); err != nil {
		return err
	}
	both, err := pair.Join(model.Refiner, other.Refiner)
	if err != nil {
		return err
	}
	model.Refiner = both
	data, err := model.MarshalBinary()
	if err != nil {
		return err
	}
	return os.WriteFile(out, data, 0o666)
}
