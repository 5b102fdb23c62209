package corpus

import (
	"path/filepath"
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// moves is what became of a folder's recordings, for the tables that name them.
type moves struct {
	run     *Run
	records []Record
	members *memberIndex
	in      string           // absolute
	items   map[string]int   // by their name, with accents composed
	bases   map[string]bool  // the last parts of those names
	stems   map[string][]int // the items, by their name without its extension
	gone    map[string]bool  // the ends of names that no output has, as endOfName finds them
}

func (r *Run) moves(records []Record) *moves {
	m := &moves{run: r, records: records, members: r.indexMembers(records), in: absolute(r.Corpus.Path),
		items: map[string]int{}, bases: map[string]bool{}, stems: map[string][]int{}, gone: map[string]bool{}}
	for i, it := range r.Items {
		name := norm.NFC.String(it.Name)
		m.items[name] = i
		m.bases[filepath.Base(name)] = true
		m.stems[stem(it.Name)] = append(m.stems[stem(it.Name)], i)
		if records[i].Failed() || r.Names[i] != it.Name {
			m.gone[endOfName.FindString(it.Name)] = true
		}
	}
	for i := range r.Items {
		if len(m.gone) > 0 && !records[i].Failed() {
			delete(m.gone, endOfName.FindString(r.Names[i]))
		}
	}
	return m
}

// follow returns what became of the recording that a field of a table names, and false if it names
// none. The outcome's path is the field as it must be in OUT. dir is the table's folder, below IN.
func (m *moves) follow(dir, field string) (outcome, bool) {
	folder := field[:strings.LastIndexAny(field, `/\`)+1]
	if m.bases[norm.NFC.String(field[len(folder):])] {
		if out, known := m.followFile(dir, folder, field); known {
			return out, true
		}
	}
	if !NamesAudio(field) {
		return outcome{}, false
	}
	return m.members.find(field, dir, -1)
}

// followFile is follow for a file of its own. The field starts with folder.
func (m *moves) followFile(dir, folder, field string) (outcome, bool) {
	path := filepath.FromSlash(strings.ReplaceAll(norm.NFC.String(field), `\`, "/"))
	// Hugging Face names files from the table's folder, and Common Voice from its clips.
	for _, base := range []string{dir, filepath.Join(dir, "clips"), filepath.Join(dir, "wavs"), ""} {
		i, known := m.items[filepath.Join(base, path)]
		if known && !filepath.IsAbs(path) {
			out := m.run.outcomeOf(i, m.records[i])
			out.path = folder + filepath.Base(m.run.Names[i])
			return out, true
		}
	}
	full := absolute(path)
	i, known := m.items[nameBelow(m.in, full)]
	if !known || !within(full, m.in) {
		return outcome{}, false
	}
	return m.run.outcomeOf(i, m.records[i]), true
}

// Names are told by their ends in plain letters, which are the same in every code page.
var (
	endOfName  = regexp.MustCompile(`[\w.-]*$`)
	namedInAny = regexp.MustCompile(`[\w.-]*\.\w+`)
)

// staleName returns the end of a name in a text that only IN has a file of, or "".
func (m *moves) staleName(text string) string {
	if len(m.gone) == 0 {
		return ""
	}
	for line := range strings.Lines(text) {
		for _, name := range namedInAny.FindAllString(line, -1) {
			if m.gone[name] {
				return name
			}
		}
	}
	return ""
}
