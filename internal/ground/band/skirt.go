package band

import (
	"math"
	"sort"
)

// skirt is the long slope of a filter with few poles, which may be steepest an octave from where it starts.
// It falls by so much log power an octave, in every step of so many octaves.
type skirt struct{ slope, step float64 }

var (
	// steepSkirt is that of five poles or more. A voice falls as fast only between its formants.
	steepSkirt = skirt{slope: 24 * decibel, step: 0.125}
	// gentleSkirt is that of three. Of 121 wideband recordings, 14 had one in their speech.
	gentleSkirt = skirt{slope: 15 * decibel, step: 0.25}
)

// gentleFall is edgeFall for a gentle skirt. From further down, the noise was left in.
const gentleFall = 9 * decibel

// climb goes inward from a place for as long as that is on a skirt, and returns where it ends.
func (c cliff) climb(s skirt, hz []float64, outline []float32, at int) int {
	for inner := at - 1; inner >= 0 && c.beyond(hz[inner]*c.width, c.nearest); inner-- {
		octaves := math.Abs(math.Log2(hz[at] / hz[inner]))
		if octaves < s.step {
			continue
		}
		if float64(outline[inner]-outline[at]) < s.slope*octaves {
			break
		}
		at = inner
	}
	return at
}

// gentleHigh returns where a spectrum ends if a gentle skirt leads down to the upper edge that [Find] gave,
// and otherwise that edge. A dull voice has such a skirt too, so one spectrum is no proof.
func gentleHigh(hz []float64, densities []float32, high float64) float64 {
	outline := outerMaxima(densities)
	foot := min(sort.SearchFloat64s(hz, high), len(hz)-1)
	top := upperCliff.climb(gentleSkirt, hz, outline, foot)
	if outline[top]-outline[len(hz)-1] >= upperCliff.leastFall {
		return min(edgeUnder(hz, outline, top, gentleFall), high)
	}
	return high
}
