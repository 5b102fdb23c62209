package main

import (
	"fmt"
	"math"
	"strings"
)

// firstConstant is where the registers of a map's constants start. s and t come first.
const firstConstant v = 16

// unit is the registers in which one vector of a map is worked out. a, b and dst hold those slices, if they are read.
type unit struct{ a, b, dst, spare v }

// mapKernel writes an element-wise kernel: loops of 16, of 4 and of 1, all on the same step, which leaves its result in a.
func mapKernel(a *assembler, name, reads string, constants []float32, step func(u unit, k []v)) {
	const dst, x, y, left r = 0, 1, 2, 3
	a.begin(name, "(dst, a, b []float32, s, t float32)", 80)
	a.argument(dst, "dst_base+0")
	a.argument(left, "dst_len+8")
	a.argument(x, "a_base+24")
	a.argument(y, "b_base+48")
	k := []v{firstConstant, firstConstant + 1}
	a.scalar(k[0], "s+72")
	a.scalar(k[1], "t+76")
	for _, value := range constants {
		k = append(k, a.constant(firstConstant+v(len(k)), value))
	}
	for _, values := range []int{16, 4, 1} {
		loop, done := fmt.Sprint("loop", values), fmt.Sprint("done", values)
		a.countDown(left, values, "LT", done)
		a.label(loop)
		a.load(0, values, x, 0)
		if strings.Contains(reads, "b") {
			a.load(4, values, y, 0)
			a.advance(y, 4*values)
		}
		if strings.Contains(reads, "dst") {
			a.load(8, values, dst, 0)
		}
		for i := range v((values + 3) / 4) {
			step(unit{i, 4 + i, 8 + i, 12 + i}, k)
		}
		a.store(0, values, dst, 0)
		a.advance(x, 4*values)
		a.advance(dst, 4*values)
		a.countDown(left, values, "GE", loop)
		a.label(done)
		a.advance(left, values)
	}
	a.line("RET")
}

// horner evaluates a polynomial, highest coefficient first, in two registers, and returns the one with the result.
func (a *assembler) horner(x v, coefficients []v, one, other v) v {
	p := coefficients[0]
	for _, c := range coefficients[1:] {
		a.move(one, c)
		a.op("fmla", one, p, x)
		p, one, other = one, other, one
	}
	return p
}

// maps writes the same steps as the generator for amd64, where they are explained.
func maps(a *assembler) {
	mapKernel(a, "mul", "b", nil, func(u unit, _ []v) { a.op("fmul", u.a, u.a, u.b) })
	mapKernel(a, "div", "b", nil, func(u unit, _ []v) { a.op("fdiv", u.a, u.a, u.b) })
	mapKernel(a, "sqrt", "", nil, func(u unit, _ []v) { a.op("fsqrt", u.a, u.a) })
	mapKernel(a, "addScaled", "b", nil, func(u unit, k []v) { a.op("fmla", u.a, u.b, k[0]) })
	mapKernel(a, "mulAdd", "b dst", nil, func(u unit, _ []v) {
		a.op("fmla", u.dst, u.a, u.b)
		a.move(u.a, u.dst)
	})
	mapKernel(a, "affine", "", nil, func(u unit, k []v) { a.move(u.a, a.horner(u.a, k[:2], u.b, u.dst)) })
	mapKernel(a, "clamp", "", nil, func(u unit, k []v) {
		a.op("fmaxnm", u.a, u.a, k[0])
		a.op("fminnm", u.a, u.a, k[1])
	})
	mapKernel(a, "gate", "b", nil, func(u unit, k []v) {
		a.op("fcmgt", u.b, u.b, k[0])
		a.op("and.16b", u.a, u.a, u.b)
	})
	mapKernel(a, "exp", "", []float32{-87, 88, math.Log2E, math.Ln2, 1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 0.5, 1, 1}, func(u unit, k []v) {
		x, whole := u.a, u.b
		low, high, log2E, ln2, series := k[2], k[3], k[4], k[5], k[6:]
		a.op("fmaxnm", x, x, low)
		a.op("fminnm", x, x, high)
		a.op("fmul", whole, x, log2E)
		a.op("fcvtns", whole, whole)
		a.op("scvtf", u.spare, whole)
		a.op("fmls", x, u.spare, ln2)
		p := a.horner(x, series, u.dst, u.spare)
		a.toExponent(whole, whole)
		a.op("add", x, p, whole)
	})
	mapKernel(a, "log", "", []float32{0x1p-126, math.Sqrt2 / 2, 1, math.Ln2, 2.0 / 7, 2.0 / 5, 2.0 / 3, 2}, func(u unit, k []v) {
		const square v = 31
		x, whole := u.a, u.b
		least, rootHalf, one, ln2, series := k[2], k[3], k[4], k[5], k[6:]
		a.op("fmaxnm", x, x, least)
		a.op("sub", whole, x, rootHalf)
		a.fromExponent(whole, whole)
		a.toExponent(u.spare, whole)
		a.op("sub", x, x, u.spare)
		a.op("fadd", u.spare, x, one)
		a.op("fsub", x, x, one)
		a.op("fdiv", x, x, u.spare)
		a.op("fmul", square, x, x)
		a.op("fmul", x, x, a.horner(square, series, u.dst, u.spare))
		a.op("scvtf", whole, whole)
		a.op("fmla", x, whole, ln2)
	})
	mapKernel(a, "tanh", "", []float32{-4.97, 4.97, 1, 378, 17325, 135135, 28, 3150, 62370, 135135}, func(u unit, k []v) {
		x, square := u.a, u.b
		low, high, above, below := k[2], k[3], k[4:8], k[8:]
		a.op("fmaxnm", x, x, low)
		a.op("fminnm", x, x, high)
		a.op("fmul", square, x, x)
		a.op("fmul", x, x, a.horner(square, above, u.dst, u.spare))
		a.op("fdiv", x, x, a.horner(square, below, u.dst, u.spare))
	})
}

// reductions writes the kernels that fold a slice, of a length divisible by 16, to a number.
func reductions(a *assembler) {
	reduce := func(name string, start float32, fold string) {
		const x, y, left r = 0, 1, 2
		const sums v = 8
		a.begin(name, "(a, b []float32) float32", 52)
		a.argument(x, "a_base+0")
		a.argument(left, "a_len+8")
		a.argument(y, "b_base+24")
		for i := range v(4) {
			a.constant(sums+i, start)
		}
		a.label("loop")
		a.load(0, 16, x, 0)
		a.advance(x, 64)
		if name == "dot" {
			a.load(4, 16, y, 0)
			a.advance(y, 64)
		}
		for i := range v(4) {
			if name == "dot" {
				a.op("fmla", sums+i, i, 4+i)
			} else {
				a.op(fold, sums+i, sums+i, i)
			}
		}
		a.countDown(left, 16, "GT", "loop")
		a.op(fold, sums, sums, sums+2)
		a.op(fold, sums+1, sums+1, sums+3)
		a.op(fold, sums, sums, sums+1)
		a.op(fold+"p", sums, sums, sums)
		a.op(fold+"p", sums, sums, sums)
		a.line("FMOVS F%d, ret+48(FP)", sums)
		a.line("RET")
	}
	reduce("dot", 0, "fadd")
	reduce("sum", 0, "fadd")
	reduce("max", float32(math.Inf(-1)), "fmaxnm")
}
