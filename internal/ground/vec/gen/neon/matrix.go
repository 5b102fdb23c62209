package main

import "fmt"

// rowBytes is the size of one row of vec.Lanes values, which fills four registers.
const rowBytes = 64

// tile writes the kernel for one block of a matrix product, so many rows high and so many times 16 values wide.
func tile(a *assembler, rows, wide int) {
	const c, ldc, x, aRow, aCol, b, ldb, k, firstOffset r = 0, 1, 2, 3, 4, 5, 6, 7, 8
	const line, factors v = 24, 28
	a.begin(fmt.Sprintf("tile%dx%d", rows, 16*wide), "(c *float32, ldc int, a *float32, aRow, aCol int, b *float32, ldb, k int, add bool)", 65)
	a.argument(c, "c+0")
	a.byteCount(ldc, "ldc+8")
	a.argument(x, "a+16")
	a.byteCount(aRow, "aRow+24")
	a.byteCount(aCol, "aCol+32")
	a.argument(b, "b+40")
	a.byteCount(ldb, "ldb+48")
	a.argument(k, "k+56")
	a.line("MOVD $0, R%d", firstOffset)
	for i := r(1); i < r(rows); i++ {
		a.add(firstOffset+i, firstOffset+i-1, aRow)
	}
	sums := func(row, part int) v { return v(4 * (row*wide + part)) }
	for i := range sums(rows, 0) {
		a.zero(i)
	}
	a.label("loop")
	for part := range wide {
		a.load(line, 16, b, part*rowBytes)
		for row := range rows {
			factor := factors + v(row%4)
			if part == 0 {
				a.loadIndexed(factor, x, firstOffset+r(row))
			}
			for i := range v(4) {
				a.byLane("fmla", sums(row, part)+i, line+i, factor, 0)
			}
		}
	}
	a.add(x, x, aCol)
	a.add(b, b, ldb)
	a.countDown(k, 1, "GT", "loop")
	a.line("MOVBU add+64(FP), R%d", k)
	for row := range rows {
		for part := range wide {
			store := fmt.Sprint("store", row*wide+part)
			a.line("CBZ R%d, %s", k, store)
			a.load(line, 16, c, part*rowBytes)
			for i := range v(4) {
				a.op("fadd", sums(row, part)+i, sums(row, part)+i, line+i)
			}
			a.label(store)
			a.store(sums(row, part), 16, c, part*rowBytes)
		}
		a.add(c, c, ldc)
	}
	a.line("RET")
}

// outer writes the kernel that adds u·vᵀ, times a if scaled, to a batch of packed triangles.
func outer(a *assembler, name string, scaled bool) {
	const dst, scale, u, firstV, size, nextV, lastV r = 0, 1, 2, 3, 4, 5, 6
	const left, right, sums, scales v = 0, 4, 8, 12
	a.begin(name, "(dst, a, u, v []float32)", 96)
	a.argument(dst, "dst_base+0")
	a.argument(scale, "a_base+24")
	a.argument(u, "u_base+48")
	a.argument(size, "u_len+56")
	a.argument(firstV, "v_base+72")
	a.copyPointer(lastV, firstV)
	a.label("row")
	a.load(left, 16, u, 0)
	a.advance(u, rowBytes)
	a.advance(lastV, rowBytes)
	a.copyPointer(nextV, firstV)
	a.label("loop")
	a.load(right, 16, nextV, 0)
	a.load(sums, 16, dst, 0)
	if scaled {
		a.load(scales, 16, scale, 0)
		a.advance(scale, rowBytes)
	}
	for i := range v(4) {
		if scaled {
			a.op("fmul", right+i, right+i, scales+i)
		}
		a.op("fmla", sums+i, left+i, right+i)
	}
	a.store(sums, 16, dst, 0)
	a.advance(dst, rowBytes)
	a.advance(nextV, rowBytes)
	a.whileBelow(nextV, lastV, "loop")
	a.countDown(size, 16, "GT", "row")
	a.line("RET")
}

// transpose writes the kernel that transposes a row of 4×4 blocks.
func transpose(a *assembler) {
	const dst, ldd, src, lds, blocks, row r = 0, 1, 2, 3, 4, 5
	a.begin("transpose", "(dst *float32, ldd int, src *float32, lds, blocks int)", 40)
	a.argument(dst, "dst+0")
	a.byteCount(ldd, "ldd+8")
	a.argument(src, "src+16")
	a.byteCount(lds, "lds+24")
	a.argument(blocks, "blocks+32")
	a.label("loop")
	a.copyPointer(row, src)
	for i := range v(4) {
		a.load(i, 4, row, 0)
		a.add(row, row, lds)
	}
	for i := v(0); i < 4; i += 2 {
		a.op("trn1", 4+i, i, i+1)
		a.op("trn2", 5+i, i, i+1)
	}
	for i := range v(2) {
		a.op("trn1.2d", i, 4+i, 6+i)
		a.op("trn2.2d", 2+i, 4+i, 6+i)
	}
	for i := range v(4) {
		a.store(i, 4, dst, 0)
		a.add(dst, dst, ldd)
	}
	a.advance(src, 16)
	a.countDown(blocks, 1, "GT", "loop")
	a.line("RET")
}
