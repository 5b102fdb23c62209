// Package frames holds matrices that know their width: a row for each frame of a recording.
package frames

import "github.com/vts-speech/enhance/internal/ground/vec"

// Matrix is rows of Width values, one after another. Like a slice, it is a view of its storage.
type Matrix struct {
	Data  []float32
	Width int
}

// Of views data as rows. Public functions have checked their callers' sizes, so a broken row is a
// programming error, and panics.
func Of(data []float32, width int) Matrix {
	if len(data)%width != 0 {
		panic("frames: the values are not whole rows")
	}
	return Matrix{data, width}
}

// New returns n rows of zeros.
func New(n, width int) Matrix { return Matrix{make([]float32, n*width), width} }

// Len returns the number of rows.
func (m Matrix) Len() int { return len(m.Data) / max(m.Width, 1) }

// Row returns row t.
func (m Matrix) Row(t int) []float32 { return m.Data[t*m.Width:][:m.Width] }

// Span returns rows from to to, the last not included.
func (m Matrix) Span(from, to int) Matrix { return Matrix{m.Data[from*m.Width : to*m.Width], m.Width} }

// Mean returns the mean of the listed rows.
func (m Matrix) Mean(list []int) []float32 {
	mean := make([]float32, m.Width)
	for _, t := range list {
		vec.AddScaled(mean, mean, 1/float32(len(list)), m.Row(t))
	}
	return mean
}

// Resize makes m n rows of a width, of no particular content, in its old storage if they fit.
func (m *Matrix) Resize(n, width int) { *m = Matrix{vec.Resize(m.Data, n*width), width} }

// Zero is like [Matrix.Resize], and clears the rows.
func (m *Matrix) Zero(n, width int) { *m = Matrix{vec.Zeroed(m.Data, n*width), width} }

// Set makes m a copy of other.
func (m *Matrix) Set(other Matrix) { *m = Matrix{append(m.Data[:0], other.Data...), other.Width} }

// Append adds a copy of other's rows. An empty m takes their width.
func (m *Matrix) Append(other Matrix) {
	if len(m.Data) > 0 && other.Width != m.Width {
		panic("frames: rows of another width")
	}
	copy(m.Extend(other.Len(), other.Width).Data, other.Data)
}

// Extend adds n rows of no particular content, and returns them.
func (m *Matrix) Extend(n, width int) Matrix {
	start := len(m.Data)
	*m = Matrix{vec.Reserve(m.Data, n*width)[:start+n*width], width}
	return Matrix{m.Data[start:], width}
}

// Grow is like [Matrix.Extend], and clears the rows.
func (m *Matrix) Grow(n, width int) Matrix {
	added := m.Extend(n, width)
	clear(added.Data)
	return added
}

// Drop removes the first n rows, and keeps the storage.
func (m *Matrix) Drop(n int) { m.Data = vec.Drop(m.Data, n*m.Width) }

// Clear removes all rows, and keeps the storage.
func (m *Matrix) Clear() { m.Data = m.Data[:0] }

// Rows is what an analyzer gives: in each row so many log bands, the frame's log energy, and then
// any detail of the spectrum.
type Rows struct {
	Matrix
	Bands int
}

// RowWidth returns the width of rows of so many bands, without detail.
func RowWidth(bands int) int { return bands + 1 }

// RowsOf views data as rows without detail.
func RowsOf(data []float32, bands int) Rows { return Rows{Of(data, RowWidth(bands)), bands} }

// LogBands returns the bands of row t.
func (r Rows) LogBands(t int) []float32 { return r.Row(t)[:r.Bands] }

// Energy returns the place of row t's log energy.
func (r Rows) Energy(t int) *float32 { return &r.Row(t)[r.Bands] }

// Detail returns what follows the energy in row t.
func (r Rows) Detail(t int) []float32 { return r.Row(t)[RowWidth(r.Bands):] }

// Tail returns the last n values of row t, where a second filterbank stands.
func (r Rows) Tail(t, n int) []float32 { return r.Row(t)[r.Width-n:] }

// Span is as for a [Matrix].
func (r Rows) Span(from, to int) Rows { return Rows{r.Matrix.Span(from, to), r.Bands} }

// Append is as for a [Matrix].
func (r *Rows) Append(other Rows) {
	r.Matrix.Append(other.Matrix)
	r.Bands = other.Bands
}
