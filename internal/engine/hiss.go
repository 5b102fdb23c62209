package engine

import (
	"math"

	"github.com/vts-speech/enhance/internal/engine/guarding"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/floor"
	"github.com/vts-speech/enhance/internal/ground/stft"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	hissHopSeconds, hissOverlap = 0.005, 3
	hissBandHz                  = 2000
	// hissRelease is what is left of a gain after a frame, so that a sound fades and does not flutter.
	hissRelease = 0.8
)

// hissPace lets a floor rise by 4 dB a second.
var hissPace = floor.Pace{Smoothing: 0.8, Rise: 1.0046, Start: hissOverlap + 1}

// hissFilter takes steady noise out of the treble above the model's bandwidth, which listeners hear
// and the gains know nothing of. Whatever rises over its band's floor passes. On speech whose 4 to 8 kHz
// were copied 5 kHz up, it lowered the error above 9 kHz by 3 dB in white noise at 10 and 20 dB.
type hissFilter struct {
	buffer  *stft.Buffer
	bands   []hissBand
	least   float32 // amplitude gain
	changed bool
}

type hissBand struct {
	from, to int // bins
	floor    floor.Tracker
	gain     float32
}

// newHissFilter returns nil unless the output is for listening and has such a treble.
func newHissFilter(e *Engine, rate int) *hissFilter {
	modelRate := e.Model.Analysis.SampleRate
	if e.Spectral() {
		modelRate = spectra.Rate
	}
	if e.settings.For != recipe.ForListening || rate <= modelRate {
		return nil
	}
	h := &hissFilter{buffer: stft.New(int(hissHopSeconds*float64(rate)), hissOverlap, 0)}
	h.least = float32(math.Exp(float64(guarding.ListeningFloor(e.settings)) / 2))
	bins := h.buffer.Bins()
	binAt := func(hz int) int { return min(hz*2*(bins-1)/rate+1, bins) }
	for hz := modelRate / 2; 2*hz < rate; hz += hissBandHz {
		h.bands = append(h.bands, hissBand{from: binAt(hz), to: binAt(hz + hissBandHz)})
	}
	return h
}

func (h *hissFilter) reset() {
	h.buffer.Reset()
	h.changed = false
	for i, b := range h.bands {
		h.bands[i] = hissBand{from: b.from, to: b.to}
	}
}

// append takes samples, and appends those that are finished to dst.
func (h *hissFilter) append(dst, samples []float32, last bool) []float32 {
	b := h.buffer
	b.Write(samples, last)
	for first := 0; first < b.Frames(); first += vec.Lanes {
		n := min(vec.Lanes, b.Frames()-first)
		b.Forward(first, n)
		clear(b.Re[:h.bands[0].from*vec.Lanes])
		clear(b.Im[:h.bands[0].from*vec.Lanes])
		for i := range h.bands {
			h.leaveNoise(&h.bands[i], n)
		}
		b.Subtract(first, n)
	}
	return b.Finish(dst, b.Frames())
}

// leaveNoise leaves in a band of the buffer's n spectra only what is to be removed.
func (h *hissFilter) leaveNoise(band *hissBand, n int) {
	re, im := h.buffer.Re, h.buffer.Im
	var powers, cuts vec.Row
	for bin := band.from; bin < band.to; bin++ {
		vec.MulAdd(powers[:], vec.At(re, bin)[:], vec.At(re, bin)[:])
		vec.MulAdd(powers[:], vec.At(im, bin)[:], vec.At(im, bin)[:])
	}
	for i, power := range powers[:n] {
		cuts[i] = 1 - max(band.next(power), h.least)
		h.changed = h.changed || cuts[i] > 0
	}
	for bin := band.from; bin < band.to; bin++ {
		vec.Mul(vec.At(re, bin)[:], vec.At(re, bin)[:], cuts[:])
		vec.Mul(vec.At(im, bin)[:], vec.At(im, bin)[:], cuts[:])
	}
}

// next returns the amplitude gain of a frame with this power.
func (b *hissBand) next(power float32) float32 {
	if power < 1e-20 {
		return 1
	}
	b.gain = max(b.floor.Next(hissPace, power), hissRelease*b.gain, 1e-6)
	return b.gain
}
