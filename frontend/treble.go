package frontend

import (
	"github.com/vts-speech/enhance/internal/ground/floor"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const trebleBandHz = 4000

// treblePace lets a floor rise by 4 dB a second. It starts from the first frame that lies wholly within the audio.
var treblePace = floor.Pace{Smoothing: 0.7, Rise: 1.01, Start: 4}

// allOnes is a matrix of ones, of any size.
var allOnes = vec.View{Data: []float32{1}}

// trebleBand is bins above those that the gains were estimated on.
type trebleBand struct {
	from, to int
	floor    floor.Tracker
}

// KeepTreble protects sound above the Nyquist frequency of the track's analysis, which the gains know
// nothing of: there, whatever rises over its own floor passes, however low the top band's gain is.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func (s *Synthesizer) KeepTreble() {
	bins := len(s.scale) / lanes
	bin := func(hz int) int { return min(hz*2*(bins-1)/s.rate+1, bins) }
	s.treble = nil
	for hz := s.gains.analysis.SampleRate / 2; 2*hz < s.rate; hz += trebleBandHz {
		s.treble = append(s.treble, trebleBand{from: bin(hz), to: bin(hz + trebleBandHz)})
	}
}

// protect raises a band's amplitude gains, less one, to its Wiener gains in the first n frames.
// Frames that are not turned down stay out of the floor, as they would if a whole batch were so.
func (b *trebleBand) protect(scale, re, im, scratch []float32, n int) {
	from, to := b.from*lanes, b.to*lanes
	if from == to {
		return
	}
	squares, powers := scratch[lanes:][:to-from], scratch[:lanes]
	vec.Mul(squares, re[from:], re[from:])
	vec.MulAdd(squares, im[from:], im[from:])
	vec.Product(powers, lanes, allOnes, squares, lanes, 1, b.to-b.from, lanes)
	gains := *vec.At(scale, b.from) // beyond the track's bands, all bins have the same
	for i, power := range powers[:n] {
		if power != 0 && gains[i] != 0 {
			gains[i] = max(gains[i], b.floor.Gain(treblePace, power)-1)
		}
	}
	for bin := b.from; bin < b.to; bin++ {
		*vec.At(scale, bin) = gains
	}
}
