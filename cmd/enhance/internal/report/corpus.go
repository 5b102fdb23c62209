package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
)

const (
	worstFiles = 20
	maxRows    = 1000
)

// Corpus writes the page about a run's records. listen gives the audio of the most changed.
func Corpus(out io.Writer, name string, records []corpus.Record, listen Listener) error {
	failures := table{Title: "Failures", Columns: []string{"File", "Cause"}}
	warned := table{Title: "Warnings", Columns: []string{"File", "Warning"}}
	var measured []corpus.Record
	var seconds float64
	for _, r := range records {
		if r.Failed() {
			failures.Rows = append(failures.Rows, []string{cmp.Or(r.Input, r.ID), r.Error})
			continue
		}
		seconds += r.Duration
		if r.SNR != nil {
			measured = append(measured, r)
		}
		if len(r.Warnings) > 0 {
			warned.Rows = append(warned.Rows, []string{r.Input, strings.Join(r.Warnings, "; ")})
		}
	}
	p := &page{Title: name, Facts: []fact{{"Files", fmt.Sprint(len(records))}, {"Failed", fmt.Sprint(len(failures.Rows))},
		{"Audio", (time.Duration(seconds) * time.Second).String()}}}
	p.addChanges(records, listen)
	worst := table{Title: "Lowest SNR", Columns: []string{"File", "SNR", "Length"}}
	slices.SortStableFunc(measured, func(a, b corpus.Record) int { return cmp.Compare(*a.SNR, *b.SNR) })
	var snr []float64
	for i, r := range measured {
		snr = append(snr, min(max(*r.SNR, -40), 100))
		if i < worstFiles {
			worst.Rows = append(worst.Rows, []string{r.Input, fmt.Sprintf("%.1f\u00a0dB", *r.SNR), fmt.Sprintf("%.1f\u00a0s", r.Duration)})
		}
	}
	if len(snr) > 0 {
		p.Facts = append(p.Facts, fact{"Median SNR", fmt.Sprintf("%.1f dB", snr[len(snr)/2])})
		p.Charts = []chart{histogram("Files by estimated SNR", "dB", snr, 1)}
	}
	for _, t := range []table{failures, worst, warned} {
		if len(t.Rows) > maxRows {
			t.Rows, t.Note = t.Rows[:maxRows], fmt.Sprintf("The manifest has %d more.", len(t.Rows)-maxRows)
		}
		if len(t.Rows) > 0 {
			p.Tables = append(p.Tables, t)
		}
	}
	return p.write(out)
}
