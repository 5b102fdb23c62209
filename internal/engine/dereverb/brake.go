package dereverb

const (
	// leastZeros in a row are digital silence. Sound of any level hardly has so many.
	leastZeros = 8
	// A sample that comes out at wildRise times the input's peak in the last brakeCells of cellSeconds, 12 dB over it,
	// is the echo of a sound that has been cut off. Less time would take the troughs of a deep voice for such cuts.
	wildRise, brakeCells, cellSeconds = 4, 3, 0.001
	// restCells is the time that the frames take to see that for themselves.
	restCells = 32
)

// brake stops the filter at a sudden edit, which a frame is too long to find.
type brake struct {
	cell, inCell int                 // samples
	peaks        [brakeCells]float32 // of the input, from the current cell back
	zeros        int                 // with which the input ends
	rest         int                 // samples that are still to pass unchanged
}

func newBrake(rate int) brake { return brake{cell: int(cellSeconds * float64(rate))} }

func (b *brake) reset() { *b = brake{cell: b.cell} }

// restore takes the next samples as they were written, and puts them back among the changed ones after an edit.
func (b *brake) restore(changed, written []float32) {
	for i, v := range written {
		limit := wildRise * b.hear(v)
		if changed[i] > limit || changed[i] < -limit {
			b.rest = restCells * b.cell
		}
		if b.rest > 0 || b.zeros >= leastZeros {
			changed[i] = v
			b.rest = max(b.rest-1, 0)
		}
	}
}

// hear takes a sample, and returns the latest peak.
func (b *brake) hear(v float32) (peak float32) {
	b.zeros++
	if v != 0 {
		b.zeros = 0
	}
	if b.inCell == b.cell {
		copy(b.peaks[1:], b.peaks[:])
		b.peaks[0], b.inCell = 0, 0
	}
	b.inCell++
	if v*v > b.peaks[0]*b.peaks[0] {
		b.peaks[0] = max(v, -v)
	}
	for _, p := range b.peaks {
		if p > peak {
			peak = p
		}
	}
	return peak
}
