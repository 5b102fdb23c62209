package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

var tailMask Mem

// declareTailMask lays out eight set words and eight clear ones; a window on them masks an AVX2 tail.
func declareTailMask() {
	tailMask = GLOBL("tailMask", RODATA|NOPTR)
	for i := range 8 {
		word := U64(0)
		if i < 4 {
			word = math.MaxUint64
		}
		DATA(8*i, word)
	}
}

func (s isa) bits(b uint32) VecVirtual {
	r := GP32()
	x := XMM()
	MOVL(U32(b), r)
	VMOVD(r, x)
	return s.broadcast(x)
}

func (s isa) constant(f float32) VecVirtual { return s.bits(math.Float32bits(f)) }

func (s isa) scalar(name string) VecVirtual {
	address, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return s.broadcast(address.Addr)
}

// step computes one register of results from the slices that it loads by name.
type step func(load func(slice string) VecVirtual) VecVirtual

// mapKernel writes the loop of an element-wise kernel. The tail runs the same step under a mask.
func mapKernel(s isa, name string, prepare func() step) {
	begin(name+s.name, "func(dst, a, b []float32, s, t float32)")
	slices := map[string]Register{"dst": base("dst"), "a": base("a"), "b": base("b")}
	left := length("dst")
	i := GP64()
	place := func(slice string) Mem { return Mem{Base: slices[slice], Index: i, Scale: 4} }
	body := prepare()
	XORQ(i, i)
	loop := func(label, next string, regs int) {
		Label(label)
		CMPQ(left, U8(regs*s.width))
		JL(LabelRef(next))
		for j := range regs {
			load := func(slice string) VecVirtual { return s.load(place(slice).Offset(j * s.bytes())) }
			VMOVUPS(body(load), place("dst").Offset(j*s.bytes()))
		}
		ADDQ(U8(regs*s.width), i)
		SUBQ(U8(regs*s.width), left)
		JMP(LabelRef(label))
	}
	loop("fours", "ones", 4) // unrolled, since counting and branching cost as much as a simple step
	loop("ones", "tail", 1)
	Label("tail")
	TESTQ(left, left)
	JE(LabelRef("done"))
	if s.width == 16 {
		ones := GP64()
		mask := K()
		MOVQ(I32(-1), ones)
		BZHIQ(left, ones, ones)
		KMOVQ(ones, mask)
		VMOVUPS(body(func(slice string) VecVirtual {
			v := s.reg()
			VMOVUPS_Z(place(slice), mask, v)
			return v
		}), mask, place("dst"))
	} else {
		table := GP64()
		LEAQ(tailMask, table)
		NEGQ(left)
		mask := s.load(Mem{Base: table, Index: left, Scale: 4, Disp: 32})
		VMASKMOVPS(body(func(slice string) VecVirtual {
			v := s.reg()
			VMASKMOVPS(place(slice), mask, v)
			return v
		}), mask, place("dst"))
	}
	Label("done")
	end()
}

func arithmetic(s isa) {
	// Each step starts from a register of a, and leaves its result there.
	fromA := func(name string, scalars []string, op func(a VecVirtual, load func(string) VecVirtual, k []VecVirtual)) {
		mapKernel(s, name, func() step {
			var k []VecVirtual
			for _, scalar := range scalars {
				k = append(k, s.scalar(scalar))
			}
			return func(load func(string) VecVirtual) VecVirtual {
				a := load("a")
				op(a, load, k)
				return a
			}
		})
	}
	type loader = func(string) VecVirtual
	fromA("mul", nil, func(a VecVirtual, load loader, _ []VecVirtual) { VMULPS(load("b"), a, a) })
	fromA("div", nil, func(a VecVirtual, load loader, _ []VecVirtual) { VDIVPS(load("b"), a, a) })
	fromA("sqrt", nil, func(a VecVirtual, _ loader, _ []VecVirtual) { VSQRTPS(a, a) })
	fromA("mulAdd", nil, func(a VecVirtual, load loader, _ []VecVirtual) { VFMADD213PS(load("dst"), load("b"), a) })
	fromA("addScaled", []string{"s"}, func(a VecVirtual, load loader, k []VecVirtual) { VFMADD231PS(load("b"), k[0], a) })
	fromA("affine", []string{"s", "t"}, func(a VecVirtual, _ loader, k []VecVirtual) { VFMADD213PS(k[1], k[0], a) })
	fromA("clamp", []string{"s", "t"}, func(a VecVirtual, _ loader, k []VecVirtual) {
		VMAXPS(k[0], a, a)
		VMINPS(k[1], a, a)
	})
}

func gate() {
	mapKernel(avx2, "gate", func() step {
		const greaterThan = 0x1e
		threshold := avx2.scalar("s")
		return func(load func(string) VecVirtual) VecVirtual {
			a := load("a")
			b := load("b")
			VCMPPS(U8(greaterThan), threshold, b, b)
			VANDPS(b, a, a)
			return a
		}
	})
}

// reductions writes the kernels that fold a slice, of a length divisible by 16, to a number.
func reductions(s isa) {
	reduce := func(name string, start float32, fold func(...Op), take func(a, b Mem, acc VecVirtual)) {
		begin(name+s.name, "func(a, b []float32) float32")
		a := base("a")
		b := base("b")
		left := length("a")
		acc := []VecVirtual{s.constant(start), s.constant(start)}
		Label("loop")
		for i := range acc {
			take(at(a, i*s.bytes()), at(b, i*s.bytes()), acc[i])
		}
		ADDQ(U8(rowBytes), a)
		ADDQ(U8(rowBytes), b)
		SUBQ(U8(16), left)
		JG(LabelRef("loop"))
		fold(acc[1], acc[0], acc[0])
		returnFolded(acc[0], fold)
	}
	reduce("dot", 0, VADDPS, func(a, b Mem, acc VecVirtual) { VFMADD231PS(b, s.load(a), acc) })
	reduce("sum", 0, VADDPS, func(a, _ Mem, acc VecVirtual) { VADDPS(a, acc, acc) })
	reduce("max", float32(math.Inf(-1)), VMAXPS, func(a, _ Mem, acc VecVirtual) { VMAXPS(a, acc, acc) })
}

// squares writes the kernel that adds up the squares of a slice, of a length divisible by 64. It has more
// sums under way than dot, whose order of sums is that of the stored models.
func squares() {
	begin("squaresAVX2", "func(a, b []float32) float32")
	a := base("a")
	left := length("a")
	var sums []VecVirtual
	for range 8 {
		sums = append(sums, avx2.zero())
	}
	Label("loop")
	for i, sum := range sums {
		v := avx2.load(at(a, i*avx2.bytes()))
		VFMADD231PS(v, v, sum)
	}
	ADDQ(U32(4*rowBytes), a)
	SUBQ(U8(64), left)
	JG(LabelRef("loop"))
	for half := len(sums) / 2; half > 0; half /= 2 {
		for i := range half {
			VADDPS(sums[half+i], sums[i], sums[i])
		}
	}
	returnFolded(sums[0], VADDPS)
}

// returnFolded ends a kernel whose result is the fold of a register's values.
func returnFolded(v VecVirtual, fold func(...Op)) {
	low := v.AsX()
	high := XMM()
	VEXTRACTF128(U8(1), v, high)
	fold(high, low, low)
	for _, order := range []uint8{0x4e, 0xb1} {
		VPERMILPS(U8(order), low, high)
		fold(high, low, low)
	}
	VZEROUPPER()
	Store(low, ReturnIndex(0))
	RET()
}
