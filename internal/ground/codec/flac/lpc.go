package flac

import (
	"math"
	"slices"
)

// weightBits is the precision of a predictor's weights, as the reference encoder's at this block size.
const weightBits = 12

// designer is the workspace in which a block's predictor is found.
type designer struct{ taper, tapered []float64 }

// autocorrelate returns the lags of a block under a Tukey window that tapers a quarter at each end.
func (d *designer) autocorrelate(x []int64) (lags [unrolledOrder + 1]float64) {
	if len(d.taper) != len(x) {
		d.taper = slices.Repeat([]float64{1}, len(x))
		for i, edge := 0, len(x)/4; i < edge; i++ {
			d.taper[i] = 0.5 - 0.5*math.Cos(math.Pi*float64(i)/float64(edge))
			d.taper[len(x)-1-i] = d.taper[i]
		}
		d.tapered = make([]float64, len(x)+unrolledOrder)
	}
	for i, v := range x {
		d.tapered[i] = float64(v) * d.taper[i]
	}
	for _, v := range d.tapered {
		lags[0] += v * v
	}
	for first := 1; first < len(lags); first += 6 {
		var s0, s1, s2, s3, s4, s5 float64 // named, so that they stay in registers
		for i, v := range d.tapered[:len(x)] {
			later := (*[6]float64)(d.tapered[i+first:])
			s0 = s0 + v*later[0]
			s1 = s1 + v*later[1]
			s2 = s2 + v*later[2]
			s3 = s3 + v*later[3]
			s4 = s4 + v*later[4]
			s5 = s5 + v*later[5]
		}
		copy(lags[first:], []float64{s0, s1, s2, s3, s4, s5})
	}
	return lags
}

// design runs the Levinson–Durbin recursion, and returns the order that should take the fewest bits.
func (d *designer) design(x []int64, depth uint) predictor {
	lags := d.autocorrelate(x)
	cost := func(order int, power float64) float64 {
		return float64(len(x))/2*math.Log2(power) + float64(order)*float64(depth+weightBits)
	}
	var weights, best [unrolledOrder]float64
	power := lags[0]
	bestOrder := 0
	leastCost := cost(0, lags[0])
	for order := 1; order <= min(unrolledOrder, len(x)-1) && power > 0; order++ {
		reflection := lags[order]
		for k, w := range weights[:order-1] {
			reflection -= w * lags[order-1-k]
		}
		reflection /= power
		before := weights
		for k := range order - 1 {
			weights[k] -= reflection * before[order-2-k]
		}
		weights[order-1] = reflection
		power *= 1 - reflection*reflection
		if cost(order, power) < leastCost {
			best = weights
			bestOrder = order
			leastCost = cost(order, power)
		}
	}
	return quantize(best[:bestOrder])
}

// quantize rounds weights, and carries each one's error on to the next.
func quantize(weights []float64) predictor {
	const limit, maxShift = 1<<(weightBits-1) - 1, 15
	largest := 0.0
	for _, w := range weights {
		largest = max(largest, math.Abs(w))
	}
	_, exponent := math.Frexp(largest)
	p := predictor{order: len(weights), shift: uint(min(max(weightBits-1-exponent, 0), maxShift))}
	carried := 0.0
	for k, w := range weights {
		carried += math.Ldexp(w, int(p.shift))
		rounded := min(max(math.Round(carried), -limit), limit)
		p.weights[k] = int64(rounded)
		carried -= rounded
	}
	return p
}

// residuals returns, in dst's storage if it fits, the folded error at each sample; 0 at the first p.order.
func (p *predictor) residuals(dst []uint64, x []int64) []uint64 {
	dst = slices.Grow(dst[:0], len(x))[:len(x)]
	clear(dst[:p.order])
	for i := p.order; i < min(unrolledOrder, len(x)); i++ {
		dst[i] = fold(x[i] - p.at(x, i))
	}
	w, shift := &p.weights, p.shift&63
	for i := unrolledOrder; i < len(x); i++ {
		past := (*[unrolledOrder + 1]int64)(x[i-unrolledOrder:])
		sum := w[0]*past[11] + w[1]*past[10] + w[2]*past[9] + w[3]*past[8] + w[4]*past[7] + w[5]*past[6]
		sum += w[6]*past[5] + w[7]*past[4] + w[8]*past[3] + w[9]*past[2] + w[10]*past[1] + w[11]*past[0]
		dst[i] = fold(past[12] - sum>>shift)
	}
	return dst
}
