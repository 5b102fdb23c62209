package frames

import "slices"

// Queue holds frames back, until what they wait for has come. The zero value is empty.
type Queue[T any] struct {
	values []T
	taken  int // values at the start that have been given out
}

// Reset empties the queue, and keeps its storage.
func (q *Queue[T]) Reset() { q.values, q.taken = q.values[:0], 0 }

// Len returns how many values wait.
func (q *Queue[T]) Len() int { return len(q.values) - q.taken }

// Extend adds n values of no particular content, and returns them to be set.
func (q *Queue[T]) Extend(n int) []T {
	if q.taken > 0 {
		q.values = slices.Delete(q.values, 0, q.taken)
		q.taken = 0
	}
	start := len(q.values)
	q.values = slices.Grow(q.values, n)[:start+n]
	return q.values[start:]
}

// Push adds a copy of the values.
func (q *Queue[T]) Push(values []T) { copy(q.Extend(len(values)), values) }

// Repeat adds a value n times.
func (q *Queue[T]) Repeat(value T, n int) {
	added := q.Extend(n)
	for i := range added {
		added[i] = value
	}
}

// Take removes the n values that have waited longest. They may be changed, and are valid until more are added.
func (q *Queue[T]) Take(n int) []T {
	q.taken += n
	return q.values[q.taken-n : q.taken : len(q.values)]
}

// RowQueue is a [Queue] of rows of one width.
type RowQueue struct {
	queue Queue[float32]
	width int
}

// Reset is as for a [Queue].
func (q *RowQueue) Reset() { q.queue.Reset() }

// Len returns how many rows wait.
func (q *RowQueue) Len() int { return q.queue.Len() / max(q.width, 1) }

// Extend is as for a [Queue].
func (q *RowQueue) Extend(n, width int) Matrix {
	q.width = width
	return Matrix{q.queue.Extend(n * width), width}
}

// Push is as for a [Queue].
func (q *RowQueue) Push(rows Matrix) { copy(q.Extend(rows.Len(), rows.Width).Data, rows.Data) }

// Take is as for a [Queue].
func (q *RowQueue) Take(n int) Matrix { return Matrix{q.queue.Take(n * q.width), q.width} }
