// Package band finds the frequencies that a recording really has. A call that is stored at 48 kHz
// still ends under 4 kHz.
package band

import (
	"math"
	"slices"
)

// Band is a range of frequencies in Hz.
type Band struct{ Low, High float64 }

// Rounded returns both edges inward to 50 Hz, which is as well as they are known, or nil for the zero Band.
func (b Band) Rounded() []int {
	const step = 50
	if b == (Band{}) {
		return nil
	}
	return []int{step * int(math.Ceil(b.Low/step)), step * int(b.High/step)}
}

// Join returns the band that spans both. The zero Band is none.
func (b Band) Join(other Band) Band {
	if b == (Band{}) || other == (Band{}) {
		return Band{b.Low + other.Low, b.High + other.High}
	}
	return Band{min(b.Low, other.Low), max(b.High, other.High)}
}

const decibel = math.Ln10 / 10

// A band ends in a cliff: the spectrum falls further than a voice's does within the cliff's width, and
// never comes back. Edges are looked for only where speech would go on.
var (
	upperCliff = cliff{width: 1.45, leastFall: 24 * decibel, nearest: 2300}
	lowerCliff = cliff{width: 0.5, leastFall: 24 * decibel, nearest: 1000}
)

const (
	// lowestEdge is where a high voice starts anyway.
	lowestEdge = 170
	// edgeFall is how far down a cliff the band is taken to end.
	edgeFall = 15 * decibel
)

type cliff struct {
	width     float64 // the ratio of the frequency at its foot to that at its top
	leastFall float32 // in log power
	nearest   float64 // Hz: its foot lies no nearer to the middle of the band
}

// Find returns the band of a spectrum of log power densities, at rising frequencies up to nyquist.
func Find(hz []float64, densities []float32, nyquist float64) Band {
	b := Band{0, findHigh(hz, densities, nyquist)}
	falling, mirrored := slices.Clone(hz), slices.Clone(densities)
	slices.Reverse(falling)
	slices.Reverse(mirrored)
	if low, found := lowerCliff.edge(falling, mirrored); found && low >= lowestEdge {
		b.Low = low
	}
	return b
}

func findHigh(hz []float64, densities []float32, nyquist float64) float64 {
	if high, found := upperCliff.edge(hz, densities); found {
		return high
	}
	return nyquist
}

// beyond reports whether a frequency lies further out than another.
func (c cliff) beyond(hz, other float64) bool { return (hz-other)*(c.width-1) > 0 }

// edge takes frequencies that run outward, and returns where the first cliff is.
func (c cliff) edge(hz []float64, densities []float32) (edge float64, found bool) {
	outline := outerMaxima(densities)
	var deepest float32
	top, steepest := 0, 0
	for foot := range hz {
		for c.beyond(hz[foot], hz[top]*c.width) && top < foot {
			top++
		}
		fall := outline[top] - outline[foot]
		if !c.beyond(hz[foot], c.nearest) {
			continue
		}
		if fall > deepest {
			deepest, steepest = fall, top
		} else if deepest >= c.leastFall && fall < deepest-edgeFall/2 {
			break // a second cliff, further out, is within the empty part
		}
	}
	if deepest < c.leastFall {
		return 0, false
	}
	shoulder := c.climb(steepSkirt, hz, outline, downFrom(outline, steepest, edgeFall))
	return edgeUnder(hz, outline, min(steepest, shoulder), edgeFall), true
}

// downFrom returns the first place that is so far under the top of a cliff.
func downFrom(outline []float32, top int, fall float32) int {
	return slices.IndexFunc(outline, func(density float32) bool { return density <= outline[top]-fall })
}

func edgeUnder(hz []float64, outline []float32, top int, fall float32) float64 {
	end := downFrom(outline, top, fall)
	return (hz[end-1] + hz[end]) / 2
}

// outerMaxima returns for each place the highest density from there on. A tone is not a band, so a
// density counts only as far as its neighbours share it.
func outerMaxima(densities []float32) []float32 {
	const mostMelBands, lobeBins = 100, 2
	reach := lobeBins
	if len(densities) <= mostMelBands { // each is wider than a tone's main lobe
		reach = 0
	}
	maxima := make([]float32, len(densities))
	highest := float32(math.Inf(-1))
	for i := len(densities) - 1; i >= 0; i-- {
		below, above := densities[max(i-reach, 0)], densities[min(i+reach, len(densities)-1)]
		if below > highest && above > highest {
			highest = min(below, above)
		}
		maxima[i] = highest
	}
	return maxima
}
