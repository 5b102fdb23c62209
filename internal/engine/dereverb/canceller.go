package dereverb

import (
	"slices"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A stream cannot know the merits of the frames to come, and those of its short frames scatter more.
// So it has larger values than benefitOfDoubt and switchCost.
const liveBenefit, liveSwitchCost = 0.04, 1

// canceller gives a stream the echo to subtract from its coming hop, as far as that did no harm in the last two.
// It has one gain for all bins: gains by bin would click at the hops' edges, and so fill an empty band.
type canceller struct {
	convolver  *convolver
	judge      judge
	judgedBins int
	credit     float32 // the sum of the merits, within ±liveSwitchCost. The filter works while it is positive.

	share   float32 // of the echo that is subtracted at the end of the coming hop
	gains   []float32
	next    []float32 // a response to take up, or nil
	echo    []float32
	audible bool // the echo is to be subtracted
}

// newCanceller returns one that has heard all but the latest hop.
func newCanceller(g grid) *canceller {
	c := &canceller{convolver: newConvolver(g.hop), echo: vec.New(g.hop), gains: vec.New(g.hop), credit: liveSwitchCost}
	size := c.convolver.size
	c.judgedBins = g.binAt(judgedHz) * c.convolver.bins / g.Bins()
	for back := parts - 1; back > 0; back-- {
		c.convolver.hear(g.Latest(back*g.hop + size)[:size])
	}
	return c
}

// forget drops the sound so far.
func (c *canceller) forget() {
	c.convolver.forget()
	c.audible = false
}

// step takes the hop that has just ended, and foresees the next.
func (c *canceller) step(g grid) {
	heard, left := c.convolver.hear(g.Latest(c.convolver.size))
	c.judge.hear(frames.Of(heard, 1))
	c.judge.compare(frames.Of(left, 1))
	c.account()
	share := float32(0)
	if c.credit > 0 {
		share = c.judge.keptShare()
	}
	c.foresee()
	rise, _ := c.convolver.fades()
	vec.Affine(c.gains, rise, share-c.share, c.share)
	vec.Mul(c.echo, c.echo, c.gains)
	c.audible = share > 0 || c.share > 0
	c.share = share
}

// foresee sets the echo. A new response fades in over the hop, since a step would click.
func (c *canceller) foresee() {
	c.convolver.predict(c.echo)
	if c.next == nil {
		return
	}
	old := slices.Clone(c.echo)
	c.convolver.setResponse(c.next)
	c.next = nil
	c.convolver.predict(c.echo)
	rise, fall := c.convolver.fades()
	vec.Mul(c.echo, c.echo, rise)
	vec.MulAdd(c.echo, old, fall)
}

// account adds the judged frame's merit to the credit. A filter that has stopped starts from the least.
func (c *canceller) account() {
	var merit [1]float32
	c.judge.merits(merit[:], c.judgedBins)
	if c.credit <= 0 {
		c.credit = max(c.credit+merit[0], -liveSwitchCost)
		return
	}
	c.credit = min(c.credit+merit[0]+liveBenefit, liveSwitchCost)
	if c.credit <= 0 {
		c.credit = -liveSwitchCost
	}
}
