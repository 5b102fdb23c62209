package bins

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

func smallShape() TrunkShape {
	return TrunkShape{Bands: []Band{{8, 8, true}, {8, 24, false}}, Behind: 1, Ahead: 1, Width: 16, Causal: true}
}

func drawn(s TrunkShape) *Trunk {
	trunk := NewTrunk(s)
	trunk.Draw(rand.New(rand.NewPCG(1, 1)))
	return trunk
}

// run stores a trunk in every place, with the shape that it claims, and takes some frames through it.
func run(trunk *Trunk, claimed TrunkShape) error {
	trunk.Shape = claimed
	team := Team{trunk, trunk, trunk}
	refiner, err := Open(kit.Must(Refiner{team, team, team}.Encode()), kit.Must(builtin.Model(16000)), recipe.Settings{})
	if err != nil {
		return err
	}
	stage, err := refiner.NewSpectral(false)
	if err != nil {
		return err
	}
	var silence spectra.Frames
	silence.Zero(2 * layers.StepFrames)
	stage.Reset(frames.Matrix{})
	stage.Refine(silence, true)
	return nil
}

func TestAShapeThatCannotRunIsRefused(t *testing.T) {
	for name, damage := range map[string]func(*TrunkShape){
		"no bands":            func(s *TrunkShape) { s.Bands = nil },
		"too few bins":        func(s *TrunkShape) { s.Bands[1].Bins = 20 },
		"phase above none":    func(s *TrunkShape) { s.Bands = []Band{{8, 24, false}, {8, 8, true}} },
		"no frame ahead":      func(s *TrunkShape) { s.Ahead = 0 },
		"too far ahead":       func(s *TrunkShape) { s.Ahead = 9 },
		"too wide":            func(s *TrunkShape) { s.Width = 1024 },
		"a stream that waits": func(s *TrunkShape) { s.Causal = false },
		"an unknown layer":    func(s *TrunkShape) { s.Layers = []layers.Layer{{Kind: "sideways"}} },
	} {
		claimed := smallShape()
		damage(&claimed)
		if err := run(drawn(smallShape()), claimed); !errors.Is(err, fault.ErrDamaged) || !strings.Contains(err.Error(), "can be run") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestWeightsOfAnotherShapeAreRefused(t *testing.T) {
	claimed := smallShape()
	claimed.Width = 32
	if err := run(drawn(smallShape()), claimed); !errors.Is(err, fault.ErrDamaged) {
		t.Error(err)
	}
}

func TestTheLargestStepRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("it is slow without assembly")
	}
	s := smallShape()
	s.Bands, s.Width = []Band{{63, 4, false}, {1, 4, false}}, 512
	kit.Check(t, run(drawn(s), s))
}

func TestEachUseAndPurposeGetsItsOwnTrunk(t *testing.T) {
	var made Refiner
	rng := rand.New(rand.NewPCG(1, 1))
	wanted := map[[2]any]*Trunk{}
	for i, team := range []*Team{&made.Full, &made.Live, &made.Fast} {
		for _, place := range []struct {
			purpose string
			trunk   **Trunk
		}{{recipe.ForListening, &team.Listening}, {recipe.ForNeural, &team.Neural}, {recipe.ForGMM, &team.GMM}} {
			trunk := NewTrunk(smallShape())
			trunk.Draw(rng)
			*place.trunk, wanted[[2]any{i, place.purpose}] = trunk, trunk
		}
	}
	all := kit.Must(split(kit.Must(made.Encode())))
	for key, want := range wanted {
		kit.Close(t, "weights", kit.Must(all.trunk(key[0].(int), key[1].(string))).Values, want.Values, 1e-3)
	}
}

func TestATrunkOfGainsNeedsNoNeighbouringFrame(t *testing.T) {
	s := smallShape()
	s.Bands[0].Phase = false
	s.Behind, s.Ahead = 0, 0
	kit.Check(t, run(drawn(s), s))
}
