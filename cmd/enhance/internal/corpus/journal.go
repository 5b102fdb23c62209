package corpus

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

// entry is a line of a journal: a record, and what it takes to know that its work still stands.
type entry struct {
	Record
	Key     string `json:"key"`     // stands for the output's name
	Job     string `json:"job"`     // stands for the settings and the input
	Written string `json:"written"` // the output's size and time, as this or an earlier run left it
	// Corpus is the way from OUT to IN, and Task the command. The first release wrote neither.
	Corpus string `json:"corpus,omitempty"`
	Task   string `json:"task,omitempty"`
}

// readJournals returns the entries of all shards by key. Each journal is only ever appended to, so
// a line that a kill or a full disk has torn is the one thing to pass over.
func readJournals(out string) (map[string][]entry, error) {
	entries := map[string][]entry{}
	for _, path := range journals(out) {
		if _, err := textio.Parse(path, func(_ string, source io.Reader) (bool, error) { return true, readJournal(source, entries) }); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return entries, nil
}

func readJournal(source io.Reader, entries map[string][]entry) error {
	lines := bufio.NewScanner(source)
	lines.Buffer(nil, textio.MaxLine)
	for lines.Scan() {
		var e entry
		if json.Unmarshal(lines.Bytes(), &e) != nil {
			continue
		}
		if err := e.check(); err != nil {
			return err
		}
		entries[e.Key] = append(entries[e.Key], e)
	}
	return lines.Err()
}

func journals(out string) (paths []string) {
	files, _ := os.ReadDir(filepath.Join(out, stateDir)) // there may be none
	for _, file := range files {
		if filepath.Ext(file.Name()) == ".jsonl" {
			paths = append(paths, filepath.Join(out, stateDir, file.Name()))
		}
	}
	return paths
}

// firstEntry returns an entry of an output that was made in a folder, if there is one.
func firstEntry(out string) (first entry, found bool) {
	for _, path := range journals(out) {
		_, _ = textio.Parse(path, func(name string, source io.Reader) (bool, error) { // an unreadable journal says nothing
			return true, textio.Lines(name, source, func(_ int, line string) error {
				found = json.Unmarshal([]byte(line), &first) == nil && !first.Failed()
				if found {
					return io.EOF
				}
				return nil
			})
		})
		if found {
			break
		}
	}
	return first, found
}
