package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// rowPointers reaches rows by a pointer for every three, and indexing.
type rowPointers struct {
	thirds []Register
	step   Register
}

func newRowPointers(first, step Register, rows int) rowPointers {
	p := rowPointers{[]Register{clone(first)}, step}
	for len(p.thirds)*3 < rows {
		next := GP64()
		LEAQ(Mem{Base: p.thirds[len(p.thirds)-1], Index: step, Scale: 2}, next)
		ADDQ(step, next)
		p.thirds = append(p.thirds, next)
	}
	return p
}

func (p rowPointers) row(i int) Mem {
	m := at(p.thirds[i/3], 0)
	if i%3 > 0 {
		m = m.Idx(p.step, uint8(i%3))
	}
	return m
}

// tile writes the kernel for one block of a matrix product, rows high and regs registers wide.
func tile(s isa, rows, regs int) {
	begin(fmt.Sprintf("tile%dx%d%s", rows, regs*s.width, s.name),
		"func(c *float32, ldc int, a *float32, aRow, aCol int, b *float32, ldb, k int, add bool)")
	c := number("c")
	ldc := byteCount("ldc")
	acc := make([]VecVirtual, rows*regs)
	for i := range acc {
		acc[i] = s.zero()
	}
	eachCell := func(do func(m Mem, v VecVirtual)) {
		row := clone(c)
		for i, v := range acc {
			if i > 0 && i%regs == 0 {
				ADDQ(ldc, row)
			}
			do(at(row, i%regs*s.bytes()), v)
		}
	}
	aRow := byteCount("aRow")
	aCol := byteCount("aCol")
	a := newRowPointers(number("a"), aRow, rows)
	b := number("b")
	ldb := byteCount("ldb")
	k := number("k")
	Label("loop")
	var line []Op
	for j := range regs {
		part := at(b, j*s.bytes())
		if rows == 1 { // it is used once, so it needs no register
			line = append(line, part)
		} else {
			line = append(line, s.load(part))
		}
	}
	for i := range rows {
		v := s.broadcast(a.row(i))
		for j := range regs {
			VFMADD231PS(line[j], v, acc[i*regs+j])
		}
	}
	for _, p := range a.thirds {
		ADDQ(aCol, p)
	}
	ADDQ(ldb, b)
	DECQ(k)
	JG(LabelRef("loop"))
	add := Load(Param("add"), GP8())
	TESTB(add, add)
	JE(LabelRef("store"))
	eachCell(func(m Mem, v VecVirtual) { VADDPS(m, v, v) })
	Label("store")
	eachCell(func(m Mem, v VecVirtual) { VMOVUPS(v, m) })
	end()
}

// outer writes the kernel that adds u·vᵀ, times a if scaled, to a batch of packed triangles.
func outer(s isa, name string, scaled bool) {
	begin(name+s.name, "func(dst, a, u, v []float32)")
	dst := base("dst")
	a := base("a")
	u := base("u")
	v := base("v")
	size := length("u")
	SHLQ(U8(2), size)
	i := GP64()
	j := GP64()
	XORQ(i, i)
	Label("row")
	var left []VecVirtual
	for offset := 0; offset < rowBytes; offset += s.bytes() {
		left = append(left, s.load(at(u, offset).Idx(i, 1)))
	}
	XORQ(j, j)
	Label("column")
	for part, ui := range left {
		offset := part * s.bytes()
		x := s.load(at(v, offset).Idx(j, 1))
		if scaled {
			VMULPS(at(a, offset), x, x)
		}
		VFMADD213PS(at(dst, offset), ui, x)
		VMOVUPS(x, at(dst, offset))
	}
	ADDQ(U8(rowBytes), dst)
	if scaled {
		ADDQ(U8(rowBytes), a)
	}
	ADDQ(U8(rowBytes), j)
	CMPQ(j, i)
	JLE(LabelRef("column"))
	ADDQ(U8(rowBytes), i)
	CMPQ(i, size)
	JL(LabelRef("row"))
	end()
}

// transpose writes the kernel that transposes a row of 8×8 blocks.
func transpose() {
	begin("transposeAVX2", "func(dst *float32, ldd int, src *float32, lds, blocks int)")
	dst := number("dst")
	ldd := byteCount("ldd")
	src := number("src")
	lds := byteCount("lds")
	blocks := number("blocks")
	Label("loop")
	var r [8]VecVirtual
	row := clone(src)
	for i := range r {
		r[i] = avx2.load(at(row, 0))
		ADDQ(lds, row)
	}
	mix := func(i, j int, op func(second bool, b, a, to VecVirtual)) {
		low := YMM()
		high := YMM()
		op(false, r[j], r[i], low)
		op(true, r[j], r[i], high)
		r[i], r[j] = low, high
	}
	pick := func(second bool, low, high uint8) U8 {
		if second {
			return U8(high)
		}
		return U8(low)
	}
	for i := 0; i < 8; i += 2 {
		mix(i, i+1, func(second bool, b, a, to VecVirtual) {
			if second {
				VUNPCKHPS(b, a, to)
			} else {
				VUNPCKLPS(b, a, to)
			}
		})
	}
	for _, i := range []int{0, 1, 4, 5} {
		mix(i, i+2, func(second bool, b, a, to VecVirtual) { VSHUFPS(pick(second, 0x44, 0xee), b, a, to) })
	}
	for i := range 4 {
		mix(i, i+4, func(second bool, b, a, to VecVirtual) { VPERM2F128(pick(second, 0x20, 0x31), b, a, to) })
	}
	for _, i := range []int{0, 2, 1, 3, 4, 6, 5, 7} {
		VMOVUPS(r[i], at(dst, 0))
		ADDQ(ldd, dst)
	}
	ADDQ(U8(32), src)
	DECQ(blocks)
	JG(LabelRef("loop"))
	end()
}

// spin writes a loop of twelve independent multiply-adds and nothing else: the core's peak, for benchmarks.
func spin(s isa) {
	TEXT("spin"+s.name, NOSPLIT, "func(rounds int)")
	rounds := number("rounds")
	factor := s.zero()
	var acc []VecVirtual
	for range 12 {
		acc = append(acc, s.zero())
	}
	Label("loop")
	for _, v := range acc {
		VFMADD231PS(factor, factor, v)
	}
	DECQ(rounds)
	JG(LabelRef("loop"))
	end()
}
