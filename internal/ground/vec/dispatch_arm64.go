//go:build !purego

package vec

// accelerated returns the NEON kernels, which every arm64 processor runs.
func accelerated() []kernels {
	return []kernels{{
		name:      "neon",
		addScaled: addScaledNEON, mul: mulNEON, div: divNEON, mulAdd: mulAddNEON, affine: affineNEON,
		clamp: clampNEON, gate: gateNEON, sqrt: sqrtNEON, exp: expNEON, log: logNEON, tanh: tanhNEON,
		dot: dotNEON, squares: dotNEON, sum: sumNEON, max: maxNEON,
		addOuter: addOuterNEON, addScaledOuter: addScaledOuterNEON,
		product: productNEON, transpose: transposeKernel(transposeNEON).blocksOf(4),
		butterflies: butterfliesNEON, untangle: untangleNEON,
		quantize: quantizeNEON, interleave: interleaveNEON, intProduct: intProductNEON,
	}}
}

func productNEON(c []float32, ldc int, a View, b []float32, ldb, m, k, n int, add bool) {
	sixes, tall := splitRows(m)
	tileKernel(tile6x16NEON).cover(6, 16, 0, sixes, 0, n, c, ldc, a, b, ldb, k, add)
	tileKernel(tile4x16NEON).cover(4, 16, sixes, tall, 0, n, c, ldc, a, b, ldb, k, add)
	tileKernel(tile1x64NEON).cover(1, 64, tall, m, 0, n&^63, c, ldc, a, b, ldb, k, add)
	tileKernel(tile1x16NEON).cover(1, 16, tall, m, n&^63, n, c, ldc, a, b, ldb, k, add)
}

func intProductNEON(p intProduct) {
	tall := p.rows &^ 3
	intKernel(ints4x16NEON).cover(4, 16, 0, tall, 0, p.columns, &p)
	intKernel(ints1x16NEON).cover(1, 16, tall, p.rows, 0, p.columns, &p)
}
