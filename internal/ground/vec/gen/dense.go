package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// dense writes the kernel for 16 columns of a product of 16-bit integers, in tiles of so many rows.
func dense(s isa, rows int) {
	begin(fmt.Sprintf("dense%d%s", rows, s.name),
		"func(dst *float32, dstStep int, base *float32, baseStep int, x *int16, in int, weights *int16, scales *float32, tiles int)")
	regs := rowBytes / s.bytes()
	dst := number("dst")
	dstStep := byteCount("dstStep")
	origin := number("base")
	originStep := byteCount("baseStep")
	x := number("x")
	xStep := number("in")
	ADDQ(xStep, xStep)
	tiles := number("tiles")
	Label("tile")
	sums := make([]VecVirtual, rows*regs)
	for i := range sums {
		sums[i] = s.zero()
	}
	inputs := newRowPointers(x, xStep, rows)
	weights := number("weights")
	left := clone(xStep)
	Label("pair")
	var line []VecVirtual
	for j := range regs {
		line = append(line, s.load(at(weights, j*s.bytes())))
	}
	for i := range rows {
		addPairs(s, inputs.row(i), line, sums[i*regs:])
	}
	for _, p := range inputs.thirds {
		ADDQ(U8(4), p)
	}
	ADDQ(U8(rowBytes), weights)
	SUBQ(U8(4), left)
	JG(LabelRef("pair"))
	scales := number("scales")
	for i := range rows {
		for j, sum := range sums[i*regs:][:regs] {
			VCVTDQ2PS(sum, sum)
			VFMADD213PS(at(origin, j*s.bytes()), s.load(at(scales, j*s.bytes())), sum)
			VMOVUPS(sum, at(dst, j*s.bytes()))
		}
		ADDQ(dstStep, dst)
		ADDQ(originStep, origin)
		ADDQ(xStep, x)
	}
	DECQ(tiles)
	JG(LabelRef("tile"))
	end()
}

// addPairs adds the products of two inputs with their weights to each column's sum.
func addPairs(s isa, pair Mem, line, sums []VecVirtual) {
	if s.name == vnni.name {
		VPDPWSSD_BCST(pair, line[0], sums[0])
		return
	}
	both := s.broadcast(pair)
	for j, weights := range line {
		products := s.reg()
		VPMADDWD(weights, both, products)
		VPADDD(products, sums[j], sums[j])
	}
}

// quantize writes the kernel that rounds floats to 16-bit integers.
func quantize() {
	begin("quantizeAVX2", "func(dst []int16, x []float32, scale, low float32)")
	dst := base("dst")
	x := base("x")
	left := length("dst")
	scale := avx2.scalar("scale")
	low := avx2.scalar("low")
	high := avx2.constant(math.MaxInt16)
	Label("loop")
	var halves [2]VecVirtual
	for i := range halves {
		v := YMM()
		VMULPS(at(x, i*avx2.bytes()), scale, v)
		VMAXPS(low, v, v)
		VMINPS(high, v, v)
		VCVTPS2DQ(v, v)
		halves[i] = v
	}
	const inOrder = 0xd8 // packing works within 128 bits
	VPACKSSDW(halves[1], halves[0], halves[0])
	VPERMQ(U8(inOrder), halves[0], halves[0])
	VMOVUPS(halves[0], at(dst, 0))
	ADDQ(U8(rowBytes), x)
	ADDQ(U8(rowBytes/2), dst)
	SUBQ(U8(16), left)
	JG(LabelRef("loop"))
	end()
}
