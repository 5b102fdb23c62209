package tracking

import (
	"errors"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/ground/fault"
)

func TestAStreamRefusesARefinerThatIsTooLate(t *testing.T) {
	model, s := kit.Must(builtin.Model(16000)), recipe.Settings{}
	for delay, want := range map[int]error{maxDelayFrames: nil, maxDelayFrames + 1: fault.ErrOptions} {
		refiner := refining.None(model.Analysis, recipe.Brief)
		refiner.Delay = delay
		p := kit.Must(New(model, s, s.Recipe(model.Analysis.Bands, refiner.Effort), refiner))
		if _, err := p.NewLive(); !errors.Is(err, want) {
			t.Errorf("a delay of %d frames: %v", delay, err)
		}
	}
}
