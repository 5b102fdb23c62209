package dereverb

import (
	"slices"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A filter that subtracts an echo which is not there adds one. It shows in the power: what is left is
// louder than what was heard. That is judged in narrow bands, for the echo of a bleep, and over whole
// frames, for a mute or a dry voice.
const (
	// bandReach bins on each side make a band.
	bandReach = 2
	// judgedHz is where the judgement of a frame ends. Higher bins often hold only noise.
	judgedHz = 4000
	// tinyPower keeps ratios finite in digital silence.
	tinyPower = 1e-20
	// A band loses its echo in full unless that makes it louder than mildRise, 3 dB, which a true echo's
	// cancelling of the voice does by chance. From twice that it stays as it was.
	mildRise = 2
)

// A frame's merit is positive in the filter's own room, negative for a dry voice, and −1 in a mute.
const (
	// benefitOfDoubt is added to it, so that the filter stays at work through pauses, where it is about 0.
	benefitOfDoubt = 0.03
	// suspicion is taken off instead in frames that were left out of the fit. Noise hides the harm to a dry voice there.
	suspicion = 0.06
	// switchCost is the merit that it takes to stop or start the filter: less than one frame of a mute.
	switchCost = 0.5
)

// judge compares spectra before and after a filter. They have a row for each bin, and a column for each frame.
type judge struct {
	heard, left frames.Matrix // powers in the band around each bin
	scratch     []float32
}

// hear takes the powers of what was heard.
func (j *judge) hear(powers frames.Matrix) { sumBands(&j.heard, powers) }

// compare takes the powers of what the filter leaves of it.
func (j *judge) compare(powers frames.Matrix) { sumBands(&j.left, powers) }

func sumBands(bands *frames.Matrix, powers frames.Matrix) {
	bands.Resize(powers.Len(), powers.Width)
	sums := bands.Data
	vec.Affine(sums, powers.Data, 1, tinyPower)
	for shift := powers.Width; shift <= bandReach*powers.Width; shift += powers.Width {
		vec.Add(sums[shift:], sums[shift:], powers.Data)
		vec.Add(sums[:len(sums)-shift], sums, powers.Data[shift:])
	}
}

// merits sets each frame's mean of (heard − left)/(heard + left) over the lowest bins. There is one
// frame, or a multiple of vec.Lanes.
func (j *judge) merits(dst []float32, bins int) {
	width := j.heard.Width
	j.scratch = vec.Resize(j.scratch, bins*width)
	shares := j.scratch
	vec.Add(shares, j.heard.Data, j.left.Data)
	vec.Div(shares, j.heard.Data, shares)
	if width == 1 {
		dst[0] = vec.Sum(shares)
	} else {
		vec.Product(dst, width, everywhere(1), shares, width, 1, bins, width)
	}
	vec.Affine(dst, dst, 2/float32(bins), -1)
}

// everywhere returns a matrix of any size with one value. A product with it sums rows.
func everywhere(value float32) vec.View { return vec.View{Data: []float32{value}} }

// keptShare ends the comparison of one frame, and returns how much of its echo may be subtracted. The
// worst band decides. Each counts as louder by the mean of all, so that a faint one has no say.
func (j *judge) keptShare() float32 {
	heard := j.heard.Data
	vec.Affine(heard, heard, 1, vec.Sum(heard)/float32(len(heard)))
	return slices.Min(j.keptShares().Data)
}

// keptShares ends a comparison, and returns how much of the echo may be subtracted in each bin and frame.
func (j *judge) keptShares() frames.Matrix {
	shares := j.left.Data
	vec.Div(shares, shares, j.heard.Data)
	vec.Affine(shares, shares, -1.0/mildRise, 2)
	vec.Clamp(shares, shares, 0, 1)
	return j.left
}

// trust replaces the merits of a block's frames by 1 where the filter should work, and 0 where not.
// It finds the choice with the greatest merit, less the cost of its switches, by Viterbi's algorithm.
func trust(merits, counted []float32) {
	var lead float32 // of the best choice so far that ends at work, over the best that ends at rest
	for t, merit := range merits {
		lead = min(max(lead, -switchCost), switchCost)
		lead += merit + counted[t]*benefitOfDoubt - (1-counted[t])*suspicion
		merits[t] = lead
	}
	works := lead > 0
	for t, lead := range slices.Backward(merits) {
		works = lead > switchCost || works && lead > -switchCost
		merits[t] = 0
		if works {
			merits[t] = 1
		}
	}
}
