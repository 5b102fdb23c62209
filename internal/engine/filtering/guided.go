package filtering

import (
	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// The share is not tuned: it favours neither estimate. A variance that follows the SNR did no better than this fixed one.
const (
	// guidedShare is the say of the MMSE estimate, in log bands. The refiner has the rest.
	guidedShare = 0.5
	// guidedVariance is that of the log noise, around what the refiner has removed.
	guidedVariance = 1
	// mostCorrection, in log power, keeps the gain for a band that is all but empty from spilling into a loud neighbour.
	mostCorrection = 9 * logpower.Decibel
)

// A stream is first fitted after firstFitFrames, a quarter of a second. Its channel hardly moves, so the wait then doubles up to a second.
const firstFitFrames, mostFitFrames = 16, 64

// guidedVTS corrects what a refiner has made by the MMSE estimate under the model's GMM. The refiner says what the
// noise is in each frame, and EM finds the channel in what it has made. It is for one goroutine.
type guidedVTS struct {
	units    *units
	weighing distortion.Weighing
	fitter   *fitting.Fitter
	bent     *distortion.Fitter // nil while too little has been audible

	// These are a stream's.
	history       frames.Matrix // its latest frames of made
	done, nextFit int           // frames

	// These are in the model's log bands.
	heard, made, noise, variances, corrections frames.Matrix

	corrected, rest spectra.Frames
	gains           frames.Matrix // in bins
	powers          [spectra.Bins]float32
	bands           []float32
}

func (p *Pipeline) newGuidedVTS() (*guidedVTS, error) {
	reference, err := p.guidedReference()
	if err != nil {
		return nil, err
	}
	g := &guidedVTS{units: p.units, fitter: reference.NewFitter(), bands: p.units.newBands()}
	g.weighing = p.settings.GuidedRecipe(len(g.bands)).Weighing
	g.rest.Zero(1)
	g.reset()
	return g, nil
}

func (g *guidedVTS) reset() {
	g.bent = nil
	g.history.Resize(0, len(g.bands))
	g.done, g.nextFit = 0, firstFitFrames
}

// window returns the corrected frames of a whole window, valid until the next call.
func (g *guidedVTS) window(r refining.Refined) (spectra.Frames, error) {
	g.measure(r)
	if err := g.fit(g.made); err != nil {
		return spectra.Frames{}, err
	}
	if err := g.estimate(0, g.made.Len()); err != nil {
		return spectra.Frames{}, err
	}
	return g.apply(r.Made), nil
}

// follow does likewise for a stream's next frames, each under a fit to earlier ones.
func (g *guidedVTS) follow(r refining.Refined) (spectra.Frames, error) {
	g.measure(r)
	for from := 0; from < g.made.Len(); {
		to := min(from+g.nextFit-g.done, g.made.Len())
		if err := g.estimate(from, to); err != nil {
			return spectra.Frames{}, err
		}
		if err := g.remember(g.made.Span(from, to)); err != nil {
			return spectra.Frames{}, err
		}
		from = to
	}
	return g.apply(r.Made), nil
}

// remember adds frames to the history, and fits it if that is due.
func (g *guidedVTS) remember(made frames.Matrix) error {
	g.history.Append(made)
	g.done += made.Len()
	if g.done < g.nextFit {
		return nil
	}
	g.nextFit += min(g.done, mostFitFrames)
	g.history.Drop(max(g.history.Len()-historyFrames, 0))
	return g.fit(g.history)
}

// measure takes the frames to the model's bands.
func (g *guidedVTS) measure(r refining.Refined) {
	n := r.Heard.Len()
	for _, m := range []*frames.Matrix{&g.heard, &g.made, &g.noise, &g.variances, &g.corrections} {
		m.Resize(n, len(g.bands))
	}
	vec.Fill(g.variances.Data, guidedVariance)
	for t := range n {
		vec.Sub(g.rest.Data, r.Heard.Row(t), r.Speech.Row(t))
		g.setBands(g.noise.Row(t), g.rest.Frame(0))
		g.setBands(g.heard.Row(t), r.Heard.Frame(t))
		g.setBands(g.made.Row(t), r.Made.Frame(t))
	}
}

func (g *guidedVTS) setBands(dst []float32, f spectra.Frame) {
	f.Powers(g.powers[:])
	g.units.logBands(g.bands, g.powers[:])
	vec.Floor(dst, g.bands, g.units.logFloor)
}

func (g *guidedVTS) fit(made frames.Matrix) error {
	fit, err := g.fitter.Fit(made, band.Band{})
	if err != nil {
		return err
	}
	g.bent, err = g.fitter.Settle(fit)
	return err
}

// estimate sets the corrections of some frames, in log power.
func (g *guidedVTS) estimate(from, to int) error {
	part := func(m frames.Matrix) []float32 { return m.Span(from, to).Data }
	corrections := part(g.corrections)
	if g.bent == nil {
		clear(corrections)
		return nil
	}
	guide := distortion.Guide{Speech: part(g.made), Noise: part(g.noise), Variances: part(g.variances)}
	if err := g.bent.EstimateGuided(corrections, part(g.heard), guide, g.weighing); err != nil {
		return err
	}
	vec.Add(corrections, corrections, part(g.heard))
	vec.Blend(corrections, guidedShare, part(g.made), -guidedShare)
	vec.Clamp(corrections, corrections, -mostCorrection, mostCorrection)
	return nil
}

func (g *guidedVTS) apply(made spectra.Frames) spectra.Frames {
	g.corrected.Zero(made.Len())
	g.gains.Resize(1, spectra.Bins)
	for t := range made.Len() {
		g.units.bands.Spread(g.gains, g.corrections.Span(t, t+1))
		logpower.ToAmplitudes(g.gains.Data)
		g.corrected.Frame(t).Scale(made.Frame(t), g.gains.Data)
	}
	return g.corrected
}
