package report

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
)

// ExcerptSeconds of each of changedFiles play on the page, which makes it 4 MB at 16 kHz.
const ExcerptSeconds, changedFiles = 10, 5

// Clip is one channel of audio.
type Clip struct {
	Samples []float32
	Rate    int
}

// Listener returns the start of a record's input and of its output.
type Listener func(r corpus.Record) (before, after Clip, err error)

// addChanges says which files a run changed most, and how far their noise fell.
func (p *page) addChanges(records []corpus.Record, listen Listener) {
	var changed []corpus.Record
	untouched := 0
	for _, r := range records {
		switch {
		case r.Failed() || r.Touched == nil:
		case !*r.Touched:
			untouched++
		case r.RemovedDB != nil:
			changed = append(changed, r)
		}
	}
	if untouched+len(changed) == 0 {
		return
	}
	p.Facts = append(p.Facts, fact{"Untouched", fmt.Sprint(untouched)})
	slices.SortStableFunc(changed, func(a, b corpus.Record) int { return cmp.Compare(*b.RemovedDB, *a.RemovedDB) })
	for _, r := range changed[:min(changedFiles, len(changed))] {
		e := excerpt{Name: r.Input, Facts: fmt.Sprintf("%.1f s", r.Duration)}
		if r.Duration > ExcerptSeconds {
			e.Facts += fmt.Sprintf(", of which the first %d play", ExcerptSeconds)
		}
		before, after, err := listen(r)
		if err != nil {
			e.Note = err.Error()
		}
		if fall := describeFall(before, after); fall != "" {
			e.Facts += "; the noise in the pauses " + fall
		}
		e.Before, e.After = before.url(), after.url()
		p.Changed = append(p.Changed, e)
	}
}

// url is empty for a clip that is missing.
func (c Clip) url() template.URL {
	sound, err := wav(c.Samples, c.Rate)
	if err != nil || len(c.Samples) == 0 {
		return ""
	}
	return dataURL("audio/wav", sound)
}
