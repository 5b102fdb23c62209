package main

// butterflies writes one radix-2, decimation-in-frequency stage over rows of complex lanes.
func butterflies(a *assembler) {
	const top, end, twiddles, lastTwiddle, span, bottom, w r = 0, 1, 2, 3, 4, 5, 6
	const aRe, aIm, bRe, bIm, re, im, cos, sin v = 0, 4, 8, 12, 16, 20, 24, 25
	a.begin("butterflies", "(x, twiddles []float32)", 48)
	a.argument(top, "x_base+0")
	a.byteCount(end, "x_len+8")
	a.argument(twiddles, "twiddles_base+24")
	a.byteCount(span, "twiddles_len+32")
	a.add(end, end, top)
	a.add(lastTwiddle, twiddles, span)
	a.line("LSL $4, R%d", span) // two twiddle values stand for two rows
	a.label("group")
	a.copyPointer(w, twiddles)
	a.label("loop")
	a.add(bottom, top, span)
	a.load(cos, 1, w, 0)
	a.load(sin, 1, w, 4)
	a.load(aRe, 16, top, 0)
	a.load(aIm, 16, top, rowBytes)
	a.load(bRe, 16, bottom, 0)
	a.load(bIm, 16, bottom, rowBytes)
	for i := range v(4) {
		a.op("fsub", re+i, aRe+i, bRe+i)
		a.op("fsub", im+i, aIm+i, bIm+i)
		a.op("fadd", aRe+i, aRe+i, bRe+i)
		a.op("fadd", aIm+i, aIm+i, bIm+i)
		a.byLane("fmul", bRe+i, re+i, cos, 0)
		a.byLane("fmul", bIm+i, im+i, cos, 0)
		a.byLane("fmls", bRe+i, im+i, sin, 0)
		a.byLane("fmla", bIm+i, re+i, sin, 0)
	}
	a.store(aRe, 16, top, 0)
	a.store(aIm, 16, top, rowBytes)
	a.store(bRe, 16, bottom, 0)
	a.store(bIm, 16, bottom, rowBytes)
	a.advance(top, 2*rowBytes)
	a.advance(w, 8)
	a.whileBelow(w, lastTwiddle, "loop")
	a.add(top, top, span)
	a.whileBelow(top, end, "group")
	a.line("RET")
}

// untangle writes the kernel that turns a half-size complex transform into a real one, and back.
func untangle(a *assembler) {
	const dstRe, dstIm, stride, srcRe, srcIm, index, left, weights, place r = 0, 1, 2, 3, 4, 5, 6, 7, 8
	const aRe, aIm, bRe, bIm, re, im, w v = 0, 4, 8, 12, 16, 20, 24
	a.begin("untangle", "(dstRe, dstIm []float32, stride int, srcRe, srcIm []float32, index []int, weights []float32)", 152)
	a.argument(dstRe, "dstRe_base+0")
	a.argument(dstIm, "dstIm_base+24")
	a.byteCount(stride, "stride+48")
	a.argument(srcRe, "srcRe_base+56")
	a.argument(srcIm, "srcIm_base+80")
	a.argument(index, "index_base+104")
	a.argument(left, "index_len+112")
	a.argument(weights, "weights_base+128")
	a.label("loop")
	a.load(w, 4, weights, 0)
	for i, parts := range [][2]v{{aRe, aIm}, {bRe, bIm}} {
		a.line("MOVD %[3]d(R%[2]d), R%[1]d // ldr x%[1]d, [x%[2]d, #%[3]d]", place, index, 8*i)
		for part, src := range []r{srcRe, srcIm} {
			a.line("ADD R%[3]d<<2, R%[2]d, R%[1]d // add x%[1]d, x%[2]d, x%[3]d, lsl #2", scratch, src, place)
			a.load(parts[part], 16, scratch, 0)
		}
	}
	for i := range v(4) {
		a.byLane("fmul", re+i, aRe+i, w, 0)
		a.byLane("fmls", re+i, aIm+i, w, 1)
		a.byLane("fmla", re+i, bRe+i, w, 2)
		a.byLane("fmla", re+i, bIm+i, w, 3)
		a.byLane("fmul", im+i, aIm+i, w, 0)
		a.byLane("fmla", im+i, aRe+i, w, 1)
		a.byLane("fmls", im+i, bIm+i, w, 2)
		a.byLane("fmla", im+i, bRe+i, w, 3)
	}
	a.store(re, 16, dstRe, 0)
	a.store(im, 16, dstIm, 0)
	a.add(dstRe, dstRe, stride)
	a.add(dstIm, dstIm, stride)
	a.advance(index, 16)
	a.advance(weights, 16)
	a.countDown(left, 2, "GT", "loop")
	a.line("RET")
}
