package engine

import (
	"errors"
	"slices"
	"testing"

	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

func builtinEngine(s Settings) *Engine { return kit.Must(New(kit.Must(builtin.Model(16000)), s)) }

func rowsOf(t *testing.T, e *Engine, samples []float32) frames.Rows {
	return kit.Must(PlainRows(t.Context(), frontend.Config{Analysis: e.Model.Analysis}, samples, 16000))
}

func TestEMStopsWhenItHasConverged(t *testing.T) {
	channel := func(passes int) []float32 {
		e := builtinEngine(Settings{Passes: passes})
		return kit.Must(e.Environment(rowsOf(t, e, kit.Audio(t, "noisy.wav")))).Channel
	}
	if slices.Equal(channel(4), channel(50)) || !slices.Equal(channel(50), channel(100)) {
		t.Error("EM should stop after more than 4 passes and fewer than 50")
	}
}

func TestGuidedVTSRefusesStoredFeatures(t *testing.T) {
	e := builtinEngine(Settings{Name: "guided"})
	rows := rowsOf(t, e, kit.Audio(t, "noisy.wav"))
	before := slices.Clone(rows.Data)
	if _, err := e.Compensate(t.Context(), e.Model.Analysis, rows, true); !errors.Is(err, fault.ErrOptions) {
		t.Errorf("got %v", err)
	}
	kit.Close(t, "the features", rows.Data, before, 0)
}
