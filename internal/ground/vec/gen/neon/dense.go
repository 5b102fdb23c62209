package main

import (
	"fmt"
	"math"
)

// dense writes the kernel for 16 columns of a product of 16-bit integers, in tiles of up to four rows.
func dense(a *assembler, rows int) {
	const dst, dstStep, base, baseStep, x, xStep, panel, scales, tiles, weights, left, firstOffset r = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
	const pairs, line, factors, origin, firstSum v = 0, 4, 8, 12, 16
	a.begin(fmt.Sprint("dense", rows),
		"(dst *float32, dstStep int, base *float32, baseStep int, x *int16, in int, weights *int16, scales *float32, tiles int)", 72)
	a.argument(dst, "dst+0")
	a.byteCount(dstStep, "dstStep+8")
	a.argument(base, "base+16")
	a.byteCount(baseStep, "baseStep+24")
	a.argument(x, "x+32")
	a.argument(xStep, "in+40")
	a.add(xStep, xStep, xStep)
	a.argument(panel, "weights+48")
	a.argument(scales, "scales+56")
	a.argument(tiles, "tiles+64")
	a.load(factors, 16, scales, 0)
	a.line("MOVD $0, R%d", firstOffset)
	for i := r(1); i < r(rows); i++ {
		a.add(firstOffset+i, firstOffset+i-1, xStep)
	}
	a.label("tile")
	for i := range v(4 * rows) {
		a.zero(firstSum + i)
	}
	a.copyPointer(weights, panel)
	a.copyPointer(left, xStep)
	a.label("loop")
	a.loadPairs(line, weights)
	a.loadPairs(line+2, weights)
	for row := range v(rows) {
		a.loadIndexed(pairs+row, x, firstOffset+r(row))
		for k := range v(2) {
			for quarter := range v(4) {
				a.addLongProduct(firstSum+4*row+quarter, line+quarter/2*2+k, quarter%2 == 1, pairs+row, int(k))
			}
		}
	}
	a.advance(x, 4)
	a.countDown(left, 4, "GT", "loop")
	a.add(x, x, firstOffset+r(rows-1))
	for row := range v(rows) {
		a.load(origin, 16, base, 0)
		for i := range v(4) {
			sum := firstSum + 4*row + i
			a.op("scvtf", sum, sum)
			a.op("fmla", origin+i, sum, factors+i)
		}
		a.store(origin, 16, dst, 0)
		a.add(dst, dst, dstStep)
		a.add(base, base, baseStep)
	}
	a.countDown(tiles, 1, "GT", "tile")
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
