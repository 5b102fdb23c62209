package fitting_test

import (
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine/analyzing"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/engine/estimating"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func defaultFitter(t *testing.T) (*fitting.Fitter, recipe.Recipe, func(name string) frames.Matrix) {
	model := kit.Must(builtin.Model(16000))
	r := recipe.Settings{}.Recipe(model.Analysis.Bands, recipe.Thorough)
	return kit.Must(fitting.NewReference(model, r)).NewFitter(), r, func(name string) frames.Matrix {
		analyzer := kit.Must(analyzing.NewDetailed(model.Analysis, analyzing.Detail{}, 16000))
		return logpower.Of(model.Analysis, analyzer.Analyze(kit.Audio(t, name), true))
	}
}

func TestFitFindsTheSNR(t *testing.T) {
	fitter, _, powersOf := defaultFitter(t)
	f := kit.Must(fitter.Fit(powersOf("noisy.wav"), band.Band{}))
	kit.Close(t, "SNR", []float64{(f.SpeechLevel - f.NoiseLevel) / logpower.Decibel}, []float64{8}, 1)
	if kit.Must(fitter.Fit(powersOf("noisy.wav").Span(0, recipe.MinFrames-1), band.Band{})) != nil {
		t.Error("too few frames are fitted")
	}
}

func TestEstimateUnderTheFitNearsCleanSpeech(t *testing.T) {
	fitter, r, powersOf := defaultFitter(t)
	clean, noisy := powersOf("clean.wav"), powersOf("noisy.wav")
	noisyModel := kit.Must(fitter.Settle(kit.Must(fitter.Fit(noisy, band.Band{}))))
	estimate := kit.Must(estimating.New(fitter.Speech(), r.Weighing, r.Estimator).Estimate(noisyModel, noisy, false))
	vec.Add(estimate.Data, estimate.Data, noisy.Data)
	if before, after := kit.FeatureError(clean.Data, noisy.Data), kit.FeatureError(clean.Data, estimate.Data); after > before/2 {
		t.Errorf("the error goes from %g to %g", before, after)
	}
}
