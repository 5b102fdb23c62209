package vec

// View is a matrix whose element (i, j) is Data[i·RowStep + j·ColStep].
type View struct {
	Data             []float32
	RowStep, ColStep int
}

// Rows views row-major data.
func Rows(data []float32, stride int) View { return View{data, stride, 1} }

// Columns views row-major data as its transpose.
func Columns(data []float32, stride int) View { return View{data, 1, stride} }

// Product sets c = a·b, for a of m×k and row-major b of k×n. n is a multiple of [Lanes].
func Product(c []float32, ldc int, a View, b []float32, ldb, m, k, n int) {
	product(c, ldc, a, b, ldb, m, k, n, false)
}

// AddProduct is like [Product], and sets c += a·b.
func AddProduct(c []float32, ldc int, a View, b []float32, ldb, m, k, n int) {
	product(c, ldc, a, b, ldb, m, k, n, true)
}

func product(c []float32, ldc int, a View, b []float32, ldb, m, k, n int, add bool) {
	if m == 0 || n == 0 {
		return
	}
	if n%Lanes != 0 || k < 1 {
		panic("vec: bad matrix size")
	}
	_, _, _ = c[(m-1)*ldc+n-1], a.Data[(m-1)*a.RowStep+(k-1)*a.ColStep], b[(k-1)*ldb+n-1]
	active.product(c, ldc, a, b, ldb, m, k, n, add)
}

// Transpose sets dst[j·ldd + i] = src[i·lds + j] for i < rows and j < cols.
func Transpose(dst []float32, ldd int, src []float32, lds, rows, cols int) {
	if rows == 0 || cols == 0 {
		return
	}
	_, _ = dst[(cols-1)*ldd+rows-1], src[(rows-1)*lds+cols-1]
	active.transpose(dst, ldd, src, lds, rows, cols)
}

// Triangle returns the size of a packed symmetric n×n matrix: its lower triangle, row by row.
func Triangle(n int) int { return n * (n + 1) / 2 }

// Packed returns the place of element (i, j) in a packed symmetric matrix.
func Packed(i, j int) int { return Triangle(max(i, j)) + min(i, j) }

// AddOuter sets dst(i, j) += u(i)·v(j) in a batch of packed matrices; u gives their size.
func AddOuter(dst, u, v []float32) {
	active.addOuter(dst[:Triangle(len(u)/Lanes)*Lanes], nil, u[:len(u):len(u)], v[:len(u)])
}

// AddScaledOuter sets dst(i, j) += a(i, j)·u(i)·v(j) in a batch of packed matrices.
func AddScaledOuter(dst, a, u, v []float32) {
	n := Triangle(len(u)/Lanes) * Lanes
	active.addScaledOuter(dst[:n], a[:n], u, v[:len(u)])
}

// Broadcast sets every lane of row i of dst to x[i].
func Broadcast(dst, x []float32) {
	for i, v := range x {
		row := At(dst, i)
		row[0], row[1], row[2], row[3] = v, v, v, v
		*(*[4]float32)(row[4:]) = [4]float32(row[:4])
		*(*[8]float32)(row[8:]) = [8]float32(row[:8])
	}
}

// Sweep applies the sweep operator to the first n pivots of a batch of packed (n+1)×(n+1) matrices:
//
//	⎡Σ  μ⎤     ⎡−Σ⁻¹   Σ⁻¹μ     ⎤
//	⎣μᵀ c⎦  →  ⎣μᵀΣ⁻¹  c − μᵀΣ⁻¹μ⎦
//
// and sets logDet to ln |Σ|. It is the Cholesky elimination and both substitutions in one loop.
// Pivots are raised to minPivot. The scratch space needs 2n+2 rows.
func Sweep(a []float32, n int, minPivot float32, logDet, scratch []float32) {
	size := (n + 1) * Lanes
	column, scaled := scratch[:size], scratch[size:2*size]
	clear(logDet)
	for k := range n {
		for i := range n + 1 {
			*At(column, i) = *At(a, Packed(i, k))
		}
		pivot := At(column, k)
		Floor(pivot[:], pivot[:], minPivot)
		for i := range n + 1 {
			*At(scaled, i) = *pivot
		}
		Log(pivot[:], pivot[:])
		Add(logDet, logDet, pivot[:])
		Fill(pivot[:], -1)
		Div(scaled, column, scaled)
		Affine(column, column, -1, 0)
		AddOuter(a, column, scaled)
		for i := range n + 1 {
			*At(a, Packed(i, k)) = *At(scaled, i)
		}
	}
}
