package corpus

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/cmd/enhance/internal/shard"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// rewrite returns a companion with its fields followed, and without the rows of recordings that failed.
// All other bytes stay.
func (m *moves) rewrite(name string, content []byte) ([]byte, error) {
	return textio.Edit(content, func(text string) string {
		if namesJSON(name) {
			text = showNonFinite(m.followJSON(name, hideNonFinite(text)))
		} else {
			text = m.followTable(filepath.Dir(name), text)
		}
		text = m.followCard(name, text)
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

// converts reports whether the numbers that describe a recording may have changed.
func (r *Run) converts() bool { return r.Rate != 0 || r.Mono }

func (m *moves) followTable(dir, text string) string {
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
		if !inBody && slices.ContainsFunc(row, namesAudioField) {
			header = slices.Clone(row)
		}
		if anyFailed(named) {
			continue
		}
		if len(named) == 1 && m.run.converts() {
			followNumbers(d, header, row, named[0])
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
	return slices.Contains(audioFields, fieldName(name))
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

// followNumbers sets the cells of a row whose columns depend on the audio.
func followNumbers(d dialect, header, row []cell, out outcome) {
	for i := range min(len(header), len(row)) {
		column, _ := header[i].value()
		text, _ := row[i].value()
		old, isNumber := countIn(text)
		if !isNumber {
			continue
		}
		if value, differs := out.follow(column, old); differs {
			d.set(&row[i], strconv.FormatInt(value, 10))
		}
	}
}

var (
	jsonString  = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
	lineWithEnd = regexp.MustCompile(`[^\r\n]*(?:\r\n?|\n|$)`)
)

// followJSON takes a text that is an array of rows as that, and any other line by line.
func (m *moves) followJSON(name, text string) string {
	dir := filepath.Dir(name)
	if whole := gjson.Parse(text); whole.IsArray() && gjson.Valid(text) {
		return m.followArray(dir, text, whole)
	}
	var out strings.Builder
	for _, line := range lineWithEnd.FindAllString(text, -1) {
		row, named := m.followStrings(dir, line)
		if checkObject(line) == nil { // any other line is part of a larger value
			row = m.followRow(row, named)
		}
		out.WriteString(row)
	}
	own := m.stems[stem(name)]
	if len(own) != 1 || !gjson.Valid(out.String()) || m.records[own[0]].Failed() {
		return out.String()
	}
	return m.followRow(out.String(), []outcome{m.run.outcomeOf(own[0], m.records[own[0]])}) // it describes the recording of its name
}

func (m *moves) followArray(dir, text string, array gjson.Result) string {
	var out strings.Builder
	opening, end := "", 0
	for _, element := range array.ForEach {
		gap := text[end:element.Index]
		if end == 0 {
			opening = gap
		}
		end = element.Index + len(element.Raw)
		row := m.followRow(m.followStrings(dir, element.Raw))
		switch {
		case row == "":
		case out.Len() == 0:
			out.WriteString(row)
		default:
			out.WriteString(gap + row)
		}
	}
	return opening + out.String() + text[end:]
}

// followStrings gives the strings of a piece of JSON the new names, and returns the recordings that they name.
func (m *moves) followStrings(dir, text string) (moved string, named []outcome) {
	moved = jsonString.ReplaceAllStringFunc(text, func(raw string) string {
		field := gjson.Parse(raw).Str
		out, known := m.follow(dir, field)
		if known {
			named = append(named, out)
		}
		if !known || out.failed || out.path == field {
			return raw
		}
		return string(gjson.AppendJSONString(nil, out.path))
	})
	return moved, named
}

// followRow returns "" for a row that names a recording that failed.
func (m *moves) followRow(row string, named []outcome) string {
	if anyFailed(named) {
		return ""
	}
	if len(named) != 1 || !m.run.converts() {
		return row
	}
	e := &editor{text: row}
	eachObject(e.at(""), "", func(_ gjson.Result, place string) { e.followAudio(place, named[0]) })
	if e.err != nil {
		return row
	}
	return e.text
}
