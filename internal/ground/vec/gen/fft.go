package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// butterflies writes one radix-2, decimation-in-frequency stage over rows of complex lanes.
func butterflies(s isa) {
	begin("butterflies"+s.name, "func(x, twiddles []float32)")
	x := base("x")
	stop := length("x")
	twiddles := base("twiddles")
	span := length("twiddles")
	LEAQ(Mem{Base: x, Index: stop, Scale: 4}, stop)
	lastTwiddle := GP64()
	LEAQ(Mem{Base: twiddles, Index: span, Scale: 4}, lastTwiddle)
	SHLQ(U8(6), span) // two twiddle values stand for two rows
	Label("group")
	w := clone(twiddles)
	Label("pair")
	cos := s.broadcast(at(w, 0))
	sin := s.broadcast(at(w, 4))
	for offset := 0; offset < rowBytes; offset += s.bytes() {
		var difference [2]VecVirtual
		for part := range difference {
			top := at(x, offset+part*rowBytes)
			a := s.load(top)
			b := s.load(top.Idx(span, 1))
			difference[part] = s.reg()
			VSUBPS(b, a, difference[part])
			VADDPS(b, a, a)
			VMOVUPS(a, top)
		}
		re := s.reg()
		im := s.reg()
		VMULPS(cos, difference[0], re)
		VMULPS(cos, difference[1], im)
		VFNMADD231PS(sin, difference[1], re)
		VFMADD231PS(sin, difference[0], im)
		VMOVUPS(re, at(x, offset).Idx(span, 1))
		VMOVUPS(im, at(x, offset+rowBytes).Idx(span, 1))
	}
	ADDQ(U32(2*rowBytes), x)
	ADDQ(U8(8), w)
	CMPQ(w, lastTwiddle)
	JB(LabelRef("pair"))
	ADDQ(span, x)
	CMPQ(x, stop)
	JB(LabelRef("group"))
	end()
}

// untangle writes the kernel that turns a half-size complex transform into a real one, and back.
func untangle(s isa) {
	begin("untangle"+s.name, "func(dstRe, dstIm []float32, stride int, srcRe, srcIm []float32, index []int, weights []float32)")
	dst := [2]Register{base("dstRe"), base("dstIm")}
	stride := byteCount("stride")
	src := [2]Register{base("srcRe"), base("srcIm")}
	index := base("index")
	left := length("index")
	weights := base("weights")
	Label("loop")
	p := GP64()
	q := GP64()
	MOVQ(at(index, 0), p)
	MOVQ(at(index, 8), q)
	var w [4]VecVirtual
	for i := range w {
		w[i] = s.broadcast(at(weights, 4*i))
	}
	for offset := 0; offset < rowBytes; offset += s.bytes() {
		aRe := s.load(at(src[0], offset).Idx(p, 4))
		aIm := s.load(at(src[1], offset).Idx(p, 4))
		bRe := s.load(at(src[0], offset).Idx(q, 4))
		bIm := s.load(at(src[1], offset).Idx(q, 4))
		re := s.reg()
		im := s.reg()
		VMULPS(w[0], aRe, re)
		VFNMADD231PS(w[1], aIm, re)
		VFMADD231PS(w[2], bRe, re)
		VFMADD231PS(w[3], bIm, re)
		VMULPS(w[0], aIm, im)
		VFMADD231PS(w[1], aRe, im)
		VFNMADD231PS(w[2], bIm, im)
		VFMADD231PS(w[3], bRe, im)
		VMOVUPS(re, at(dst[0], offset))
		VMOVUPS(im, at(dst[1], offset))
	}
	ADDQ(stride, dst[0])
	ADDQ(stride, dst[1])
	ADDQ(U8(16), index)
	ADDQ(U8(16), weights)
	SUBQ(U8(2), left)
	JG(LabelRef("loop"))
	end()
}
