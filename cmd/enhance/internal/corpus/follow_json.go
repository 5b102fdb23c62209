package corpus

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

var (
	jsonString  = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
	lineWithEnd = regexp.MustCompile(`[^\r\n]*(?:\r\n?|\n|$)`)
)

// followJSON takes a text for rows in one value, for one row, or for a row on each line.
func (m *moves) followJSON(name, text string) string {
	whole := gjson.Parse(text)
	if whole.Type != gjson.JSON || !gjson.Valid(text) {
		return m.followLines(name, text)
	}
	if whole.IsArray() {
		return m.followEntries(name, text)
	}
	moved, named := m.followStrings(name, text)
	if len(named) == 0 {
		named = m.namesakes(name)
	}
	isLine := textio.Extension(name) == ".jsonl" || !strings.Contains(strings.TrimSpace(text), "\n")
	holdsRows := slices.ContainsFunc(valuesOf(whole), isCollection) || isCollection(whole)
	ofOne := len(named) <= 1 || len(m.namesakes(name)) > 0
	switch {
	case ofOne && !anyFailed(named), isLine && !holdsRows:
		return m.followRow(name, moved, named)
	case holdsRows || len(named) > 1:
		return m.followEntries(name, text)
	}
	return moved // it stays whole, and is warned of for the name that has gone
}

func (m *moves) followLines(name, text string) string {
	var out strings.Builder
	for _, line := range lineWithEnd.FindAllString(text, -1) {
		row, named := m.followStrings(name, line)
		if checkObject(line) == nil { // any other line is part of a larger value
			row = m.followRow(name, row, named)
		}
		out.WriteString(row)
	}
	return out.String()
}

func valuesOf(container gjson.Result) (values []gjson.Result) {
	for _, value := range container.ForEach {
		values = append(values, value)
	}
	return values
}

// isCollection reports whether an array or an object holds objects, and nothing else.
func isCollection(value gjson.Result) bool {
	if value.Type != gjson.JSON {
		return false
	}
	values := valuesOf(value)
	return len(values) > 0 && !slices.ContainsFunc(values, func(v gjson.Result) bool { return !v.IsObject() })
}

// followEntries takes the elements of an array for rows, and the members of an object too, as SpeechBrain has
// them. A member may also hold the rows, as in GigaSpeech and ESPnet.
func (m *moves) followEntries(name, text string) string {
	container := gjson.Parse(text)
	var out strings.Builder
	opening, end := "", 0
	for key, value := range container.ForEach {
		start := value.Index
		if container.IsObject() {
			start = key.Index
		}
		gap := text[end:start]
		if end == 0 {
			opening = gap
		}
		end = value.Index + len(value.Raw)
		entry := m.followEntry(name, text[start:value.Index], value)
		switch {
		case entry == "":
		case out.Len() == 0:
			out.WriteString(entry)
		default:
			out.WriteString(gap + entry)
		}
	}
	return opening + out.String() + text[end:]
}

// followEntry returns a value with its label, which is its key and colon, or "" in an array.
func (m *moves) followEntry(name, label string, value gjson.Result) string {
	moved, named := m.followStrings(name, label)
	if label != "" && len(named) == 0 && isCollection(value) {
		return label + m.followEntries(name, value.Raw)
	}
	row, inner := m.followStrings(name, value.Raw)
	switch {
	case label == "":
		return m.followRow(name, row, inner)
	case len(named) == 0 && value.IsArray(): // a list of files, which must not go for the sake of one
		return moved + row
	}
	object := m.followRow(name, "{"+moved+row+"}", append(named, inner...))
	return strings.TrimSuffix(strings.TrimPrefix(object, "{"), "}")
}

// followStrings gives the strings of a piece of JSON the new names, and returns the recordings that they name.
func (m *moves) followStrings(name, text string) (moved string, named []outcome) {
	moved = jsonString.ReplaceAllStringFunc(text, func(raw string) string {
		field := gjson.Parse(raw).Str
		out, known := m.follow(filepath.Dir(name), field)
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
func (m *moves) followRow(name, row string, named []outcome) string {
	if anyFailed(named) {
		return ""
	}
	e := &editor{text: row}
	e.followAll(m.follower(name, named))
	if e.err != nil {
		return row
	}
	return e.text
}
