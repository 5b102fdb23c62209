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
		clamp: clampAVX2, gate: gateAVX2, sqrt: sqrtAVX2, exp: expAVX2, log: logAVX2,
		dot: dotAVX2, sum: sumAVX2, max: maxAVX2,
		addOuter: addOuterAVX2, addScaledOuter: addScaledOuterAVX2,
		product: productAVX2, transpose: transposeBlocks,
		butterflies: butterfliesAVX2, untangle: untangleAVX2,
	}
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ || !cpu.X86.HasAVX512BW || !cpu.X86.HasAVX512VL || !cpu.X86.HasBMI2 {
		return []kernels{narrow}
	}
	wide := narrow
	wide.name, wide.product = "avx512", productAVX512
	wide.exp, wide.log = expAVX512, logAVX512
	wide.addOuter = addOuterAVX512
	wide.addScaledOuter = addScaledOuterAVX512
	wide.butterflies = butterfliesAVX512
	wide.untangle = untangleAVX512
	return []kernels{narrow, wide}
}

type tileKernel func(c *float32, ldc int, a *float32, aRow, aCol int, b *float32, ldb, k int, add bool)

// cover tiles rows [top, bottom) and columns [left, right) of a product, a column of tiles at a time.
func (tile tileKernel) cover(height, width, top, bottom, left, right int, c []float32, ldc int, a View, b []float32, ldb, k int, add bool) {
	for j := left; j < right; j += width {
		for i := top; i < bottom; i += height {
			tile(&c[i*ldc+j], ldc, &a.Data[i*a.RowStep], a.RowStep, a.ColStep, &b[j], ldb, k, add)
		}
	}
}

func productAVX2(c []float32, ldc int, a View, b []float32, ldb, m, k, n int, add bool) {
	tall, wide := m&^3, n&^31
	tileKernel(tile4x16AVX2).cover(4, 16, 0, tall, 0, n, c, ldc, a, b, ldb, k, add)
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

// transposeBlocks covers a ragged edge with blocks that overlap their neighbours.
func transposeBlocks(dst []float32, ldd int, src []float32, lds, rows, cols int) {
	if rows < 8 || cols < 8 {
		transposeGo(dst, ldd, src, lds, rows, cols)
		return
	}
	for next := 0; next < rows; next += 8 {
		i := min(next, rows-8)
		transposeAVX2(&dst[i], ldd, &src[i*lds], lds, cols/8)
		if j := cols - 8; j%8 != 0 {
			transposeAVX2(&dst[j*ldd+i], ldd, &src[i*lds+j], lds, 1)
		}
	}
}
