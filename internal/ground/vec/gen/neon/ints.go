package main

import (
	"fmt"
	"math"
)

// ints writes the kernel for a column of tiles, of up to four rows, of a product of 16-bit integers.
func ints(a *assembler, rows int) {
	const dst, dstStep, base, baseStep, x, xRow, xPair, weights, weightsPair, tiles, left r = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10
	const inputs, cursor, firstOffset r = 11, 12, 19
	const pairs, line, factor, origin, firstSum v = 0, 4, 8, 12, 16
	a.begin(fmt.Sprintf("ints%dx16", rows), "(dst *float32, dstStep int, base *float32, baseStep int, "+
		"x *int16, xRow, xPair int, weights *int16, weightsPair, weightsPanel, pairs, tiles int, factor float32)", 100)
	a.argument(dst, "dst+0")
	a.byteCount(dstStep, "dstStep+8")
	a.argument(base, "base+16")
	a.byteCount(baseStep, "baseStep+24")
	a.argument(x, "x+32")
	a.byteCount(xRow, "xRow+40")
	a.byteCount(xPair, "xPair+48")
	a.byteCount(weightsPair, "weightsPair+64")
	a.argument(tiles, "tiles+88")
	a.scalar(factor, "factor+96")
	a.line("MOVD $0, R%d", firstOffset)
	for i := r(1); i < r(rows); i++ {
		a.add(firstOffset+i, firstOffset+i-1, xRow)
	}
	a.label("tile")
	for i := range v(4 * rows) {
		a.zero(firstSum + i)
	}
	a.copyPointer(inputs, x)
	a.argument(weights, "weights+56")
	a.argument(left, "pairs+80")
	a.label("loop")
	a.copyPointer(cursor, weights)
	a.loadPairs(line, cursor)
	a.loadPairs(line+2, cursor)
	for row := range v(rows) {
		a.loadIndexed(pairs+row, inputs, firstOffset+r(row))
		for k := range v(2) {
			for quarter := range v(4) {
				a.addLongProduct(firstSum+4*row+quarter, line+quarter/2*2+k, quarter%2 == 1, pairs+row, int(k))
			}
		}
	}
	a.add(inputs, inputs, xPair)
	a.add(weights, weights, weightsPair)
	a.countDown(left, 1, "GT", "loop")
	for row := range v(rows) {
		a.load(origin, 16, base, 0)
		for i := range v(4) {
			sum := firstSum + 4*row + i
			a.op("scvtf", sum, sum)
			a.op("fmla", origin+i, sum, factor)
		}
		a.store(origin, 16, dst, 0)
		a.add(dst, dst, dstStep)
		a.add(base, base, baseStep)
		a.add(x, x, xRow)
	}
	a.countDown(tiles, 1, "GT", "tile")
	a.line("RET")
}

// interleave writes the kernel that sets the 16-bit integers of two slices side by side.
func interleave(a *assembler) {
	const dst, first, second, left r = 0, 1, 2, 3
	a.begin("interleave", "(dst, a, b []int16)", 72)
	a.argument(dst, "dst_base+0")
	a.argument(first, "a_base+24")
	a.argument(left, "a_len+32")
	a.argument(second, "b_base+48")
	a.label("loop")
	a.load(0, 4, first, 0)
	a.load(1, 4, second, 0)
	a.line("VST2.P [V0.H8, V1.H8], 32(R%[1]d) // st2 {v0.8h, v1.8h}, [x%[1]d], #32", dst)
	a.advance(first, 16)
	a.advance(second, 16)
	a.countDown(left, 8, "GT", "loop")
	a.line("RET")
}

// loadPairs loads eight pairs of 16-bit integers, the first of each into one register and the second into the next, and moves on.
func (a *assembler) loadPairs(first v, p r) {
	a.line("VLD2.P 32(R%[3]d), [V%[1]d.H8, V%[2]d.H8] // ld2 {v%[1]d.8h, v%[2]d.8h}, [x%[3]d], #32", first, first+1, p)
}

// addLongProduct adds the lower or upper four 16-bit integers of n, times a lane of m, to 32-bit sums.
func (a *assembler) addLongProduct(sums, n v, upper bool, m v, lane int) {
	word, name, shape := 0x0f402000, "smlal", "4h"
	if upper {
		word, name, shape = 0x4f402000, "smlal2", "8h"
	}
	word |= lane<<20 | int(m)<<16 | int(n)<<5 | int(sums)
	a.line("WORD $%#08x // %s v%d.4s, v%d.%s, v%d.h[%d]", word, name, sums, n, shape, m, lane)
}

// quantize writes the kernel that rounds floats to 16-bit integers.
func quantize(a *assembler) {
	const dst, x, left r = 0, 1, 2
	const values, scale, low v = 0, 4, 5
	a.begin("quantize", "(dst []int16, x []float32, scale, low float32)", 56)
	a.argument(dst, "dst_base+0")
	a.argument(left, "dst_len+8")
	a.argument(x, "x_base+24")
	a.scalar(scale, "scale+48")
	a.scalar(low, "low+52")
	high := a.constant(low+1, math.MaxInt16)
	a.label("loop")
	a.load(values, 16, x, 0)
	for i := values; i < values+4; i++ {
		a.op("fmul", i, i, scale)
		a.op("fmaxnm", i, i, low)
		a.op("fminnm", i, i, high)
		a.op("fcvtns", i, i)
	}
	for half := range v(2) {
		a.op("uzp1.8h", half, 2*half, 2*half+1)
		a.store(half, 4, dst, 16*int(half))
	}
	a.advance(x, rowBytes)
	a.advance(dst, rowBytes/2)
	a.countDown(left, 16, "GT", "loop")
	a.line("RET")
}
