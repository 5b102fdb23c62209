package corpus

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// moves is what became of a folder's recordings.
type moves struct {
	in, out string            // absolute
	names   map[string]string // the output of each input, below those; "" if it failed
	stems   map[string][]string
}

func (r *Run) moves(records []Record) *moves {
	m := &moves{names: map[string]string{}, stems: map[string][]string{}}
	m.in, _ = filepath.Abs(r.Corpus.Path) // the run has worked in both
	m.out, _ = filepath.Abs(r.Out)
	for i, it := range r.Items {
		m.names[it.Name] = ""
		if records[i].Failed() {
			continue
		}
		m.names[it.Name] = r.Names[i]
		if stem(it.Name) != stem(r.Names[i]) {
			m.stems[stem(it.Name)] = append(m.stems[stem(it.Name)], stem(r.Names[i]))
		}
	}
	return m
}

// follow returns a field of a table in a folder as it must be in OUT, and false if it names a file that failed.
func (m *moves) follow(dir, field string) (string, bool) {
	if filepath.IsAbs(field) {
		name, known := m.names[nameBelow(m.in, field)]
		if !known || !within(field, m.in) {
			return field, true
		}
		return filepath.Join(m.out, name), name != ""
	}
	// Hugging Face names files from the table's folder, and Common Voice from its clips.
	for _, base := range []string{dir, filepath.Join(dir, "clips"), filepath.Join(dir, "wavs"), ""} {
		old := filepath.Join(base, field)
		name, known := m.names[old]
		if known && strings.HasSuffix(field, filepath.Base(old)) {
			return strings.TrimSuffix(field, filepath.Base(old)) + filepath.Base(name), name != ""
		}
	}
	return field, true
}

// rewrite returns a companion with its fields followed. All other bytes stay.
func (m *moves) rewrite(name string, content []byte) []byte {
	text, marked := strings.CutPrefix(string(content), "\ufeff")
	var out strings.Builder
	if marked {
		out.WriteString("\ufeff")
	}
	extension := strings.ToLower(filepath.Ext(name))
	rows, follow := slices.Collect(strings.Lines(text)), m.followDelimited
	header, _, _ := strings.Cut(text, "\n")
	switch {
	case extension == ".json" || extension == ".jsonl":
		follow = m.followJSON
	case extension == ".csv" && !strings.Contains(header, "|"): // LJSpeech's has bars, and stray quotes
		rows, follow = csvRows(text), m.followCSV
	}
	for _, row := range rows {
		out.WriteString(follow(filepath.Dir(name), row))
	}
	return []byte(out.String())
}

var delimitedField = regexp.MustCompile(`[^\t|\r\n]+`)

func (m *moves) followDelimited(dir, row string) string {
	stays := true
	row = delimitedField.ReplaceAllStringFunc(row, func(field string) string {
		field, found := m.follow(dir, field)
		stays = stays && found
		return field
	})
	if !stays {
		return ""
	}
	return row
}

const quotedCSV = `"(?:[^"]|"")*"`

var (
	csvField = regexp.MustCompile(quotedCSV + `|[^,\r\n]+`)
	csvRow   = regexp.MustCompile(`(?:` + quotedCSV + `|[^,\n]*)(?:,(?:` + quotedCSV + `|[^,\n]*))*[^\n]*\n?`)
)

// csvRows splits a text at the line breaks that are not quoted. Package csv would not give the bytes back.
func csvRows(text string) []string { return csvRow.FindAllString(text, -1) }

func (m *moves) followCSV(dir, row string) string {
	stays := true
	row = csvField.ReplaceAllStringFunc(row, func(raw string) string {
		field := raw
		quoted := len(raw) > 1 && raw[0] == '"' && raw[len(raw)-1] == '"'
		if quoted {
			field = strings.ReplaceAll(raw[1:len(raw)-1], `""`, `"`)
		}
		moved, found := m.follow(dir, field)
		stays = stays && found
		switch {
		case moved == field:
			return raw
		case quoted || strings.ContainsAny(moved, `,"`):
			return `"` + strings.ReplaceAll(moved, `"`, `""`) + `"`
		}
		return moved
	})
	if !stays {
		return ""
	}
	return row
}

var jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

func (m *moves) followJSON(dir, row string) string {
	stays := true
	changed := jsonString.ReplaceAllStringFunc(row, func(raw string) string {
		field := gjson.Parse(raw).Str
		moved, found := m.follow(dir, field)
		stays = stays && found
		if moved == field || !found {
			return raw
		}
		return string(gjson.AppendJSONString(nil, moved))
	})
	if !stays && gjson.Valid(row) && gjson.Parse(row).IsObject() { // any other line is part of a larger value
		return ""
	}
	return changed
}
