package vec

import "math"

type (
	mapKernel    func(dst, a, b []float32, s, t float32)
	reduceKernel func(a, b []float32) float32
	outerKernel  func(dst, a, u, v []float32)
)

// kernels is one implementation of every kernel. The callers have checked the sizes.
type kernels struct {
	name                                                                   string
	addScaled, mul, div, mulAdd, affine, clamp, gate, sqrt, exp, log, tanh mapKernel
	dot, squares, sum, max                                                 reduceKernel
	addOuter, addScaledOuter                                               outerKernel

	recur       func(h, last, c, d []float32) // if it is nil, Recur uses the other kernels
	intProduct  func(p intProduct)
	interleave  func(dst, a, b []int16)
	quantize    func(dst []int16, x []float32, scale, low float32) // scaled values are under 2^31, or NaN
	product     func(c []float32, ldc int, a View, b []float32, ldb, m, k, n int, add bool)
	transpose   func(dst []float32, ldd int, src []float32, lds, rows, cols int)
	butterflies func(x, twiddles []float32)
	untangle    func(dstRe, dstIm []float32, stride int, srcRe, srcIm []float32, index []int, weights []float32)
}

var (
	available = append([]kernels{portable}, accelerated()...) // slowest first
	active    = available[len(available)-1]
)

var portable = kernels{
	name:       "go",
	intProduct: intProductGo,
	interleave: interleaveGo,
	quantize:   quantizeGo,
	addScaled: func(dst, a, b []float32, s, _ float32) {
		a, b = a[:len(dst)], b[:len(dst)]
		for i := range dst {
			dst[i] = a[i] + s*b[i]
		}
	},
	mul: func(dst, a, b []float32, _, _ float32) {
		a, b = a[:len(dst)], b[:len(dst)]
		for i := range dst {
			dst[i] = a[i] * b[i]
		}
	},
	div: func(dst, a, b []float32, _, _ float32) {
		a, b = a[:len(dst)], b[:len(dst)]
		for i := range dst {
			dst[i] = a[i] / b[i]
		}
	},
	mulAdd: func(dst, a, b []float32, _, _ float32) {
		a, b = a[:len(dst)], b[:len(dst)]
		for i := range dst {
			dst[i] += a[i] * b[i]
		}
	},
	affine: func(dst, a, _ []float32, s, t float32) {
		a = a[:len(dst)]
		for i := range dst {
			dst[i] = s*a[i] + t
		}
	},
	clamp: func(dst, a, _ []float32, low, high float32) {
		a = a[:len(dst)]
		for i := range dst {
			dst[i] = clampGo(a[i], low, high)
		}
	},
	gate: func(dst, a, b []float32, threshold, _ float32) {
		a, b = a[:len(dst)], b[:len(dst)]
		for i := range dst {
			if b[i] > threshold {
				dst[i] = a[i]
			} else {
				dst[i] = 0
			}
		}
	},
	sqrt: func(dst, a, _ []float32, _, _ float32) {
		a = a[:len(dst)]
		for i := range dst {
			dst[i] = float32(math.Sqrt(float64(a[i])))
		}
	},
	exp: expGo, log: logGo, tanh: tanhGo,
	dot: dotByFours, squares: dotByFours, sum: sumGo, max: maxGo,
	addOuter: addOuterGo, addScaledOuter: addScaledOuterGo,
	product: productGo, transpose: transposeGo,
	butterflies: butterfliesGo, untangle: untangleGo,
}

func clampGo(x, low, high float32) float32 {
	if x > high {
		return high
	}
	if x > low {
		return x
	}
	return low
}

func expGo(dst, a, _ []float32, _, _ float32) {
	for i := range dst {
		x := clampGo(a[i], -87, 88)
		k := int32(x*math.Log2E+256.5) - 256
		r := float32(float64(x) - float64(k)*math.Ln2)
		p := 1 + r*(1+r*(0.5+r*(1.0/6+r*(1.0/24+r*(1.0/120+r*(1.0/720))))))
		dst[i] = math.Float32frombits(math.Float32bits(p) + uint32(k<<23))
	}
}

// logGo splits x into 2^k·m with m in [√½, √2) and sums the series of 2·atanh((m−1)/(m+1)).
func logGo(dst, a, _ []float32, _, _ float32) {
	const rootHalfBits, mantissaBits = 0x3f3504f3, 23
	for i, x := range a[:len(dst)] {
		bits := int32(math.Float32bits(clampGo(x, 0x1p-126, math.MaxFloat32)))
		k := (bits - rootHalfBits) >> mantissaBits
		m := math.Float32frombits(uint32(bits - k<<mantissaBits))
		u := (m - 1) / (m + 1)
		square := u * u
		dst[i] = u*(2+square*(2.0/3+square*(2.0/5+square*(2.0/7)))) + float32(k)*math.Ln2
	}
}

// tanhGo is a Padé approximant, up to where that reaches 1.
func tanhGo(dst, a, _ []float32, _, _ float32) {
	const reach = 4.97
	for i, x := range a[:len(dst)] {
		x = clampGo(x, -reach, reach)
		square := x * x
		dst[i] = x * (135135 + square*(17325+square*(378+square))) / (135135 + square*(62370+square*(3150+square*28)))
	}
}

func dotGo(a, b []float32) (sum float32) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// dotByFours keeps four sums, so that no addition waits for the last. The length is divisible by four.
func dotByFours(a, b []float32) float32 {
	var s0, s1, s2, s3 float32
	for i := 0; i < len(a); i += 4 {
		x, y := (*[4]float32)(a[i:i+4]), (*[4]float32)(b[i:i+4])
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
	}
	return s0 + s1 + (s2 + s3)
}

func sumGo(a, _ []float32) (sum float32) {
	for _, v := range a {
		sum += v
	}
	return sum
}

func maxGo(a, _ []float32) float32 {
	top := float32(math.Inf(-1))
	for _, v := range a {
		if v > top {
			top = v
		}
	}
	return top
}
