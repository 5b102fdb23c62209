//go:build !purego

package vec

import "golang.org/x/sys/cpu"

// accelerated returns the sets of assembly kernels that this processor runs, slowest first.
func accelerated() []kernels {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	narrow := kernels{
		name:      "avx2",
		addScaled: addScaledAVX2, mul: mulAVX2, div: divAVX2, mulAdd: mulAddAVX2, affine: affineAVX2,
		clamp: clampAVX2, gate: gateAVX2, sqrt: sqrtAVX2, exp: expAVX2, log: logAVX2, tanh: tanhAVX2,
		dot: dotAVX2, squares: squaresAVX2, sum: sumAVX2, max: maxAVX2,
		addOuter: addOuterAVX2, addScaledOuter: addScaledOuterAVX2,
		product: productAVX2, transpose: transposeKernel(transposeAVX2).blocksOf(8),
		butterflies: butterfliesAVX2, untangle: untangleAVX2, recur: recurAVX2,
		quantize: quantizeAVX2, interleave: interleaveAVX2, intProduct: intProductAVX2,
	}
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ || !cpu.X86.HasAVX512BW || !cpu.X86.HasAVX512VL || !cpu.X86.HasBMI2 {
		return []kernels{narrow}
	}
	wide := narrow
	wide.name, wide.product = "avx512", productAVX512
	wide.exp, wide.log = expAVX512, logAVX512
	wide.addScaled, wide.affine, wide.clamp = addScaledAVX512, affineAVX512, clampAVX512
	wide.mul, wide.mulAdd = mulAVX512, mulAddAVX512
	wide.div, wide.sqrt = divAVX512, sqrtAVX512
	wide.quantize = quantizeAVX512
	wide.tanh = tanhAVX512
	wide.recur = recurAVX512
	wide.addOuter = addOuterAVX512
	wide.addScaledOuter = addScaledOuterAVX512
	wide.butterflies = butterfliesAVX512
	wide.untangle = untangleAVX512
	if cpu.X86.HasAVX512VNNI {
		wide.name = "avx512+vnni"
		wide.intProduct = intProductVNNI
	}
	return []kernels{narrow, wide}
}

func productAVX2(c []float32, ldc int, a View, b []float32, ldb, m, k, n int, add bool) {
	sixes, tall := splitRows(m)
	wide := n &^ 31
	tileKernel(tile6x16AVX2).cover(6, 16, 0, sixes, 0, n, c, ldc, a, b, ldb, k, add)
	tileKernel(tile4x16AVX2).cover(4, 16, sixes, tall, 0, n, c, ldc, a, b, ldb, k, add)
	tileKernel(tile1x64AVX2).cover(1, 64, tall, m, 0, n&^63, c, ldc, a, b, ldb, k, add)
	tileKernel(tile1x32AVX2).cover(1, 32, tall, m, n&^63, wide, c, ldc, a, b, ldb, k, add)
	tileKernel(tile1x16AVX2).cover(1, 16, tall, m, wide, n, c, ldc, a, b, ldb, k, add)
}

func productAVX512(c []float32, ldc int, a View, b []float32, ldb, m, k, n int, add bool) {
	tall, wide := m&^7, n&^31
	tileKernel(tile8x32AVX512).cover(8, 32, 0, tall, 0, wide, c, ldc, a, b, ldb, k, add)
	tileKernel(tile8x16AVX512).cover(8, 16, 0, tall, wide, n, c, ldc, a, b, ldb, k, add)
	tileKernel(tile1x64AVX512).cover(1, 64, tall, m, 0, n&^63, c, ldc, a, b, ldb, k, add)
	tileKernel(tile1x32AVX512).cover(1, 32, tall, m, n&^63, wide, c, ldc, a, b, ldb, k, add)
	tileKernel(tile1x16AVX512).cover(1, 16, tall, m, wide, n, c, ldc, a, b, ldb, k, add)
}

func intProductAVX2(p intProduct) { coverAVX2(&p, 0) }

// coverAVX2 works out the rows from top on.
func coverAVX2(p *intProduct, top int) {
	tall := top + (p.rows-top)&^3
	fours, wide := intKernel(ints4x16AVX2), 0
	if p.xPair == 1 && p.weightsPair == Lanes && p.pairs%4 == 0 { // as in a Dense
		fours, wide = dense4x16AVX2, p.columns&^63
		intKernel(dense1x64AVX2).cover(1, 64, tall, p.rows, 0, wide, p)
	}
	fours.cover(4, 16, top, tall, 0, p.columns, p)
	intKernel(ints1x16AVX2).cover(1, 16, tall, p.rows, wide, p.columns, p)
}

func intProductVNNI(p intProduct) {
	tall, wide := p.rows&^7, p.columns&^31
	intKernel(ints8x32VNNI).cover(8, 32, 0, tall, 0, wide, &p)
	intKernel(ints8x16VNNI).cover(8, 16, 0, tall, wide, p.columns, &p)
	coverAVX2(&p, tall)
}
