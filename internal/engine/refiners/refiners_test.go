package refiners

import (
	"errors"
	"testing"

	"github.com/vts-speech/enhance/gmm"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/analyzing"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

func stored(name string) *gmm.Model { return kit.Must(gmm.Load(kit.Root("testdata/formats", name))) }

func TestEachRefinerIsAsLateAndAsWideAsItSays(t *testing.T) {
	for _, name := range []string{"v1/system/reference.model", "v1/refined.model", "v2/paired.model"} {
		for _, s := range []recipe.Settings{{}, {Fast: true}, {For: recipe.ForNeural}} {
			model := stored(name)
			r := kit.Must(Open(model, s))
			rows := kit.Must(analyzing.NewDetailed(model.Analysis, r.Detail, 16000)).Analyze(kit.Audio(t, "noisy.wav"), false)
			stage := r.NewStage()
			stage.Reset(true)
			in := refining.Stretch{Rows: rows, Powers: logpower.Of(model.Analysis, rows), Live: true}
			gains := stage.Refine(nil, in, frames.New(rows.Len(), model.Analysis.Bands))
			if gains.Len() != rows.Len()-r.Delay || gains.Width != r.Analysis.Bands {
				t.Errorf("%s, %+v: %d of %d frames with a delay of %d, in %d bands", name, s, gains.Len(), rows.Len(), r.Delay, gains.Width)
			}
		}
	}
}

func TestAnUnknownRefinerIsRefusedByAutoAlone(t *testing.T) {
	model := stored("v1/refined.model")
	for data, want := range map[string]error{
		"enhance refiner 99\n": fault.ErrVersion, "enhance refiner-pair 2\n": fault.ErrVersion, "something else": fault.ErrDamaged,
	} {
		model.Refiner = []byte(data)
		if _, err := Open(model, recipe.Settings{}); !errors.Is(err, want) {
			t.Errorf("%q: %v", data, err)
		}
		kit.Must(Open(model, recipe.Settings{Name: "vts"}))
	}
}
