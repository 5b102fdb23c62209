// Command plot draws word error rate against SNR, for scripts/results.sh.
//
//	plot OUT.svg NAME SCORES [NAME SCORES]...
//
// SCORES is the yardstick's JSON for conditions named snr0, snr5 and so on to snr25.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

func main() {
	if len(os.Args) < 4 || len(os.Args)%2 != 0 {
		log.Fatal("usage: plot OUT.svg NAME SCORES [NAME SCORES]...")
	}
	if err := draw(os.Args[1], os.Args[2:]); err != nil {
		log.Fatal(err)
	}
}

func draw(out string, systems []string) error {
	var lines []any
	for system := range slices.Chunk(systems, 2) {
		text, err := os.ReadFile(system[1])
		if err != nil {
			return err
		}
		var scores map[string]float64
		if err := json.Unmarshal(text, &scores); err != nil {
			return fmt.Errorf("%s: %w", system[1], err)
		}
		var points plotter.XYs
		for snr := 0; snr <= 25; snr += 5 {
			points = append(points, plotter.XY{X: float64(snr), Y: scores[fmt.Sprint("snr", snr)]})
		}
		lines = append(lines, system[0], points)
	}
	p := plot.New()
	p.Add(plotter.NewGrid())
	if err := plotutil.AddLinePoints(p, lines...); err != nil {
		return err
	}
	p.X.Label.Text = "SNR, dB"
	p.Y.Label.Text = "word error rate, %"
	p.Legend.Top = true
	p.Y.Min = 0
	p.Y.Max = 100
	return p.Save(16*vg.Centimeter, 9*vg.Centimeter, out)
}
