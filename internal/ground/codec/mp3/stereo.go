package mp3

import (
	"math"
	"slices"
)

// separate turns the two spectra of joint stereo into left and right. g is the second channel's granule.
func separate(left, right *spectrum, h Header, g *granule) {
	var panned [maxBands]bool
	if h.intensity {
		panned = silentTop(right, g)
	}
	for i, b := range g.bands {
		l, r := left[b.from:b.to], right[b.from:b.to]
		source := positionSource(g, i)
		switch {
		case panned[i] && !g.notPosition[source]:
			toLeft, toRight := pan(g.factors[source], h, g)
			for k, v := range l {
				l[k], r[k] = toLeft*v, toRight*v
			}
		case h.midSide:
			for k, mid := range l {
				l[k] = (mid + r[k]) * (1 / math.Sqrt2)
				r[k] = (mid - r[k]) * (1 / math.Sqrt2)
			}
		}
	}
}

// silentTop marks, in each window, the bands above the last that holds anything.
func silentTop(s *spectrum, g *granule) (top [maxBands]bool) {
	var sounding [4]bool
	for i, b := range slices.Backward(g.bands) {
		if slices.ContainsFunc(s[b.from:b.to], func(v float32) bool { return v != 0 }) {
			sounding[b.window] = true
			sounding[wholeGranule] = true
		}
		top[i] = !sounding[b.window]
	}
	return top
}

// positionSource returns the band whose factor is band i's position. The top band has no factor,
// and takes that of the one below.
func positionSource(g *granule, i int) int {
	windows := 3
	if g.kind == longBlocks {
		windows = 1
	}
	if i >= len(g.bands)-windows {
		return i - windows
	}
	return i
}

// pan returns each channel's gain at an intensity position.
func pan(position int, h Header, g *granule) (left, right float32) {
	if !h.lowRate {
		sin, cos := math.Sincos(float64(position) * math.Pi / 12)
		return float32(sin / (sin + cos)), float32(cos / (sin + cos))
	}
	quarters := ((position + 1) / 2) << (g.compression & 1)
	gain := float32(math.Exp2(-float64(quarters) / 4))
	if position%2 == 1 {
		return gain, 1
	}
	return 1, gain
}
