package mix

import (
	"math/bits"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// convolver is a convolution in float32, for scenes: [Convolve] took two fifths of their time. It cuts
// the response into parts and the samples into blocks of the same length, one for each lane of a transform.
type convolver struct {
	part                    int // samples
	fft                     *vec.FFT
	x, spare                []float32
	parts, heard, sum, gain complexRows
}

// complexRows has a row of lanes for each bin.
type complexRows struct{ re, im []float32 }

// newConvolver takes the length of the longest response, which is to fill at most half the lanes.
func newConvolver(longest int) *convolver {
	part := 1 << bits.Len(uint(longest/(vec.Lanes/2)))
	c := &convolver{part: part, fft: vec.NewFFT(2 * part), x: vec.New(2 * part * vec.Lanes), spare: vec.New(2 * part * vec.Lanes)}
	for _, rows := range []*complexRows{&c.parts, &c.heard, &c.sum, &c.gain} {
		*rows = complexRows{vec.New((part + 1) * vec.Lanes), vec.New((part + 1) * vec.Lanes)}
	}
	return c
}

func (c *convolver) transform(dst complexRows, samples []float32) {
	clear(c.spare[copy(c.spare, samples) : c.part*vec.Lanes])
	clear(c.x[c.part*vec.Lanes:])
	vec.Transpose(c.x, vec.Lanes, c.spare, c.part, vec.Lanes, c.part)
	c.fft.Forward(dst.re, dst.im, c.x)
}

// apply passes x through a response, in place.
func (c *convolver) apply(x, response []float32) {
	count := (len(response) + c.part - 1) / c.part
	step := (vec.Lanes + 1 - count) * c.part // so that every echo of a batch's blocks falls within its lanes
	c.transform(c.parts, response)
	y := make([]float32, len(x)+(vec.Lanes+1)*c.part)
	for start := 0; start < len(x); start += step {
		c.transform(c.heard, x[start:min(start+step, len(x))])
		clear(c.sum.re)
		clear(c.sum.im)
		for p := range count {
			c.addPart(p)
		}
		c.fft.Inverse(c.x, c.sum.re, c.sum.im, c.spare)
		vec.Transpose(c.spare, 2*c.part, c.x, vec.Lanes, 2*c.part, vec.Lanes)
		for block := range vec.Lanes {
			span := y[start+block*c.part:][:2*c.part]
			vec.Add(span, span, c.spare[block*2*c.part:])
		}
	}
	copy(x, y)
}

// addPart adds what part p of the response makes of each block to the lane that is p later.
func (c *convolver) addPart(p int) {
	column := c.spare[:c.part+1]
	for _, pair := range [][2][]float32{{c.gain.re, c.parts.re}, {c.gain.im, c.parts.im}} {
		vec.Transpose(column, len(column), pair[1][p:], vec.Lanes, len(column), 1)
		vec.Broadcast(pair[0], column)
	}
	vec.MulAdd(c.sum.re[p:], c.gain.re, c.heard.re)
	vec.MulAdd(c.sum.im[p:], c.gain.re, c.heard.im)
	vec.MulAdd(c.sum.im[p:], c.gain.im, c.heard.re)
	vec.Affine(c.gain.im, c.gain.im, -1, 0)
	vec.MulAdd(c.sum.re[p:], c.gain.im, c.heard.im)
}
