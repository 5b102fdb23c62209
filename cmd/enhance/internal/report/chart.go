package report

import (
	"fmt"
	"math"
	"strings"
)

// chart is drawn in a box of 100 by 100 that stretches to any width. Its labels are HTML beside the
// drawing, so that they stay readable on a phone.
type chart struct {
	Title, XName string
	Wide, Filled bool
	Path         string
	XTicks       []tick
	YTicks       []tick
}

type tick struct {
	At    float64 // percent, from the left or the top
	Label string
}

type axis struct{ low, high, step float64 }

// newAxis covers the values, and at least a span, in about so many round steps.
func newAxis(values []float64, span float64, steps int) axis {
	low := math.Inf(1)
	high := math.Inf(-1)
	for _, v := range values {
		if !math.IsNaN(v) {
			low = min(low, v)
			high = max(high, v)
		}
	}
	if low > high {
		low, high = 0, 0
	}
	if missing := span - (high - low); missing > 0 {
		low, high = low-missing/2, high+missing/2
	}
	rough := (high - low) / float64(steps)
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{2, 2.5, 2} {
		if step < rough {
			step *= factor
		}
	}
	return axis{math.Floor(low/step) * step, math.Ceil(high/step) * step, step}
}

func (a axis) place(v float64) float64 { return math.Round(1e4*(v-a.low)/(a.high-a.low)) / 100 }

func (a axis) ticks(flip bool) (ticks []tick) {
	for i := math.Ceil(a.low/a.step - 1e-9); i*a.step <= a.high+1e-9; i++ {
		t := tick{a.place(i * a.step), fmt.Sprintf("%.6g", i*a.step+0)}
		if flip {
			t.At = 100 - t.At
		}
		ticks = append(ticks, t)
	}
	return ticks
}

// line draws y against x, with a gap wherever y is NaN.
func line(title, xName string, x, y []float64, horizontal, vertical axis) chart {
	var path strings.Builder
	pen := 'M'
	for i, v := range y {
		if math.IsNaN(v) {
			pen = 'M'
			continue
		}
		fmt.Fprintf(&path, "%c%g %.2f", pen, horizontal.place(x[i]), 100-vertical.place(v))
		pen = 'L'
	}
	return chart{Title: title, XName: xName, Path: path.String(), XTicks: horizontal.ticks(false), YTicks: vertical.ticks(true)}
}

// histogram counts values in bins of a width.
func histogram(title, xName string, values []float64, width float64) chart {
	horizontal := newAxis(values, 10*width, 6)
	counts := make([]float64, int(math.Ceil((horizontal.high-horizontal.low)/width)))
	for _, v := range values {
		counts[min(int((v-horizontal.low)/width), len(counts)-1)]++
	}
	var x, y []float64
	for i, count := range counts {
		left := horizontal.low + float64(i)*width
		x = append(x, left+width/20, left+width/20, left+width*0.95, left+width*0.95)
		y = append(y, 0, count, count, 0)
	}
	c := line(title, xName, x, y, horizontal, newAxis(append(counts, 0, 4), 0, 4))
	c.Wide, c.Filled = true, true
	return c
}
