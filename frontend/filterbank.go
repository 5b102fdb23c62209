package frontend

import (
	"math"

	"github.com/mjibson/go-dsp/window"
)

func mel(hz float64) float64  { return 1127 * math.Log1p(hz/700) }
func hertz(m float64) float64 { return 700 * math.Expm1(m/1127) }

func (a Analysis) bins() int      { return a.FFTSize/2 + 1 }
func (a Analysis) binHz() float64 { return float64(a.SampleRate) / float64(a.FFTSize) }

// edges returns the Bands+2 corners of the triangular filters, in Hz.
func (a Analysis) edges() []float64 {
	edges := make([]float64, a.Bands+2)
	toMel, toHertz := mel, hertz
	if a.Dialect == Whisper {
		toMel, toHertz = slaneyMel, slaneyHertz
	}
	for i := range edges {
		edges[i] = toHertz(toMel(a.LowHz) + (toMel(a.HighHz)-toMel(a.LowHz))*float64(i)/float64(a.Bands+1))
		if a.Warp != 0 && i > 0 {
			edges[i] = a.warp(edges[i])
		}
		if a.Dialect == Sphinx {
			edges[i] = math.Round(edges[i]/a.binHz()) * a.binHz()
		}
	}
	return edges
}

// Centres returns the middle of each band, in Hz.
func (a Analysis) Centres() []float64 { return a.edges()[1 : a.Bands+1] }

// warp is HTK's piecewise linear map, which holds both ends of the filterbank in place.
func (a Analysis) warp(hz float64) float64 {
	scale := 1 / a.Warp
	low := 2 * a.WarpLowHz / (1 + scale)
	high := 2 * a.WarpHighHz / (1 + scale)
	switch {
	case hz > high:
		return scale*high + (hz-high)*(a.HighHz-scale*high)/(a.HighHz-high)
	case hz < low:
		return a.LowHz + (hz-a.LowHz)*(scale*low-a.LowHz)/(low-a.LowHz)
	}
	return scale * hz
}

// filterbank returns the bands × bins weights.
func (a Analysis) filterbank() []float32 {
	first, last, scale := 0, a.FFTSize/2-1, mel
	switch a.Dialect {
	case HTK:
		first = int(a.LowHz/a.binHz() + 1.5)
		last = min(last, int(a.HighHz/a.binHz()-0.5))
	case Sphinx, Whisper:
		scale = func(hz float64) float64 { return hz }
	}
	edges := a.edges()
	weights := make([]float32, a.Bands*a.bins())
	for b := range a.Bands {
		left := scale(edges[b])
		top := scale(edges[b+1])
		right := scale(edges[b+2])
		height := 1.0
		if a.Dialect == Sphinx || a.Dialect == Whisper {
			height = 2 / (right - left)
		}
		for k := max(first, int(edges[b]/a.binHz())); k <= min(last, int(edges[b+2]/a.binHz())); k++ {
			f := scale(float64(k) * a.binHz())
			weights[b*a.bins()+k] = float32(height * max(0, min((f-left)/(top-left), (right-f)/(right-top))))
		}
	}
	return weights
}

// Interpolation returns the len(to) × len(from) matrix that takes values at the rising frequencies
// from to the frequencies to, linearly on the mel scale and level beyond the ends.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func Interpolation(to, from []float64) []float32 {
	matrix := make([]float32, len(to)*len(from))
	if len(from) < 2 {
		return matrix
	}
	for i, hz := range to {
		b := 0
		for b+2 < len(from) && from[b+1] < hz {
			b++
		}
		share := min(max((mel(hz)-mel(from[b]))/(mel(from[b+1])-mel(from[b])), 0), 1)
		matrix[i*len(from)+b] = float32(1 - share)
		matrix[i*len(from)+b+1] = float32(share)
	}
	return matrix
}

func binFrequencies(fftSize, rate int) []float64 {
	hz := make([]float64, fftSize/2+1)
	for k := range hz {
		hz[k] = float64(k) * float64(rate) / float64(fftSize)
	}
	return hz
}

// emphasis returns the power gain of pre-emphasis at a frequency.
func (a Analysis) emphasis(hz float64) float64 {
	k := a.Preemphasis
	return 1e-6 + 1 + k*k - 2*k*math.Cos(2*math.Pi*hz/float64(a.SampleRate))
}

// taper returns the window of a frame.
func (a Analysis) taper() []float64 {
	if a.Dialect == Whisper {
		return a.Window.taper(a.FrameLength + 1)[:a.FrameLength]
	}
	return a.Window.taper(a.FrameLength)
}

func (w Window) taper(n int) []float64 {
	switch w {
	case Hamming:
		return window.Hamming(n)
	case Rectangular:
		return window.Rectangular(n)
	case Blackman:
		return window.Blackman(n)
	}
	taper := window.Hann(n)
	if w == Povey {
		for i, v := range taper {
			taper[i] = math.Pow(v, 0.85)
		}
	}
	return taper
}

// WhiteResponse returns the log bands that white noise of unit frame energy gives, on average.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func (a Analysis) WhiteResponse() []float32 {
	power := 0.0
	for _, w := range a.taper() {
		power += w * w / float64(a.FrameLength)
	}
	weights := a.filterbank()
	response := make([]float32, a.Bands)
	for b := range response {
		sum := 1e-9
		for k, w := range weights[b*a.bins():][:a.bins()] {
			if w == 0 {
				continue
			}
			bin := power * a.emphasis(float64(k)*a.binHz())
			if a.Magnitude {
				bin = math.Sqrt(bin * math.Pi / 4)
			}
			sum += float64(w) * bin
		}
		response[b] = float32(math.Log(sum))
	}
	return response
}
