package dereverb

import (
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A held note predicts itself as well as any echo does, and a filter that was fitted to it would erase it.
// So frames in which the spectrum stands still take no part in finding a room, or in fitting a filter.
const (
	// heldFrames, 190 ms, is longer than a spoken vowel keeps its pitch.
	heldFrames = 24
	// heldLikeness is 2·a·b/(a² + b²) for the magnitudes a and b of two frames. Steady noise has π/4, and vibrato over 0.9.
	heldLikeness = 0.88
	// heldMargin frames on each side cover a note's attack and release.
	heldMargin = 10
	// Under heldLowHz a hum would make every frame look held. Over heldHighHz vibrato blurs the harmonics.
	heldLowHz, heldHighHz = 180, 2600
)

// heldFinder is the scratch space for finding held notes.
type heldFinder struct {
	magnitudes, total []float32
	half, whole       []float32 // products with the frames so far before
}

// leaveOut sets counted to 0 in held notes and digital silence, and to 1 elsewhere. The powers have
// a row for each bin, and their columns are so many frames apart.
func (h *heldFinder) leaveOut(counted []float32, powers frames.Matrix, step int) {
	n, span, margin := len(counted), heldFrames/step, heldMargin/step
	h.magnitudes = vec.Resize(h.magnitudes, n)
	h.total = vec.Zeroed(h.total, n)
	h.half = vec.Zeroed(h.half, n)
	h.whole = vec.Zeroed(h.whole, n)
	for bin := range powers.Len() {
		vec.Add(h.total, h.total, powers.Row(bin))
		vec.Sqrt(h.magnitudes, powers.Row(bin))
		vec.MulAdd(h.half[span/2:], h.magnitudes[span/2:], h.magnitudes)
		vec.MulAdd(h.whole[span:], h.magnitudes[span:], h.magnitudes)
	}
	vec.Fill(counted, 1)
	vec.Gate(counted, counted, h.total, 0)
	for t := span; t < n; t++ {
		alike := func(products []float32, lag int) bool {
			return 2*products[t] > heldLikeness*(h.total[t]+h.total[t-lag])
		}
		if alike(h.half, span/2) && alike(h.whole, span) {
			clear(counted[max(t-span-margin, 0):min(t+margin, n)])
		}
	}
}
