//go:build (amd64 || arm64) && !purego

package vec

type tileKernel func(c *float32, ldc int, a *float32, aRow, aCol int, b *float32, ldb, k int, add bool)

// cover tiles rows [top, bottom) and columns [left, right) of a product. Whichever of a and b is the
// larger is gone through once, while the other stays in the cache.
func (tile tileKernel) cover(height, width, top, bottom, left, right int, c []float32, ldc int, a View, b []float32, ldb, k int, add bool) {
	const cachedValues = 6 << 10 // three quarters of the smallest first-level cache
	step := bottom - top
	if k*(right-left) <= cachedValues {
		step = height
	}
	for first := top; first < bottom; first += step {
		for j := left; j < right; j += width {
			for i := first; i < first+step; i += height {
				tile(&c[i*ldc+j], ldc, &a.Data[i*a.RowStep], a.RowStep, a.ColStep, &b[j], ldb, k, add)
			}
		}
	}
}

// splitRows gives m rows to tiles of six up to sixes, and of four up to tall, and leaves as few as it can.
func splitRows(m int) (sixes, tall int) {
	sixes = m / 6 * 6
	if sixes > 0 && (m-sixes)&2 != 0 {
		sixes -= 6
	}
	return sixes, sixes + (m-sixes)&^3
}

// transposeKernel transposes a row of square blocks.
type transposeKernel func(dst *float32, ldd int, src *float32, lds, blocks int)

// blocksOf returns a transposition of any size. It covers a ragged edge with blocks that overlap their neighbours.
func (kernel transposeKernel) blocksOf(size int) func(dst []float32, ldd int, src []float32, lds, rows, cols int) {
	return func(dst []float32, ldd int, src []float32, lds, rows, cols int) {
		if rows < size || cols < size {
			transposeGo(dst, ldd, src, lds, rows, cols)
			return
		}
		blocks, ragged := cols/size, cols%size != 0
		for next := 0; next < rows; next += size {
			i := min(next, rows-size)
			kernel(&dst[i], ldd, &src[i*lds], lds, blocks)
			if j := cols - size; ragged {
				kernel(&dst[j*ldd+i], ldd, &src[i*lds+j], lds, 1)
			}
		}
	}
}

// intKernel works out a column of tiles of an [intProduct], whose steps it takes.
type intKernel func(dst *float32, dstStep int, base *float32, baseStep int, x *int16, xRow, xPair int,
	weights *int16, weightsPair, weightsPanel, pairs, tiles int, factor float32)

// cover tiles rows [top, bottom) and columns [left, right).
func (kernel intKernel) cover(height, width, top, bottom, left, right int, p *intProduct) {
	for j := left; j < right && top < bottom; j += width {
		kernel(&p.dst[top*p.columns+j], p.columns, &p.base[top*p.baseStep+j], p.baseStep, &p.x[2*top*p.xRow], p.xRow, p.xPair,
			&p.weights[2*j/Lanes*p.weightsPanel], p.weightsPair, p.weightsPanel, p.pairs, (bottom-top)/height, p.factor)
	}
}
