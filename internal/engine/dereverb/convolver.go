package dereverb

import (
	"math"
	"math/bits"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// convolver predicts the echo in the coming hop, by overlap-save with a response in parts. One FFT does
// vec.Lanes frames for the price of one, so the spare lanes give the spectra that the judge needs.
type convolver struct {
	hop, size, bins int
	fft             *vec.FFT
	window          []float32 // of the judged frame, which is the last two hops
	x, scratch      []float32
	re, im          []float32

	response [2]frames.Matrix // a row of bins for each part
	history  [2]frames.Matrix // the spectra of the samples up to each of the last hops, in a ring
	newest   int
	sum      series
	negative []float32

	predicted    []float32 // the echo in the last two hops
	powers, left []float32
}

// The lanes of the forward transform.
const samplesLane, heardLane, leftLane = 0, 1, 2

func newConvolver(hop int) *convolver {
	size := 1 << bits.Len(uint(2*hop-1))
	bins := size/2 + 1
	c := &convolver{hop: hop, size: size, bins: bins, fft: vec.NewFFT(size)}
	c.x, c.scratch = vec.New(size*vec.Lanes), vec.New(size*vec.Lanes)
	c.re, c.im = vec.New(bins*vec.Lanes), vec.New(bins*vec.Lanes)
	width := vec.Pad(bins)
	for part := range c.response {
		c.response[part] = frames.Of(vec.New(parts*width), width)
		c.history[part] = frames.Of(vec.New(parts*width), width)
	}
	c.sum, c.negative = series{vec.New(width), vec.New(width)}, vec.New(width)
	c.powers, c.left = vec.New(bins), vec.New(bins)
	c.predicted = vec.New(2 * hop)
	for i := range 2 * hop {
		c.window = append(c.window, float32(0.5-0.5*math.Cos(math.Pi*(float64(i)+0.5)/float64(hop))))
	}
	return c
}

// fades returns the gains that rise over a hop, and those that fall. They sum to 1.
func (c *convolver) fades() (rise, fall []float32) { return c.window[:c.hop], c.window[c.hop:] }

// forget drops the sound so far, and keeps the response.
func (c *convolver) forget() {
	clear(c.history[0].Data)
	clear(c.history[1].Data)
	clear(c.predicted)
}

func (c *convolver) setResponse(h []float32) {
	for first := 0; first < parts; first += vec.Lanes {
		count := min(vec.Lanes, parts-first)
		clear(c.x)
		vec.Transpose(c.x, vec.Lanes, h[first*c.hop:], c.hop, count, c.hop)
		c.fft.Forward(c.re, c.im, c.x)
		width := c.response[0].Width
		vec.Transpose(c.response[0].Data[first*width:], width, c.re, vec.Lanes, c.bins, count)
		vec.Transpose(c.response[1].Data[first*width:], width, c.im, vec.Lanes, c.bins, count)
	}
}

// hear takes the latest c.size samples at the end of a hop. It returns the powers of the last two
// hops, as they were heard and without the echo.
func (c *convolver) hear(latest []float32) (heard, left []float32) {
	clear(c.x)
	for i, v := range latest {
		c.x[i*vec.Lanes+samplesLane] = v
	}
	for i, v := range latest[c.size-len(c.window):] {
		lanes := vec.At(c.x, i)
		lanes[heardLane] = c.window[i] * v
		lanes[leftLane] = c.window[i] * (v - c.predicted[i])
	}
	copy(c.predicted, c.predicted[c.hop:])
	c.fft.Forward(c.re, c.im, c.x)
	c.newest = (c.newest + parts - 1) % parts
	newest := row(c.history, c.newest)
	for bin := range c.bins {
		re, im := vec.At(c.re, bin), vec.At(c.im, bin)
		newest.re[bin], newest.im[bin] = re[samplesLane], im[samplesLane]
		c.powers[bin] = re[heardLane]*re[heardLane] + im[heardLane]*im[heardLane]
		c.left[bin] = re[leftLane]*re[leftLane] + im[leftLane]*im[leftLane]
	}
	return c.powers, c.left
}

// predict sets the echo in the coming hop.
func (c *convolver) predict(echo []float32) {
	clear(c.sum.re)
	clear(c.sum.im)
	clear(c.negative)
	for part := range parts {
		h, x := row(c.response, part), row(c.history, (c.newest+part)%parts)
		vec.MulAdd(c.sum.re, h.re, x.re)
		vec.MulAdd(c.negative, h.im, x.im)
		vec.MulAdd(c.sum.im, h.re, x.im)
		vec.MulAdd(c.sum.im, h.im, x.re)
	}
	vec.Sub(c.sum.re, c.sum.re, c.negative)
	for bin := range c.bins {
		c.re[bin*vec.Lanes] = c.sum.re[bin]
		c.im[bin*vec.Lanes] = c.sum.im[bin]
	}
	c.fft.Inverse(c.x, c.re, c.im, c.scratch)
	for i := range echo {
		echo[i] = c.x[(c.size-c.hop+i)*vec.Lanes]
	}
	copy(c.predicted[c.hop:], echo)
}
