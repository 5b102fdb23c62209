package corpus

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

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
	// Members counts the lines before a shard's that are its members'. Those have no Key, and in a shard of audio have Audio.
	Members int          `json:"members,omitempty"`
	Audio   *memberAudio `json:"audio,omitempty"`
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
	var members []entry
	for lines.Scan() {
		var e entry
		if json.Unmarshal(lines.Bytes(), &e) != nil {
			continue
		}
		if err := e.check(); err != nil {
			return err
		}
		if e.Key == "" {
			members = append(members, e)
			continue
		}
		if e.Members >= 0 && e.Members <= len(members) { // any before those are of an entry that was torn
			e.members = members[len(members)-e.Members:]
			entries[e.Key] = append(entries[e.Key], e)
		}
		members = nil
	}
	return lines.Err()
}

// enter starts every line with a line break, which ends any torn line before it.
func (r *Run) enter(e entry) error {
	e.Members = len(e.members)
	var lines []byte
	for _, one := range append(slices.Clip(e.members), e) {
		line, err := json.Marshal(one)
		if err != nil {
			return err
		}
		lines = append(append(lines, '\n'), line...)
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	_, err := r.journal.Write(lines)
	return err
}

func journals(out string) (paths []string) {
	files, _ := os.ReadDir(stateOf(out)) // there may be none
	for _, file := range files {
		if filepath.Ext(file.Name()) == ".jsonl" {
			paths = append(paths, filepath.Join(stateOf(out), file.Name()))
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
