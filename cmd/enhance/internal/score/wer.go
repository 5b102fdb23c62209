// Package score measures enhancement: word errors, SI-SDR and feature error.
package score

import (
	"errors"
	"io"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

// Transcripts maps utterances to their words.
type Transcripts map[string][]string

var sphinxLine = regexp.MustCompile(`^(.*)\((\S+)( -?\d+)?\)$`)

// ReadTranscripts reads lines of "utterance WORD..." or, if all have that form, of Sphinx's
// "WORD... (utterance)". Case and sentence marks are dropped.
func ReadTranscripts(name string, source io.Reader) (Transcripts, error) {
	var plain, sphinx strings.Builder
	all, last := true, 0
	err := textio.Lines(name, source, func(number int, line string) error {
		breaks := strings.Repeat("\n", number-max(last, 1)) // errors keep their line numbers
		last = number
		plain.WriteString(breaks + line)
		if match := sphinxLine.FindStringSubmatch(line); match != nil && !strings.HasSuffix(match[1], ")") && (match[1] == "" || strings.HasSuffix(match[1], " ")) {
			sphinx.WriteString(breaks + match[2] + " " + match[1])
		} else {
			all = false
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	text := plain.String()
	if all {
		text = sphinx.String()
	}
	rows, err := textio.Table(name, strings.NewReader(text))
	t := Transcripts{}
	for _, row := range rows {
		t[row.Key] = slices.DeleteFunc(textio.Words(strings.ToUpper(row.Value)), func(w string) bool { return w == "<S>" || w == "</S>" })
	}
	return t, err
}

// Words is the result of comparing hypotheses with transcripts. Rates are in percent.
type Words struct {
	WER           float64 `json:"wer"`
	Low           float64 `json:"low"` // the 95% interval, by bootstrap over utterances, or over groups
	High          float64 `json:"high"`
	Words         int     `json:"words"`
	Substitutions int     `json:"substitutions"`
	Deletions     int     `json:"deletions"`
	Insertions    int     `json:"insertions"`
	Utterances    int     `json:"utterances"`
	Groups        int     `json:"groups,omitempty"`
	// Missing utterances have no hypothesis, and count as deleted. Extra ones have no transcript.
	Missing []string `json:"missing,omitempty"`
	Extra   []string `json:"extra,omitempty"`

	ids    []string // of the utterances
	counts []count  // by utterance, or by group after [Groups.Pool]
}

type edits struct{ substitutions, deletions, insertions int }

func (e edits) total() int { return e.substitutions + e.deletions + e.insertions }

func align(reference, hypothesis []string) edits {
	row := make([]edits, len(hypothesis)+1)
	for j := range row {
		row[j].insertions = j
	}
	for _, want := range reference {
		diagonal := row[0]
		row[0].deletions++
		for j, got := range hypothesis {
			best, deleted, inserted := diagonal, row[j+1], row[j]
			if want != got {
				best.substitutions++
			}
			deleted.deletions++
			inserted.insertions++
			for _, other := range [...]edits{deleted, inserted} {
				if other.total() < best.total() {
					best = other
				}
			}
			diagonal, row[j+1] = row[j+1], best
		}
	}
	return row[len(hypothesis)]
}

// WER compares hypotheses with transcripts. A transcript that is listed by its file's path matches
// the hypothesis with the file's bare name.
func WER(reference, hypothesis Transcripts) (Words, error) {
	w := Words{ids: sortedKeys(reference)}
	used := map[string]bool{}
	for _, id := range w.ids {
		match := keyIn(hypothesis, id)
		heard, ok := hypothesis[match]
		used[match] = true
		if !ok {
			w.Missing = append(w.Missing, id)
		}
		e := align(reference[id], heard)
		w.Substitutions += e.substitutions
		w.Deletions += e.deletions
		w.Insertions += e.insertions
		w.Words += len(reference[id])
		w.counts = append(w.counts, count{e.total(), len(reference[id])})
	}
	w.Utterances = len(w.counts)
	if w.Words == 0 {
		return w, errors.New("the transcripts hold no words")
	}
	w.Extra = slices.DeleteFunc(sortedKeys(hypothesis), func(id string) bool { return used[id] })
	w.WER = 100 * float64(w.Substitutions+w.Deletions+w.Insertions) / float64(w.Words)
	w.Low, w.High = interval(w.counts)
	return w, nil
}

// keyIn returns id if the table has it, and else the bare name of the file that id names.
func keyIn[V any](table map[string]V, id string) string {
	_, found := table[id]
	if found {
		return id
	}
	return strings.TrimSuffix(path.Base(id), path.Ext(id))
}

func sortedKeys(t Transcripts) []string { return slices.Sorted(maps.Keys(t)) }
