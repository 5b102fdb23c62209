package corpus

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/atomicfile"
)

// isCompanion reports whether a file beside audio is a transcript, a table or a licence, by its name.
func isCompanion(name string) bool {
	extensions := strings.Fields(".txt .lab .trn .tsv .csv .json .jsonl .textgrid .wrd .phn .stm .ctm .rttm .srt .vtt .md")
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(name))) ||
		slices.Contains([]string{"text", "prompts", "readme", "license"}, strings.ToLower(name))
}

// ledgerName, in stateDir, lists the companions that runs have written, so that no other file is replaced.
const ledgerName = "companions.json"

type ledger struct {
	Version int               `json:"version"`
	Digests map[string]string `json:"digests"` // by name
}

// carryCompanions copies a folder's companions to OUT. Those that name audio follow its new names,
// and lose the rows of files that failed.
func (r *Run) carryCompanions(records []Record) error {
	if r.Features != nil || len(r.Corpus.companions) == 0 {
		return nil
	}
	ledgerPath := filepath.Join(r.Out, stateDir, ledgerName)
	written := ledger{recordVersion, map[string]string{}}
	if text, err := os.ReadFile(ledgerPath); err == nil && (json.Unmarshal(text, &written) != nil || written.Version != recordVersion) {
		return fmt.Errorf("%s is damaged, or of a later release", ledgerPath)
	}
	moves := r.moves(records)
	var errs []error
	for _, name := range r.Corpus.companions {
		content, err := os.ReadFile(filepath.Join(r.Corpus.Path, name))
		if err != nil {
			r.Warn(err.Error())
			continue
		}
		content = moves.rewrite(name, content)
		for _, target := range r.companionNames(name, moves) {
			errs = append(errs, r.writeCompanion(target, content, written))
		}
	}
	text, err := json.Marshal(written)
	return errors.Join(append(errs, err, atomicfile.WriteBytes(ledgerPath, text))...)
}

// companionNames returns a companion's own name, and one for each recording of its stem whose stem has changed.
func (r *Run) companionNames(name string, m *moves) []string {
	if folded(name) == ManifestName {
		r.Warn(filepath.Join(r.Corpus.Path, name) + " comes along as manifest.input.jsonl")
		return []string{"manifest.input.jsonl"}
	}
	names := []string{name}
	for _, newStem := range m.stems[stem(name)] {
		names = append(names, newStem+filepath.Ext(name))
	}
	return names
}

func (r *Run) writeCompanion(name string, content []byte, written ledger) error {
	path := filepath.Join(r.Out, name)
	old, err := os.ReadFile(path)
	present := err == nil
	ours := written.Digests[name] == digest(string(old))
	switch {
	case present && bytes.Equal(old, content):
	case present && (r.isInputFile(path) || !ours && !r.Overwrite):
		r.Warn(path + " is there already with other content, and stays")
		return nil
	default:
		if err := atomicfile.WriteBytes(path, content); err != nil {
			return err
		}
	}
	written.Digests[name] = digest(string(content))
	return nil
}

// isInputFile reports whether a path lies in IN, and not in an OUT that is nested there.
func (r *Run) isInputFile(path string) bool {
	file, in, out := resolve(path), resolve(r.Corpus.Path), resolve(r.Out)
	inNestedOut := within(file, out) && !within(in, out)
	return within(file, in) && !inNestedOut
}
