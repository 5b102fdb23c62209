package dereverb

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/stft"
)

const (
	hopSeconds = 0.008
	overlap    = 4
	// Bins under lowestHz hold offsets and rumble, and those over highestHz no speech that recognizers use.
	lowestHz, highestHz = 70, 8000
)

// grid is a recording's samples, cut into frames and bins.
type grid struct {
	*stft.Buffer
	hop   int // in samples
	binHz float64
}

func newGrid(rate, historyFrames int) grid {
	hop := int(math.Round(hopSeconds * float64(rate)))
	buffer := stft.New(hop, overlap, historyFrames)
	return grid{Buffer: buffer, hop: hop, binHz: float64(rate) / float64(2*(buffer.Bins()-1))}
}

// binAt returns the first bin from a frequency up, or the number of bins.
func (g grid) binAt(hz float64) int { return min(int(math.Ceil(hz/g.binHz)), g.Bins()) }
