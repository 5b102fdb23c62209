package corpus

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/vts-speech/enhance/cmd/enhance/internal/shard"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// rewrite returns a companion with its fields followed, and without the rows of recordings that failed.
// All other bytes stay.
func (m *moves) rewrite(name string, content []byte) ([]byte, error) {
	return textio.Edit(content, func(text string) string {
		text = m.followCard(name, text)
		switch {
		case namesJSON(name):
			text = showNonFinite(m.followJSON(name, hideNonFinite(text)))
		case m.countsSamples(name):
			text = m.followSpans(name, text)
		default:
			text = m.followTable(name, text)
		}
		if stale := m.staleName(text); stale != "" {
			m.run.Warn(fmt.Sprintf("%s still speaks of %q, which is not in OUT under that name", filepath.Join(m.run.Corpus.Path, name), stale))
		}
		return text
	})
}

var (
	// cardHeader is the YAML at the top of a Hugging Face dataset's README.md.
	cardHeader = regexp.MustCompile(`(?s)^---\r?\n.*?\n---`)
	cardRate   = regexp.MustCompile(`(?m)^([ -]*sampling_rate: *)\d+`)
)

// followCard sets the rate in the description of a Hugging Face dataset, which overrides that of its Parquet files.
func (m *moves) followCard(name, text string) string {
	base := strings.ToLower(filepath.Base(name))
	isInfo := base == "dataset_info.json" || base == "dataset_infos.json"
	if base != "readme.md" && !isInfo {
		return text
	}
	if strings.Contains(text, "num_examples") && slices.ContainsFunc(withMembers(m.records), Record.Failed) {
		m.run.Warn(filepath.Join(m.run.Corpus.Path, name) + ": num_examples still counts the rows that failed")
	}
	switch {
	case m.run.Rate == 0:
		return text
	case isInfo:
		return shard.SetDeclaredRate(text, m.run.Rate)
	}
	header := cardHeader.FindString(text)
	return cardRate.ReplaceAllString(header, "${1}"+strconv.Itoa(m.run.Rate)) + text[len(header):]
}

func (m *moves) follower(name string, named []outcome) follower {
	return follower{run: m.run, table: filepath.Join(m.run.Corpus.Path, name), named: named}
}

// namesakes returns the recording that a file describes by having its stem, if there is just one and it has not failed.
func (m *moves) namesakes(name string) []outcome {
	own := m.stems[stem(name)]
	if len(own) != 1 || m.records[own[0]].Failed() {
		return nil
	}
	return []outcome{m.run.outcomeOf(own[0], m.records[own[0]])}
}

// countsSamples reports whether a file is one of TIMIT's labels, whose lines start with two positions in samples.
func (m *moves) countsSamples(name string) bool {
	extension := strings.ToLower(filepath.Ext(name))
	beside := func(other string) bool {
		_, found := slices.BinarySearch(m.run.Corpus.companions, stem(name)+other)
		return found
	}
	return extension == ".phn" || extension == ".wrd" || extension == ".txt" && slices.ContainsFunc([]string{".phn", ".PHN"}, beside)
}

var (
	span   = regexp.MustCompile(`(?m)^[ \t]*\d+[ \t]+\d+[ \t]`)
	digits = regexp.MustCompile(`\d+`)
)

func (m *moves) followSpans(name, text string) string {
	f := m.follower(name, m.namesakes(name))
	return span.ReplaceAllStringFunc(text, func(pair string) string {
		return digits.ReplaceAllStringFunc(pair, func(old string) string {
			if value, changed := f.follow("start_sample", old); changed {
				return strconv.FormatInt(value, 10)
			}
			return old
		})
	})
}

func (m *moves) followTable(name, text string) string {
	dir := filepath.Dir(name)
	d := dialectOf(text, func(value string) bool {
		_, known := m.follow(dir, value)
		return known
	})
	var out strings.Builder
	var header []cell // the last row that names a column to follow, above the first that names a recording
	inBody := false
	for row := range d.rows(text) {
		named := m.followCells(d, dir, row)
		inBody = inBody || len(named) > 0
		switch {
		case anyFailed(named):
			continue
		case !inBody && slices.ContainsFunc(row, namesAudioField):
			header = slices.Clone(row)
		case header != nil:
			followColumns(d, header, row, m.follower(name, named))
		}
		for _, c := range row {
			out.WriteString(c.raw)
			out.WriteString(c.end)
		}
	}
	return out.String()
}

func namesAudioField(c cell) bool {
	name, _ := c.value()
	return kindOf(name) != unrelated
}

func anyFailed(named []outcome) bool {
	return slices.ContainsFunc(named, func(out outcome) bool { return out.failed })
}

// followCells gives a row's cells the new names, and returns the recordings that they name.
func (m *moves) followCells(d dialect, dir string, row []cell) (named []outcome) {
	for i := range row {
		value, _ := row[i].value()
		if out, known := m.follow(dir, value); known {
			d.set(&row[i], out.path)
			named = append(named, out)
		}
	}
	return named
}

// followColumns sets the cells of a row whose columns depend on the audio.
func followColumns(d dialect, header, row []cell, f follower) {
	for i := range min(len(header), len(row)) {
		column, _ := header[i].value()
		text, _ := row[i].value()
		if value, changed := f.follow(column, text); changed {
			d.set(&row[i], strconv.FormatInt(value, 10))
		}
	}
}
