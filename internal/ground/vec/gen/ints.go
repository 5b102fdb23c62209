package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// ints writes the kernel for a column of tiles of a product of 16-bit integers. A pair of those is as
// large as a float32.
func ints(s isa, rows, regs int) { intTiles("ints", s, rows, regs, sumPairs) }

// dense is like ints for a vec.Dense, in which each pair follows the last, and whose pairs come in fours.
// So it ignores xPair and weightsPair.
func dense(s isa, rows, regs int) { intTiles("dense", s, rows, regs, sumDensePairs) }

// tileSums writes the inner loop of one tile, and returns its sums by row.
type tileSums func(s isa, x rowPointers, rows, regs int) []VecVirtual

func intTiles(name string, s isa, rows, regs int, sumTile tileSums) {
	begin(fmt.Sprintf("%s%dx%d%s", name, rows, regs*s.width, s.name), "func(dst *float32, dstStep int, base *float32, baseStep int, "+
		"x *int16, xRow, xPair int, weights *int16, weightsPair, weightsPanel, pairs, tiles int, factor float32)")
	dst := number("dst")
	origin := number("base")
	x := number("x")
	xRow := byteCount("xRow")
	tiles := number("tiles")
	Label("tile")
	sums := sumTile(s, newRowPointers(x, xRow, rows), rows, regs)
	dstStep := byteCount("dstStep")
	originStep := byteCount("baseStep")
	factor := s.scalar("factor")
	for i := range rows {
		for j, sum := range sums[i*regs:][:regs] {
			VCVTDQ2PS(sum, sum)
			VFMADD213PS(at(origin, j*s.bytes()), factor, sum)
			VMOVUPS(sum, at(dst, j*s.bytes()))
		}
		ADDQ(dstStep, dst)
		ADDQ(originStep, origin)
		ADDQ(xRow, x)
	}
	DECQ(tiles)
	JG(LabelRef("tile"))
	end()
}

func (s isa) zeros(n int) []VecVirtual {
	sums := make([]VecVirtual, n)
	for i := range sums {
		sums[i] = s.zero()
	}
	return sums
}

func sumPairs(s isa, x rowPointers, rows, regs int) []VecVirtual {
	sums := s.zeros(rows * regs)
	xPair := byteCount("xPair")
	weights := number("weights")
	weightsPair := byteCount("weightsPair")
	places := []Mem{at(weights, 0), at(weights, s.bytes())}
	if s.bytes() == rowBytes { // the second register is the next panel
		places[1] = at(weights, 0).Idx(byteCount("weightsPanel"), 1)
	}
	left := number("pairs")
	Label("pair")
	var line []VecVirtual
	for _, place := range places[:regs] {
		line = append(line, s.load(place))
	}
	for i := range rows {
		both := s.broadcast(x.row(i))
		for j, column := range line {
			addPairs(s, both, column, sums[i*regs+j])
		}
	}
	for _, p := range x.thirds {
		ADDQ(xPair, p)
	}
	ADDQ(weightsPair, weights)
	DECQ(left)
	JG(LabelRef("pair"))
	return sums
}

// sumDensePairs takes four pairs in a turn, since counting and stepping use the same units as the products.
func sumDensePairs(s isa, x rowPointers, rows, regs int) []VecVirtual {
	const turn, pairBytes = 4, 4
	sums := s.zeros(rows * regs)
	panelRegs := rowBytes / s.bytes()
	panels := newRowPointers(number("weights"), byteCount("weightsPanel"), regs/panelRegs)
	left := number("pairs")
	Label("pairs")
	for pair := range turn {
		var both []VecVirtual
		for i := range rows {
			both = append(both, s.broadcast(x.row(i).Offset(pair*pairBytes)))
		}
		for j := range regs {
			column := s.load(panels.row(j / panelRegs).Offset(pair*rowBytes + j%panelRegs*s.bytes()))
			for i := range rows {
				addPairs(s, both[i], column, sums[i*regs+j])
			}
		}
	}
	for _, p := range x.thirds {
		ADDQ(U8(turn*pairBytes), p)
	}
	for _, p := range panels.thirds {
		ADDQ(U32(turn*rowBytes), p)
	}
	SUBQ(U8(turn), left)
	JG(LabelRef("pairs"))
	return sums
}

// addPairs adds the products of each pair of integers to its 32-bit sum.
func addPairs(s isa, a, b, sums VecVirtual) {
	if s.name == vnni.name {
		VPDPWSSD(a, b, sums)
		return
	}
	products := s.reg()
	VPMADDWD(a, b, products)
	VPADDD(products, sums, sums)
}

// interleave writes the kernel that sets the 16-bit integers of two slices side by side.
func interleave() {
	begin("interleaveAVX2", "func(dst, a, b []int16)")
	dst := base("dst")
	a := base("a")
	b := base("b")
	left := length("a")
	Label("loop")
	first := YMM()
	second := YMM()
	low := YMM()
	VPERMQ(U8(quartersAcross), at(a, 0), first)
	VPERMQ(U8(quartersAcross), at(b, 0), second)
	VPUNPCKLWD(second, first, low)
	VPUNPCKHWD(second, first, first)
	VMOVUPS(low, at(dst, 0))
	VMOVUPS(first, at(dst, avx2.bytes()))
	ADDQ(U8(rowBytes/2), a)
	ADDQ(U8(rowBytes/2), b)
	ADDQ(U8(rowBytes), dst)
	SUBQ(U8(16), left)
	JG(LabelRef("loop"))
	end()
}

// quartersAcross exchanges the middle quarters of a register, since packing and unpacking work within its halves.
const quartersAcross = 0xd8

// quantize writes the kernel that rounds floats to 16-bit integers. The conversion makes NaN, and anything
// beyond 32 bits, the least integer, and packing saturates.
func quantize(s isa) {
	begin("quantize"+s.name, "func(dst []int16, x []float32, scale, low float32)")
	dst := base("dst")
	x := base("x")
	left := length("dst")
	scale := s.scalar("scale")
	low := s.scalar("low")
	VCVTPS2DQ(low, low)
	VPACKSSDW(low.AsY(), low.AsY(), low.AsY())
	Label("loop")
	var parts []VecVirtual
	for offset := 0; offset < rowBytes; offset += s.bytes() {
		v := s.reg()
		VMULPS(at(x, offset), scale, v)
		VCVTPS2DQ(v, v)
		parts = append(parts, v)
	}
	packed := YMM()
	if len(parts) == 1 {
		VPMOVSDW(parts[0], packed)
	} else {
		VPACKSSDW(parts[1], parts[0], packed)
		VPERMQ(U8(quartersAcross), packed, packed)
	}
	VPMAXSW(low.AsY(), packed, packed)
	VMOVUPS(packed, at(dst, 0))
	ADDQ(U8(rowBytes), x)
	ADDQ(U8(rowBytes/2), dst)
	SUBQ(U8(16), left)
	JG(LabelRef("loop"))
	end()
}
