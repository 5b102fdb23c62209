package frontend

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	trebleBandHz = 4000
	// A treble band's floor follows its smoothed power down at once, and up by 4 dB a second.
	trebleSmoothing, trebleRise = 0.7, 1.01
	// trebleMargin times the floor is taken for noise, since a running minimum lies below the mean.
	trebleMargin = 2.5
	// trebleStart is the frame that the floor starts from. Earlier ones hang over the start of the audio.
	trebleStart = 4
)

// allOnes is a matrix of ones, of any size.
var allOnes = vec.View{Data: []float32{1}}

// trebleBand is bins above those that the gains were estimated on.
type trebleBand struct {
	from, to, frames int
	smoothed, floor  float32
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
			gains[i] = max(gains[i], b.next(power)-1)
		}
	}
	for bin := b.from; bin < b.to; bin++ {
		*vec.At(scale, bin) = gains
	}
}

// next returns the Wiener gain of a frame with this power.
func (b *trebleBand) next(power float32) float32 {
	b.frames++
	if b.frames <= trebleStart {
		b.smoothed, b.floor = power, power
	}
	b.smoothed = trebleSmoothing*b.smoothed + (1-trebleSmoothing)*power
	b.floor = min(b.floor*trebleRise, b.smoothed)
	return float32(math.Sqrt(float64(max(1-trebleMargin*b.floor/power, 0))))
}
