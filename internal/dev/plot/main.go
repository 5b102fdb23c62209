// Command plot draws the lines of the docs' figures.
//
//	plot OUT.svg X-LABEL Y-LABEL < POINTS
//
// A point is "line,x,y", or with its interval "line,x,y,low,high".
package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: plot OUT.svg X-LABEL Y-LABEL < POINTS")
	}
	lines, err := read(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	if err := draw(os.Args[1], os.Args[2], os.Args[3], lines); err != nil {
		log.Fatal(err)
	}
}

type line struct {
	name string
	plotter.XYs
	plotter.YErrors
}

func read(source io.Reader) (lines []*line, err error) {
	records, err := csv.NewReader(source).ReadAll()
	if err != nil {
		return nil, err
	}
	for _, record := range records {
		at := slices.IndexFunc(lines, func(l *line) bool { return l.name == record[0] })
		if at < 0 {
			at = len(lines)
			lines = append(lines, &line{name: record[0]})
		}
		if err := lines[at].add(record[1:]); err != nil {
			return nil, fmt.Errorf("%q: %w", record, err)
		}
	}
	return lines, nil
}

func (l *line) add(fields []string) error {
	if len(fields) != 2 && len(fields) != 4 {
		return fmt.Errorf("a point has 2 or 4 numbers, not %d", len(fields))
	}
	var numbers []float64
	for _, field := range fields {
		number, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return err
		}
		numbers = append(numbers, number)
	}
	x, y, interval := numbers[0], numbers[1], numbers[2:]
	l.XYs = append(l.XYs, plotter.XY{X: x, Y: y})
	if len(interval) > 0 {
		l.YErrors = append(l.YErrors, struct{ Low, High float64 }{y - interval[0], interval[1] - y})
	}
	return nil
}

func draw(out, xLabel, yLabel string, lines []*line) error {
	p := plot.New()
	p.Add(plotter.NewGrid())
	var named []any
	var barred []interface {
		plotter.XYer
		plotter.YErrorer
	}
	for _, l := range lines {
		named = append(named, l.name, l.XYs)
		if len(l.YErrors) > 0 {
			barred = append(barred, l)
		}
	}
	if err := plotutil.AddLinePoints(p, named...); err != nil {
		return err
	}
	if err := plotutil.AddYErrorBars(p, barred...); err != nil {
		return err
	}
	p.X.Label.Text = xLabel
	p.Y.Label.Text = yLabel
	p.Legend.Top = true
	p.Legend.Left = true // the words then follow their lines, in any font
	p.Y.Min = min(p.Y.Min, 0)
	const legendRoom = 0.25
	p.Y.Max += legendRoom * (p.Y.Max - p.Y.Min)
	return p.Save(16*vg.Centimeter, 9*vg.Centimeter, out)
}
