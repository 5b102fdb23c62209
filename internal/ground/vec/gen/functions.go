package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// holder writes the code that puts constants where a kernel's loop finds them.
type holder func(values ...float32) []Op

// inRegisters is a holder.
func (s isa) inRegisters(values ...float32) (places []Op) {
	for _, v := range values {
		places = append(places, s.constant(v))
	}
	return places
}

// onStack is a holder, for a kernel that has more constants than registers.
func (s isa) onStack(values ...float32) (places []Op) {
	for _, v := range values {
		place := AllocLocal(s.bytes())
		VMOVUPS(s.constant(v), place)
		places = append(places, place)
	}
	return places
}

// horner evaluates a polynomial, highest coefficient first.
func (s isa) horner(x VecVirtual, coefficients []Op) VecVirtual {
	p := s.reg()
	VMOVUPS(coefficients[0], p)
	for _, c := range coefficients[1:] {
		VFMADD213PS(c, x, p)
	}
	return p
}

// function writes the code for a register of results, and may overwrite x.
type function func(x VecVirtual) VecVirtual

// functions writes the element-wise kernels of one argument.
func functions(s isa) {
	kernel := func(name string, prepare func(isa, holder) function) {
		mapKernel(s, name, func() step {
			f := prepare(s, s.inRegisters)
			return func(load func(string) VecVirtual) VecVirtual { return f(load("a")) }
		})
	}
	kernel("exp", exp)
	kernel("log", log)
	kernel("tanh", tanh)
}

// exp splits x into k·ln 2 + r, sums the series of e^r and adds k to the exponent.
func exp(s isa, hold holder) function {
	k := hold(-87, 88, math.Log2E, math.Ln2)
	series := hold(1.0/720, 1.0/120, 1.0/24, 1.0/6, 0.5, 1)
	series = append(series, series[5])
	return func(x VecVirtual) VecVirtual {
		whole := s.reg()
		rounded := s.reg()
		VMAXPS(k[0], x, x)
		VMINPS(k[1], x, x)
		VMULPS(k[2], x, whole)
		VCVTPS2DQ(whole, whole)
		VCVTDQ2PS(whole, rounded)
		VFNMADD231PS(k[3], rounded, x)
		p := s.horner(x, series)
		VPSLLD(U8(23), whole, whole)
		VPADDD(whole, p, p)
		return p
	}
}

// log splits x into 2^k·m with m in [√½, √2) and sums the series of 2·atanh((m−1)/(m+1)).
func log(s isa, hold holder) function {
	k := hold(0x1p-126, math.Sqrt2/2, 1, math.Ln2)
	series := hold(2.0/7, 2.0/5, 2.0/3, 2)
	return func(x VecVirtual) VecVirtual {
		whole := s.reg()
		t := s.reg()
		VMAXPS(k[0], x, x)
		VPSUBD(k[1], x, whole)
		VPSRAD(U8(23), whole, whole)
		VPSLLD(U8(23), whole, t)
		VPSUBD(t, x, x)
		VADDPS(k[2], x, t)
		VSUBPS(k[2], x, x)
		VDIVPS(t, x, x)
		VMULPS(x, x, t)
		p := s.horner(t, series)
		VMULPS(x, p, p)
		VCVTDQ2PS(whole, whole)
		VFMADD231PS(k[3], whole, p)
		return p
	}
}

// tanh is a Padé approximant, up to where that reaches 1.
func tanh(s isa, hold holder) function {
	k := hold(-4.97, 4.97)
	above := hold(1, 378, 17325, 135135)
	below := append(hold(28, 3150, 62370), above[3])
	return func(x VecVirtual) VecVirtual {
		square := s.reg()
		VMAXPS(k[0], x, x)
		VMINPS(k[1], x, x)
		VMULPS(x, x, square)
		VMULPS(s.horner(square, above), x, x)
		VDIVPS(s.horner(square, below), x, x)
		return x
	}
}

// recur writes the kernel of vec.Recur. In one loop, its divisions go on while the series are summed.
func recur(s isa) {
	begin("recur"+s.name, "func(h, last, c, d []float32)")
	left := length("h")
	i := GP64()
	place := func(slice string) Mem { return Mem{Base: base(slice), Index: i, Scale: 4} }
	h, last, c, d := place("h"), place("last"), place("c"), place("d")
	expOf := exp(s, s.inRegisters)
	tanhOf := tanh(s, s.onStack)
	one := s.onStack(1)[0]
	XORQ(i, i)
	Label("loop")
	divisor := expOf(s.load(d))
	VADDPS(one, divisor, divisor)
	VMOVUPS(divisor, d)
	v := tanhOf(s.load(c))
	VMOVUPS(v, c)
	VSUBPS(last, v, v)
	VDIVPS(divisor, v, v)
	VADDPS(last, v, v)
	VMOVUPS(v, h)
	ADDQ(U8(s.width), i)
	CMPQ(i, left)
	JL(LabelRef("loop"))
	end()
}
