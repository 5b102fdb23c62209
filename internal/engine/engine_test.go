package engine

import (
	"slices"
	"testing"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func builtinEngine(s Settings) *Engine { return kit.Must(New(kit.Must(builtin.Model(16000)), s)) }

func rowsOf(t *testing.T, e *Engine, samples []float32) frames.Rows {
	return kit.Must(PlainRows(t.Context(), frontend.Config{Analysis: e.Model.Analysis}, samples, 16000))
}

func powersOf(t *testing.T, e *Engine, name string) frames.Matrix {
	return logpower.Of(e.Model.Analysis, rowsOf(t, e, kit.Audio(t, name)))
}

func TestFitFindsTheSNR(t *testing.T) {
	e := builtinEngine(Settings{})
	fitter := newStages(e).fitter
	f := kit.Must(fitter.fit(powersOf(t, e, "noisy.wav")))
	kit.Close(t, "SNR", []float64{(f.speechLevel - f.noiseLevel) / logpower.Decibel}, []float64{8}, 1)
	if kit.Must(fitter.fit(powersOf(t, e, "noisy.wav").Span(0, minFrames-1))) != nil {
		t.Error("too few frames are fitted")
	}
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

func TestCarryGivesAPauseTheSpeakersChannel(t *testing.T) {
	window := func(channel, contrast float32, level float64) *fit {
		env := &distortion.Environment{Channels: []distortion.Channel{{Weight: 1, Offset: []float32{channel}}}}
		return &fit{env: env, contrast: contrast, levels: levels{speechLevel: level}}
	}
	var m memory
	a := kit.Must(frontend.Preset("builtin")).Analysis
	speech, pause, next := window(5, 4, 20), window(-3, 0.1, 10), window(7, 4, 20)
	for _, f := range []*fit{speech, pause, next} {
		m.carry(f, a, 100)
	}
	if !pause.carried || pause.env.Channels[0].Offset[0] != 5 || pause.speakerLevel < 19.9 || next.carried || m.Channel[0] != 7 {
		t.Errorf("%+v, %+v", pause, m)
	}
}

func TestEstimateNearsCleanSpeech(t *testing.T) {
	e := builtinEngine(Settings{})
	s, clean, noisy := newStages(e), powersOf(t, e, "clean.wav"), powersOf(t, e, "noisy.wav")
	f := kit.Must(s.fitter.fit(noisy))
	kit.Check(t, s.fitter.settle(f))
	estimate := kit.Must(s.estimator.estimate(f, noisy, false))
	vec.Add(estimate.Data, estimate.Data, noisy.Data)
	if before, after := kit.FeatureError(clean.Data, noisy.Data), kit.FeatureError(clean.Data, estimate.Data); after > before/2 {
		t.Errorf("the error goes from %g to %g", before, after)
	}
}

func TestGuardLimitsEachFrameByItsOwnFit(t *testing.T) {
	e := builtinEngine(Settings{Name: "vts"})
	var g guard
	for _, snr := range []float64{35, 20, -5} {
		g.expect(e.limits(&fit{speakerLevel: snr * logpower.Decibel}, true), 1)
	}
	gains := frames.Of([]float32{-99, 1, -99, 1, -99, -1}, 2)
	g.apply(gains.Span(0, 1))
	g.apply(gains.Span(1, 3))
	kit.Close(t, "gains", gains.Data, []float64{0, 0, -15 * logpower.Decibel, 0, -30 * logpower.Decibel, -1}, 1e-5)
}
