package band

import "slices"

const (
	// toneBands is how many overlapping mel bands one tone can raise.
	toneBands = 2
	// A second opinion on the upper edge counts if it is under this share of the first. Closer ones are of the same cliff.
	otherEdgeShare = 0.92
)

// FindInBands is like [Find] for the mel bands of a recording, and those of its pauses. It also sees
// past a tone in the empty treble, and finds where a gentle filter sets in.
func FindInBands(hz []float64, densities, pauses []float32, nyquist float64) Band {
	b := Find(hz, densities, nyquist)
	if high, found := upperCliff.edge(hz, withoutTones(densities)); found && high < otherEdgeShare*b.High {
		b.High = high
	}
	// A filter's skirt shows in the pauses as in the speech, and a dull voice's does not.
	if high := max(gentleHigh(hz, densities, b.High), gentleHigh(hz, pauses, b.High)); high < otherEdgeShare*b.High {
		b.High = high
	}
	return b
}

// withoutTones returns each density as far as the bands under it share it. A falling spectrum stays as it is.
func withoutTones(densities []float32) []float32 {
	shared := make([]float32, len(densities))
	for i := range shared {
		shared[i] = slices.Min(densities[max(i-toneBands, 0) : i+1])
	}
	return shared
}
