package vec

import "math"

type (
	mapKernel    func(dst, a, b []float32, s, t float32)
	reduceKernel func(a, b []float32) float32
	outerKernel  func(dst, a, u, v []float32)
)

// kernels is one implementation of every kernel. The callers have checked the sizes.
type kernels struct {
	name                                                             string
	addScaled, mul, div, mulAdd, affine, clamp, gate, sqrt, exp, log mapKernel
	dot, sum, max                                                    reduceKernel
	addOuter, addScaledOuter                                         outerKernel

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
	name: "go",
	addScaled: func(dst, a, b []float32, s, _ float32) {
		for i := range dst {
			dst[i] = a[i] + s*b[i]
		}
	},
	mul: func(dst, a, b []float32, _, _ float32) {
		for i := range dst {
			dst[i] = a[i] * b[i]
		}
	},
	div: func(dst, a, b []float32, _, _ float32) {
		for i := range dst {
			dst[i] = a[i] / b[i]
		}
	},
	mulAdd: func(dst, a, b []float32, _, _ float32) {
		for i := range dst {
			dst[i] += a[i] * b[i]
		}
	},
	affine: func(dst, a, _ []float32, s, t float32) {
		for i := range dst {
			dst[i] = s*a[i] + t
		}
	},
	clamp: func(dst, a, _ []float32, low, high float32) {
		for i := range dst {
			dst[i] = clampGo(a[i], low, high)
		}
	},
	gate: func(dst, a, b []float32, threshold, _ float32) {
		for i := range dst {
			if b[i] > threshold {
				dst[i] = a[i]
			} else {
				dst[i] = 0
			}
		}
	},
	sqrt: func(dst, a, _ []float32, _, _ float32) {
		for i := range dst {
			dst[i] = float32(math.Sqrt(float64(a[i])))
		}
	},
	exp: expGo, log: logGo,
	dot: dotGo, sum: sumGo, max: maxGo,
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

func logGo(dst, a, _ []float32, _, _ float32) {
	for i := range dst {
		dst[i] = float32(math.Log(float64(clampGo(a[i], 0x1p-126, math.MaxFloat32))))
	}
}

func dotGo(a, b []float32) (sum float32) {
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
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

func addOuterGo(dst, _, u, v []float32) {
	for i := range len(u) / Lanes {
		for j := range i + 1 {
			d := At(dst, Triangle(i)+j)
			ui := At(u, i)
			vj := At(v, j)
			for l := range d {
				d[l] += ui[l] * vj[l]
			}
		}
	}
}

func addScaledOuterGo(dst, a, u, v []float32) {
	for i := range len(u) / Lanes {
		for j := range i + 1 {
			d := At(dst, Triangle(i)+j)
			s := At(a, Triangle(i)+j)
			ui := At(u, i)
			vj := At(v, j)
			for l := range d {
				d[l] += s[l] * vj[l] * ui[l]
			}
		}
	}
}

func productGo(c []float32, ldc int, a View, b []float32, ldb, m, k, n int, add bool) {
	for j := 0; j < n; j += 8 {
		for i := range m {
			var s0, s1, s2, s3, s4, s5, s6, s7 float32 // named, so that they stay in registers
			for p, ai, bi := 0, i*a.RowStep, j; p < k; p, ai, bi = p+1, ai+a.ColStep, bi+ldb {
				x, line := a.Data[ai], (*[8]float32)(b[bi:bi+8])
				s0 = s0 + x*line[0]
				s1 = s1 + x*line[1]
				s2 = s2 + x*line[2]
				s3 = s3 + x*line[3]
				s4 = s4 + x*line[4]
				s5 = s5 + x*line[5]
				s6 = s6 + x*line[6]
				s7 = s7 + x*line[7]
			}
			out := c[i*ldc+j:][:8]
			if !add {
				clear(out)
			}
			for l, s := range [8]float32{s0, s1, s2, s3, s4, s5, s6, s7} {
				out[l] += s
			}
		}
	}
}

func transposeGo(dst []float32, ldd int, src []float32, lds, rows, cols int) {
	for i := range rows {
		for j, v := range src[i*lds:][:cols] {
			dst[j*ldd+i] = v
		}
	}
}

func butterfliesGo(x, twiddles []float32) {
	span := len(twiddles) // in rows
	for group := 0; group < len(x)/Lanes; group += 2 * span {
		for k := 0; k < span; k += 2 {
			cos, sin := twiddles[k], twiddles[k+1]
			aRe := At(x, group+k)
			aIm := At(x, group+k+1)
			bRe := At(x, group+span+k)
			bIm := At(x, group+span+k+1)
			for l := range Lanes {
				re, im := aRe[l]-bRe[l], aIm[l]-bIm[l]
				aRe[l] += bRe[l]
				aIm[l] += bIm[l]
				bRe[l], bIm[l] = re*cos-im*sin, im*cos+re*sin
			}
		}
	}
}

func untangleGo(dstRe, dstIm []float32, stride int, srcRe, srcIm []float32, index []int, weights []float32) {
	for k := range len(index) / 2 {
		p := index[2*k]
		q := index[2*k+1]
		w := [4]float32(weights[4*k:])
		aRe := (*Row)(srcRe[p:])
		aIm := (*Row)(srcIm[p:])
		bRe := (*Row)(srcRe[q:])
		bIm := (*Row)(srcIm[q:])
		re := (*Row)(dstRe[k*stride:])
		im := (*Row)(dstIm[k*stride:])
		for l := range Lanes {
			re[l] = w[0]*aRe[l] - w[1]*aIm[l] + w[2]*bRe[l] + w[3]*bIm[l]
			im[l] = w[0]*aIm[l] + w[1]*aRe[l] - w[2]*bIm[l] + w[3]*bRe[l]
		}
	}
}
