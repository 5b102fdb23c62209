package frames

import (
	"fmt"
	"slices"
	"testing"
)

func TestRowsKnowTheirColumns(t *testing.T) {
	var rows Rows
	rows.Append(Rows{Of([]float32{0, 1, 2, 3, 10, 11, 12, 13, 20, 21, 22, 23}, 4), 2})
	rows.Drop(1)
	last := rows.Span(1, 2)
	if got := fmt.Sprint(rows.Len(), last.LogBands(0), *last.Energy(0), last.Detail(0), rows.Mean([]int{0, 1})); got != "2 [20 21] 22 [23] [15 16 17 18]" {
		t.Error(got)
	}
	defer func() {
		if recover() == nil {
			t.Error("rows of another width are appended")
		}
	}()
	rows.Append(RowsOf([]float32{1, 2, 3}, 2))
}

func TestQueueGivesRowsBackInOrder(t *testing.T) {
	var q RowQueue
	q.Push(Of([]float32{1, 2, 3, 4, 5, 6}, 2))
	got := slices.Clone(q.Take(1).Data)
	got = append(got, q.Take(1).Data...)
	q.Push(Of([]float32{7, 8}, 2))
	if q.Len() != 2 {
		t.Errorf("%d rows wait", q.Len())
	}
	got = append(got, q.Take(2).Data...)
	if !slices.Equal(got, []float32{1, 2, 3, 4, 5, 6, 7, 8}) {
		t.Errorf("%v", got)
	}
}

func TestWindowsCoverEveryFrameOnceForAnyWorkers(t *testing.T) {
	for _, total := range []int{0, 1, 10, 12, 13, 100} {
		var first []Window
		for _, workers := range []int{0, 2, 99} {
			cuts := Windows{Length: 10, Overlap: 2, Rest: 3, Workers: workers}
			var all []Window
			done := 0
			for come := range total + 1 {
				for next := cuts.Next(come-done, come == total); next != nil; next = cuts.Next(come-done, come == total) {
					start := done
					for _, w := range next {
						if start+w.From != done || w.To-w.From >= 13 {
							t.Fatalf("%d frames, %d workers: %v after %d", total, workers, w, done)
						}
						all = append(all, Window{start + w.From, start + w.To, w.Own})
						done += w.Own
					}
				}
			}
			if first == nil {
				first = all
			}
			if done != total || !slices.Equal(all, first) {
				t.Errorf("%d frames, %d workers: %v, and with one %v", total, workers, all, first)
			}
		}
	}
}
