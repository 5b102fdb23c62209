package dereverb

import (
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// A frame's weight is one over the speech's power there, as a mean over powerReach bins on each side.
	// One bin alone is so noisy an estimate that a third more errors were left on the development set.
	powerReach = 6
	// powerFloor, as a share of the bin's mean power, keeps pauses from taking all the weight. A tenth of it left more of the room.
	powerFloor = 1e-2
)

// block is the spectra of some frames, and what a room's filters make of them. Its matrices have a row
// for each bin, padded to a multiple of vec.Lanes.
type block struct {
	n       int              // frames
	heard   [2]frames.Matrix // real and imaginary parts, after lastLag frames of history
	echo    [2]frames.Matrix // the prediction
	left    frames.Matrix    // powers of what the prediction leaves
	counted []float32        // by frame: 1, or 0 in held notes, digital silence and dry interludes
	trusted []float32        // by frame: 1, or 0 where the filters do harm

	judgedBins int
	judge      judge
	held       heldFinder
	scratch    []float32
	workspaces []*workspace
}

func row(parts [2]frames.Matrix, bin int) series { return series{parts[0].Row(bin), parts[1].Row(bin)} }

// analyze takes n frames from the first, with no echo known yet.
func (b *block) analyze(g grid, first, n int) {
	bins, width := g.binAt(highestHz), vec.Pad(n)
	b.n, b.judgedBins = n, g.binAt(judgedHz)
	for part := range b.heard {
		b.heard[part].Resize(bins, lastLag+width)
		clear(b.heard[part].Data)
		b.echo[part].Resize(bins, width)
	}
	for t := -lastLag; t < n; t += vec.Lanes {
		count := min(vec.Lanes, n-t)
		g.Forward(first+t, count)
		for bin := range bins {
			copy(b.heard[0].Row(bin)[lastLag+t:][:count], vec.At(g.Re, bin)[:])
			copy(b.heard[1].Row(bin)[lastLag+t:][:count], vec.At(g.Im, bin)[:])
		}
	}
	b.left.Resize(bins, width)
	for bin := range bins {
		x := row(b.heard, bin)
		vec.Mul(b.left.Row(bin), x.re[lastLag:], x.re[lastLag:])
		vec.MulAdd(b.left.Row(bin), x.im[lastLag:], x.im[lastLag:])
	}
	b.judge.hear(b.left)
	b.trusted = vec.Resize(b.trusted, width)
	vec.Fill(b.trusted, 1)
	b.counted = vec.Resize(b.counted, width)
	b.held.leaveOut(b.counted, b.left.Span(g.binAt(heldLowHz), g.binAt(heldHighHz)), 1)
}

// predict finds the echo under a room's filters, and the frames in which it can be trusted.
func (b *block) predict(filters []filter) {
	b.scratch = vec.Resize(b.scratch, b.left.Width)
	for bin := range filters {
		x, echo, left := row(b.heard, bin), row(b.echo, bin), b.left.Row(bin)
		filters[bin].predict(echo, x)
		vec.Sub(left, x.re[lastLag:], echo.re)
		vec.Sub(b.scratch, x.im[lastLag:], echo.im)
		vec.Mul(left, left, left)
		vec.MulAdd(left, b.scratch, b.scratch)
	}
	b.judge.compare(b.left)
	b.judge.merits(b.trusted, b.judgedBins)
	trust(b.trusted[:b.n], b.counted)
}

// speech returns the estimate of the dry speech's power, by bin and frame, from which the weights come.
func (b *block) speech() frames.Matrix { return b.left }

// weigh returns the weights of a bin's frames, valid until the workspace's next use.
func (b *block) weigh(s *workspace, bin int) []float32 {
	x, speech := row(b.heard, bin), b.speech()
	meanPower := (vec.Dot(x.re, x.re) + vec.Dot(x.im, x.im)) / float32(len(x.re))
	s.weights = vec.Zeroed(s.weights, speech.Width)
	weights := s.weights
	for other := max(bin-powerReach, 0); other < min(bin+powerReach+1, speech.Len()); other++ {
		vec.Add(weights, weights, speech.Row(other))
	}
	vec.Affine(weights, weights, 1.0/float32(2*powerReach+1), powerFloor*meanPower+tinyPower)
	vec.Div(weights, b.counted, weights)
	vec.Mul(weights, weights, b.trusted)
	return weights
}

// subtract takes the echo out of the grid's first frames, wherever that does no harm, and reports whether it did anywhere.
func (b *block) subtract(g grid) bool {
	kept := b.judge.keptShares()
	for bin := range kept.Len() {
		vec.Mul(kept.Row(bin), kept.Row(bin), b.trusted)
	}
	for _, part := range b.echo {
		vec.Mul(part.Data, part.Data, kept.Data)
	}
	for t := 0; t < b.n; t += vec.Lanes {
		clear(g.Re)
		clear(g.Im)
		for bin := range kept.Len() {
			copy(vec.At(g.Re, bin)[:], b.echo[0].Row(bin)[t:])
			copy(vec.At(g.Im, bin)[:], b.echo[1].Row(bin)[t:])
		}
		g.Subtract(t, min(vec.Lanes, b.n-t))
	}
	return vec.Sum(b.trusted[:b.n]) > 0
}
