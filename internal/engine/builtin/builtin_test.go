package builtin

import (
	"bytes"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

func TestSharedModelsHoldOneRefiner(t *testing.T) {
	wide, narrow := kit.Must(Shared(WidebandRate)), kit.Must(Shared(8000))
	if !bytes.Equal(wide.Refiner, kit.Must(Model(WidebandRate)).Refiner) {
		t.Error("the shared refiner is not the model's")
	}
	if &wide.Refiner[0] != &narrow.Refiner[0] {
		t.Error("each model has its own copy")
	}
}
