package frontend

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	lanes     = vec.Lanes
	fullScale = 32768
)

// Analyzer turns samples into rows of Bands log mel energies, each followed by the frame's log energy.
type Analyzer struct {
	framer  framer
	fft     fourier
	window  []float32 // a row for each sample
	filters vec.Banded
	ones    []float32

	gains       *GainTrack
	spread      vec.Banded // from the track's bands to bins
	deemphasis  []float32
	texture     *texture
	moreBands   int // after any texture
	moreFilters vec.Banded

	x, spare, power, im, bands []float32
}

// NewAnalyzer returns an Analyzer for the Analysis and the dither of c.
func NewAnalyzer(c Config) (*Analyzer, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	a := &Analyzer{
		framer: framer{config: c}, fft: newFourier(c.FFTSize), filters: vec.NewBanded(c.filterbank(), c.bins()),
		window: vec.New(c.FrameLength * lanes), ones: slices.Repeat([]float32{1}, c.FFTSize),
		x: vec.New(c.FFTSize * lanes), spare: vec.New(c.FFTSize * lanes),
		power: vec.New(c.bins() * lanes), im: vec.New(c.bins() * lanes), bands: vec.New(frames.RowWidth(c.Bands) * lanes),
	}
	vec.Broadcast(a.window, vec.Convert[float32](c.taper()))
	vec.Affine(a.window, a.window, fullScale, 0)
	a.Reset()
	return a, nil
}

// Follow makes the Analyzer apply gains: to its bands if they are the track's own, and otherwise to
// each spectrum before the filterbank. A frame is then ready only when its gains are. nil stops that.
func (a *Analyzer) Follow(gains *GainTrack) {
	if gains == nil {
		a.gains = nil
		return
	}
	c := &a.framer.config
	hz := binFrequencies(c.FFTSize, c.SampleRate)
	a.gains = gains
	a.spread = gains.spreadTo(hz)
	a.deemphasis = nil
	for _, f := range hz {
		a.deemphasis = append(a.deemphasis, float32(1/c.emphasis(f)))
	}
}

// AddBands makes each row end in the log bands of a second filterbank on the same spectra. It
// reports false, and does nothing, if other differs in more than its bands.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func (a *Analyzer) AddBands(other Analysis) bool {
	same := a.framer.config.Analysis
	same.Bands = other.Bands
	same.LowHz = other.LowHz
	if same != other || other.Dialect == Sphinx || other.Validate() != nil || a.moreBands > 0 {
		return false
	}
	a.moreBands = other.Bands
	a.moreFilters = vec.NewBanded(other.filterbank(), other.bins())
	a.bands = vec.New(len(a.bands) + other.Bands*lanes)
	return true
}

// Reset starts a new recording.
func (a *Analyzer) Reset() { a.framer.reset() }

// Write adds samples. After Flush, they carry the same recording on.
func (a *Analyzer) Write(samples []float32) { a.framer.write(samples) }

// Flush marks the end of the recording, which may make more frames ready.
func (a *Analyzer) Flush() { a.framer.close() }

// Read appends the frames that are ready to dst.
func (a *Analyzer) Read(dst []float32) []float32 {
	c := &a.framer.config
	for {
		n := min(a.framer.ready(), lanes)
		for a.gains != nil && n > 0 && !a.gains.covers(c.centre(a.framer.read+n-1)) {
			n--
		}
		if n <= 0 {
			return dst
		}
		a.analyze(n)
		width := len(a.bands) / lanes
		dst = slices.Grow(dst, n*width)[:len(dst)+n*width]
		vec.Transpose(dst[len(dst)-n*width:], width, a.bands, lanes, width, n)
	}
}

// sumRows sets dst to the sum of the rows of x under weights.
func sumRows(dst, weights, x []float32) {
	vec.Product(dst, lanes, vec.Rows(weights, 0), x, lanes, 1, len(x)/lanes, lanes)
}

func (a *Analyzer) analyze(n int) {
	c := &a.framer.config
	first, size := a.framer.read, c.FrameLength*lanes
	raw, x := a.spare[:size], a.x[:size]
	bands, energy := a.bands[:c.Bands*lanes], a.bands[c.Bands*lanes:][:lanes]
	a.framer.take(raw, n)
	if c.RemoveDC {
		sumRows(energy, a.ones, raw)
		vec.Affine(energy, energy, -1/float32(c.FrameLength), 0)
		vec.AddProduct(raw, lanes, vec.Rows(a.ones, 1), energy, lanes, c.FrameLength, 1, lanes)
	}
	vec.Mul(x, raw, raw)
	sumRows(energy, a.ones, x)
	vec.Affine(energy, energy, fullScale*fullScale, 0)
	if k := float32(c.Preemphasis); c.Dialect != Sphinx && k != 0 {
		vec.AddScaled(x[lanes:], raw[lanes:], -k, raw)
		vec.Affine(x[:lanes], raw, 1-k, 0)
		raw = x
	}
	vec.Mul(x, raw, a.window)
	clear(a.x[size:])
	a.fft.Forward(a.power, a.im, a.x)
	vec.Mul(a.power, a.power, a.power)
	vec.MulAdd(a.power, a.im, a.im)
	var bandGains []float32
	if a.gains != nil {
		bandGains = a.applyGains(energy, first, n)
	}
	if c.Magnitude {
		vec.Sqrt(a.power, a.power)
	}
	a.filters.Apply(bands, a.power)
	out := a.bands[:frames.RowWidth(c.Bands)*lanes]
	if c.Dialect == Sphinx {
		vec.Affine(out, out, 1, float32(c.floor()))
	}
	vec.Clamp(out, out, float32(c.floor()), math.MaxFloat32)
	vec.Log(out, out)
	if bandGains != nil {
		vec.AddScaled(bands, bands, 1/float32(c.powerScale()), bandGains)
	}
	more := a.bands[len(a.bands)-a.moreBands*lanes:]
	if a.texture != nil {
		a.texture.measure(a.bands[len(out):len(a.bands)-len(more)], a.power, bands, a.im)
	}
	a.moreFilters.Apply(more, a.power)
	vec.Clamp(more, more, float32(c.floor()), math.MaxFloat32)
	vec.Log(more, more)
}

// applyGains scales the spectra, or returns the gains to add to the bands. The raw energy falls by
// what the spectra lose with pre-emphasis undone.
func (a *Analyzer) applyGains(energy []float32, first, n int) (bandGains []float32) {
	c := &a.framer.config
	logGains := a.gains.take(n, func(i int) float64 { return c.centre(first + i) })
	if logGains == nil {
		return nil
	}
	before := a.x[:lanes]
	after := a.x[lanes : 2*lanes]
	gains := a.im
	a.spread.Apply(gains, logGains)
	vec.Exp(gains, gains)
	sumRows(before, a.deemphasis, a.power)
	vec.Mul(gains, gains, a.power)
	sumRows(after, a.deemphasis, gains)
	vec.Affine(a.x[:2*lanes], a.x, 1, 1e-20)
	vec.Div(after, after, before)
	vec.Mul(energy, energy, after)
	if c.Analysis == a.gains.analysis {
		return logGains
	}
	copy(a.power, gains)
	return nil
}
