package vec

// Banded is a matrix whose rows are zero but for a short run each, as a filterbank's are.
type Banded struct {
	data  []float32
	cols  int
	tiles []bandTile
}

// bandTile is a few rows, and the columns in which any of them is not zero.
type bandTile struct{ row, rows, col, cols int }

// NewBanded takes a row-major matrix, which must not change.
func NewBanded(data []float32, cols int) Banded {
	const tileRows = 8 // whole tiles of every set of kernels
	m := Banded{data: data, cols: cols}
	for row, rows := 0, len(data)/cols; row < rows; row += tileRows {
		height := min(tileRows, rows-row)
		first, last := cols-1, 0
		for i, v := range data[row*cols:][:height*cols] {
			if v != 0 {
				first = min(first, i%cols)
				last = max(last, i%cols)
			}
		}
		m.tiles = append(m.tiles, bandTile{row, height, first, max(last-first+1, 1)})
	}
	return m
}

// Apply sets a batch dst to the matrix times the batch x.
func (m Banded) Apply(dst, x []float32) {
	for _, t := range m.tiles {
		Product(dst[t.row*Lanes:], Lanes, Rows(m.data[t.row*m.cols+t.col:], m.cols), x[t.col*Lanes:], Lanes, t.rows, t.cols, Lanes)
	}
}
