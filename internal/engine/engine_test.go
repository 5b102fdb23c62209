package engine_test

import (
	"slices"
	"testing"

	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/builtin"
)

func TestEMStopsWhenItHasConverged(t *testing.T) {
	model := kit.Must(builtin.Model(16000))
	rows := kit.Must(engine.Analyze(frontend.Config{Analysis: model.Analysis}, kit.Audio(t, "noisy.wav"), false))
	channel := func(passes int) []float32 {
		return kit.Must(kit.Must(engine.New(model, engine.Settings{Passes: passes})).Fit(rows)).Channel
	}
	if slices.Equal(channel(4), channel(50)) || !slices.Equal(channel(50), channel(100)) {
		t.Error("EM should stop after more than 4 passes and fewer than 50")
	}
}

func TestAudibleLeavesOutWhatTouchesDigitalSilence(t *testing.T) {
	a := kit.Must(frontend.Preset("sphinx")).Analysis // a frame spans three shifts
	frames := make([]float32, 12*a.Bands)
	copy(frames[5*a.Bands:], slices.Repeat([]float32{a.LogFloor()}, a.Bands))
	if got := engine.Audible(nil, a, frames); !slices.Equal(got, []int{0, 1, 9, 10, 11}) {
		t.Errorf("%v", got)
	}
}
