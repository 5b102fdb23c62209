package filling

import (
	"math"

	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/band"
)

const (
	// depthDB is how far under the speech the fill would lie, were it to span all of its 8 kHz. It lies between
	// 30, which had the fewest errors, and 35, where noisy calls had 8% more. At 50 they had twice as many.
	depthDB = 32.0
	// Above highestEdge, in Hz, so little is empty that the recognizer does not mind.
	highestEdge = 6800
	// A band is empty only beyond a wall, which falls by wallDB within wallHz, as a resampler's or a codec's does. Beyond the
	// slope of a microphone or of a filter with six poles there is still speech, and the fill cost the recognizer two points.
	// A fill that has begun goes on down to standingWallDB, so that it does not flicker.
	wallDB, standingWallDB, wallHz = 20.0, 15.0, 400.0
	// edgeTolerance is the share by which a measured edge may wander before the fill follows it.
	edgeTolerance = 0.08
	// bandForgetting is the share of what is known of the band that each block of speech takes. That follows an edit within seconds.
	bandForgetting = 0.1
	// aheadBlocks, 2 s, centres the band's memory on the block that is filled.
	aheadBlocks = 8
)

// plan is the fill of one block. The zero value is none.
type plan struct {
	edge      float64 // Hz
	amplitude float32
}

// planner follows a recording's band and level.
type planner struct {
	spectrum band.Spectrum
	level    level
	current  plan
}

// hear takes the next block. A pause tells nothing new, and so makes the planner forget nothing.
func (p *planner) hear(meter *band.Meter, block band.Block) {
	if !p.level.hear(block) {
		return
	}
	p.spectrum.Add(1-bandForgetting, block.Spectrum, 1)
	edge := meter.HighOf(p.spectrum)
	if edge == 0 || edge > highestEdge || !p.endsInAWall(meter, edge) {
		p.current = plan{}
		return
	}
	if math.Abs(edge-p.current.edge) > edgeTolerance*edge {
		p.current.edge = edge
	}
	p.current.amplitude = float32(math.Sqrt(math.Pow(10, -depthDB/10) * p.level.power))
}

func (p *planner) endsInAWall(meter *band.Meter, edge float64) bool {
	least := wallDB
	if p.current != (plan{}) {
		least = standingWallDB
	}
	around := band.Band{Low: edge - wallHz, High: highestEdge + wallHz}
	return meter.SteepestFall(p.spectrum, around, wallHz) >= least*logpower.Decibel
}
