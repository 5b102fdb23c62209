package dereverb

import "github.com/vts-speech/enhance/internal/ground/vec"

// A held note predicts itself as well as any echo does, and a filter that was fitted to it would erase it.
// So frames in which the spectrum stands still take no part in finding a room, or in fitting a filter.
const (
	// heldFrames, 190 ms, is longer than a spoken vowel keeps its pitch.
	heldFrames = 24
	// heldLikeness is 2·a·b/(a² + b²) for the magnitudes a and b of two frames. Steady noise has π/4, and vibrato over 0.9.
	heldLikeness = 0.88
	// heldMargin frames on each side cover a note's attack and release.
	heldMargin = 10
	// Under heldLowHz a hum would make every frame look held.
	heldLowHz = 180
)

// findHeld sets f.counted from the powers of what was heard, and returns how many frames count.
func (f *Filter) findHeld() float32 {
	n := f.powers.Width
	f.counted = vec.Resize(f.counted, n)
	vec.Fill(f.counted, 1)
	magnitudes, total := make([]float32, n), make([]float32, n)
	half, whole := make([]float32, n), make([]float32, n) // products with the frames so far before
	for bin := f.binAt(heldLowHz); bin < min(f.binAt(probeHz[len(probeHz)-1]), f.powers.Len()); bin++ {
		vec.Add(total, total, f.powers.Row(bin))
		vec.Sqrt(magnitudes, f.powers.Row(bin))
		vec.MulAdd(half[heldFrames/2:], magnitudes[heldFrames/2:], magnitudes)
		vec.MulAdd(whole[heldFrames:], magnitudes[heldFrames:], magnitudes)
	}
	for t := heldFrames; t < n; t++ {
		alike := func(products []float32, lag int) bool { return 2*products[t] > heldLikeness*(total[t]+total[t-lag]) }
		if alike(half, heldFrames/2) && alike(whole, heldFrames) {
			clear(f.counted[max(t-heldFrames-heldMargin, 0):min(t+heldMargin, n)])
		}
	}
	return vec.Sum(f.counted)
}

// survey takes the lowest bins of the next n frames, and returns how many of the frames count.
func (f *Filter) survey(bins, n int) float32 {
	s := f.workspaces[0]
	f.analyze(bins, n)
	f.powers.Resize(bins, n)
	s.weights = vec.Resize(s.weights, n)
	for bin := range bins {
		f.measure(bin, series{}, s.weights)
	}
	return f.findHeld()
}
