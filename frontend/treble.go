package frontend

import "math"

const (
	trebleBandHz = 4000
	// A treble band's floor follows its smoothed power down at once, and up by 4 dB a second.
	trebleSmoothing, trebleRise = 0.7, 1.01
	// trebleMargin times the floor is taken for noise, since a running minimum lies below the mean.
	trebleMargin = 2.5
	// trebleStart is the frame that the floor starts from. Earlier ones hang over the start of the audio.
	trebleStart = 4
)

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
func (b *trebleBand) protect(scale, re, im []float32, n int) {
	for i := range n {
		var power float32
		for k := b.from*lanes + i; k < b.to*lanes; k += lanes {
			power += re[k]*re[k] + im[k]*im[k]
		}
		if power == 0 || scale[b.from*lanes+i] == 0 {
			continue
		}
		b.frames++
		if b.frames <= trebleStart {
			b.smoothed, b.floor = power, power
		}
		b.smoothed = trebleSmoothing*b.smoothed + (1-trebleSmoothing)*power
		b.floor = min(b.floor*trebleRise, b.smoothed)
		least := float32(math.Sqrt(float64(max(1-trebleMargin*b.floor/power, 0)))) - 1
		for k := b.from*lanes + i; k < b.to*lanes; k += lanes {
			scale[k] = max(scale[k], least)
		}
	}
}
