package vec

import (
	"math"
	"unsafe"
)

// quad is a quarter of a row. The twins work on four named values at a time, since Go unrolls no loop.
type quad = [4]float32

func quads(row *Row) *[4]quad { return (*[4]quad)(unsafe.Pointer(row)) }

func addOuterGo(dst, _, u, v []float32) {
	for i := range len(u) / Lanes {
		ui := quads(At(u, i))
		for j := range i + 1 {
			vj, sums := quads(At(v, j)), quads(At(dst, Triangle(i)+j))
			for q := range sums {
				d, x, y := &sums[q], &ui[q], &vj[q]
				d[0] += x[0] * y[0]
				d[1] += x[1] * y[1]
				d[2] += x[2] * y[2]
				d[3] += x[3] * y[3]
			}
		}
	}
}

func addScaledOuterGo(dst, a, u, v []float32) {
	for i := range len(u) / Lanes {
		ui := quads(At(u, i))
		for j := range i + 1 {
			vj, scales, sums := quads(At(v, j)), quads(At(a, Triangle(i)+j)), quads(At(dst, Triangle(i)+j))
			for q := range sums {
				d, s, x, y := &sums[q], &scales[q], &ui[q], &vj[q]
				d[0] += s[0] * y[0] * x[0]
				d[1] += s[1] * y[1] * x[1]
				d[2] += s[2] * y[2] * x[2]
				d[3] += s[3] * y[3] * x[3]
			}
		}
	}
}

// term is a value of a that is not zero, and the place in bytes of the row of b that it meets.
type term struct {
	factor float32
	offset uint32
}

// productGo leaves out the zeros of a, which are most of a hidden layer.
func productGo(c []float32, ldc int, a View, b []float32, ldb, m, k, n int, add bool) {
	var terms [256]term
	for i := range m {
		out := c[i*ldc:][:n]
		if !add {
			clear(out)
		}
		for first := 0; first < k; first += len(terms) {
			count := 0
			for p := range min(len(terms), k-first) {
				factor := a.Data[i*a.RowStep+(first+p)*a.ColStep]
				terms[uint8(count)] = term{factor, uint32(4 * p * ldb)}
				if math.Float32bits(factor) != 0 {
					count++
				}
			}
			for j := 0; j < n; j += 8 {
				addTerms((*[8]float32)(out[j:]), terms[:count], unsafe.Pointer(&b[first*ldb+j]))
			}
		}
	}
}

// addTerms adds eight columns of a product. [product] has checked that the rows lie within b.
func addTerms(out *[8]float32, terms []term, b unsafe.Pointer) {
	var s0, s1, s2, s3, s4, s5, s6, s7 float32 // named, so that they stay in registers
	for _, t := range terms {
		x, line := t.factor, (*[8]float32)(unsafe.Add(b, t.offset))
		s0 += x * line[0]
		s1 += x * line[1]
		s2 += x * line[2]
		s3 += x * line[3]
		s4 += x * line[4]
		s5 += x * line[5]
		s6 += x * line[6]
		s7 += x * line[7]
	}
	*out = [8]float32{out[0] + s0, out[1] + s1, out[2] + s2, out[3] + s3, out[4] + s4, out[5] + s5, out[6] + s6, out[7] + s7}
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
