// Package narrowing keeps the stages within the band that a recording really has. Neither a model of
// wideband speech nor a network knows what to make of the cliff at the edge of a call. So the empty
// bands are covered with a noise like that at the edge, and the stages take them as masked by it.
package narrowing

import (
	"math/rand/v2"
	"sort"
	"sync"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/analyzing"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// FrameStep is how thinly frames are sampled for their band: it changes slowly.
	FrameStep = 4
	// The band's edges lie well down its cliffs. These shares of them are still on the top.
	innerLow, innerHigh = 1.25, 0.85
	// noiseFrames is the length of the cover, which then repeats. It is more than any network sees.
	noiseFrames = 256
)

// Finder finds the Cover of rows. Goroutines may share it.
type Finder struct {
	model  frontend.Analysis
	detail analyzing.Detail
	banks  []filterbank // the model's, and then any of the detail
	white  []float32    // the log powers of white noise in the last of them
	noise  func() (frames.Rows, error)
}

// filterbank is some log bands within a row.
type filterbank struct {
	hz     []float64
	inTail bool
}

func (f filterbank) of(rows frames.Rows, t int) []float32 {
	if f.inTail {
		return rows.Tail(t, len(f.hz))
	}
	return rows.LogBands(t)
}

// nearest returns the first band from a frequency up, or the last.
func (f filterbank) nearest(hz float64) int { return min(sort.SearchFloat64s(f.hz, hz), len(f.hz)-1) }

func (f filterbank) mean(rows frames.Rows, list []int, b int) (mean float32) {
	for _, t := range list {
		mean += f.of(rows, t)[b] / float32(len(list))
	}
	return mean
}

// NewFinder returns a Finder for the rows of a model's front end with some detail.
func NewFinder(model frontend.Analysis, detail analyzing.Detail) *Finder {
	f := &Finder{model: model, detail: detail, banks: []filterbank{{hz: model.Centres()}}}
	finest := model
	if detail.Bands != nil {
		finest = *detail.Bands
		f.banks = append(f.banks, filterbank{finest.Centres(), true})
	}
	f.white = logpower.White(finest)
	f.noise = sync.OnceValues(f.whiteRows)
	return f
}

func (f *Finder) whiteRows() (frames.Rows, error) {
	analyzer, err := analyzing.NewDetailed(f.model, f.detail, f.model.SampleRate)
	if err != nil {
		return frames.Rows{}, err
	}
	rng := rand.New(rand.NewPCG(1, 1))
	samples := make([]float32, noiseFrames*f.model.FrameShift+f.model.FrameLength)
	for i := range samples {
		samples[i] = float32(rng.NormFloat64())
	}
	return analyzer.Analyze(samples, true).Span(0, noiseFrames), nil
}

// Cover is what lies over the empty bands of some rows. The zero value is for rows that have none.
type Cover struct {
	// Band is the zero Band if nothing is covered.
	Band    band.Band
	model   frontend.Analysis
	noise   frames.Rows
	patches []patch
}

// patch is neighbouring bands, and the gain of the noise that covers them.
type patch struct {
	bank     filterbank
	from, to int
	gain     float32
}

// Find takes rows that are FrameStep apart.
func (f *Finder) Find(rows frames.Rows) (Cover, error) {
	powers := logpower.Of(f.model, rows)
	var audible []int
	for t := range powers.Len() {
		if !logpower.Silent(f.model, powers.Row(t)) {
			audible = append(audible, t)
		}
	}
	if len(audible) == 0 {
		return Cover{}, nil
	}
	nyquist := float64(f.model.SampleRate) / 2
	var byLoudness logpower.Ranking
	byLoudness.Rank(powers, audible)
	b := f.band(rows, audible, byLoudness.Quietest(), nyquist)
	if b == (band.Band{High: nyquist}) {
		return Cover{}, nil
	}
	noise, err := f.noise()
	if err != nil {
		return Cover{}, err
	}
	all := make([]int, noiseFrames)
	for t := range all {
		all[t] = t
	}
	c := Cover{Band: b, model: f.model, noise: noise}
	for _, bank := range f.banks {
		gainAt := func(edge int) float32 {
			return bank.mean(rows, byLoudness.Quietest(), edge) - bank.mean(noise, all, edge)
		}
		if b.Low > 0 {
			edge := bank.nearest(innerLow * b.Low)
			c.patches = append(c.patches, patch{bank, 0, edge, gainAt(edge)})
		}
		if b.High < nyquist {
			edge := max(bank.nearest(innerHigh*b.High)-1, 0)
			c.patches = append(c.patches, patch{bank, edge + 1, len(bank.hz), gainAt(edge)})
		}
	}
	return c, nil
}

// band goes by the finest filterbank.
func (f *Finder) band(rows frames.Rows, audible, quietest []int, nyquist float64) band.Band {
	var powers frames.Matrix
	f.detail.Powers(&powers, f.model, rows)
	densities := make([]float32, powers.Width)
	linear := make([]float32, powers.Width)
	weights := make([]float32, len(audible))
	for i, t := range audible {
		vec.Sub(powers.Row(t), powers.Row(t), f.white)
		vec.Exp(linear, powers.Row(t))
		weights[i] = vec.Sum(linear)
	}
	band.Weigh(weights)
	total := vec.Sum(weights)
	for i, t := range audible {
		vec.AddScaled(densities, densities, weights[i]/total, powers.Row(t))
	}
	return band.FindInBands(f.banks[len(f.banks)-1].hz, densities, powers.Mean(quietest), nyquist)
}

// Over returns the rows with the cover over them: in store, unless there is none. The first row is
// frame number first of its recording. Digital silence stays as it is.
func (c Cover) Over(store *frames.Rows, rows frames.Rows, first int) frames.Rows {
	if len(c.patches) == 0 {
		return rows
	}
	store.Clear()
	store.Append(rows)
	powers := logpower.Of(c.model, rows)
	scratch := make([]float32, rows.Width)
	for t := range rows.Len() {
		if logpower.Silent(c.model, powers.Row(t)) {
			continue
		}
		for _, p := range c.patches {
			heard, noise := p.bank.of(*store, t)[p.from:p.to], scratch[:p.to-p.from]
			vec.Affine(noise, p.bank.of(c.noise, (first+t)%noiseFrames)[p.from:], 1, p.gain)
			logpower.Add(heard, noise)
		}
	}
	return *store
}
