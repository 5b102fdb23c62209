package corpus

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/atomicfile"
)

// ledgerName, in stateDir, lists the companions that runs have written, so that no other file is replaced.
const ledgerName = "companions.json"

type ledger struct {
	Version int               `json:"version"`
	Digests map[string]string `json:"digests"` // by name
	// Corpora has the way from OUT to the IN that each came from. Earlier releases did not write it.
	Corpora map[string]string `json:"corpora,omitempty"`

	source string // that way, for this run
}

// mayReplace reports whether a companion is from this run's corpus, as far as is known.
func (l ledger) mayReplace(name string) bool { return cmp.Or(l.Corpora[name], l.source) == l.source }

func (l ledger) enter(name, digest string) {
	l.Digests[name] = digest
	l.Corpora[name] = l.source
}

// carryCompanions copies a folder's companions to OUT. Those that name audio follow its new names,
// and lose the rows of files that failed.
func (r *Run) carryCompanions(ctx context.Context, records []Record) error {
	if r.Features != nil || r.Corpus.Kind != Folder || len(r.Corpus.companions)+len(r.Corpus.listings) == 0 {
		return nil
	}
	ledgerPath := filepath.Join(stateOf(r.Out), ledgerName)
	written := ledger{recordVersion, map[string]string{}, map[string]string{}, r.sourceOf(nil)}
	if text, err := os.ReadFile(ledgerPath); err == nil && (json.Unmarshal(text, &written) != nil || written.Version != recordVersion) {
		return fmt.Errorf("%s is damaged, or of a later release", ledgerPath)
	}
	listings, err := r.rewrittenListings(records)
	errs := []error{err}
	moves := r.moves(records)
	for _, name := range slices.Sorted(maps.Keys(listings)) {
		errs = append(errs, r.writeCompanion(r.companionNames(name, moves)[0], listings[name], written))
	}
	for _, key := range slices.Sorted(maps.Keys(r.Corpus.shars)) {
		if s := r.Corpus.shars[key]; s.hasCuts {
			errs = append(errs, r.carryShar(ctx, s, records, listings, written))
		}
	}
	for _, name := range r.Corpus.companions {
		errs = append(errs, r.carryCompanion(ctx, name, moves, written))
	}
	text, err := json.Marshal(written)
	return errors.Join(append(errs, err, atomicfile.WriteBytes(ledgerPath, text))...)
}

func (r *Run) carryCompanion(ctx context.Context, name string, m *moves, written ledger) error {
	if IsShard(name) {
		return r.carryTable(ctx, name, m, written)
	}
	path := filepath.Join(r.Corpus.Path, name)
	content, err := os.ReadFile(path)
	if err == nil {
		content, err = m.rewrite(name, content)
	}
	if err != nil {
		r.Warn(fmt.Sprintf("%s is left behind: %v", path, bare(err)))
		return nil
	}
	var errs []error
	for _, target := range r.companionNames(name, m) {
		errs = append(errs, r.writeCompanion(target, content, written))
	}
	return errors.Join(errs...)
}

// companionNames returns a companion's own name, and one for each recording of its stem whose stem has changed.
func (r *Run) companionNames(name string, m *moves) []string {
	if folded(name) == ManifestName {
		r.Warn(filepath.Join(r.Corpus.Path, name) + " comes along as manifest.input.jsonl")
		return []string{"manifest.input.jsonl"}
	}
	names := []string{name}
	for _, i := range m.stems[stem(name)] {
		if !m.records[i].Failed() && stem(r.Names[i]) != stem(name) {
			names = append(names, stem(r.Names[i])+filepath.Ext(name))
		}
	}
	return names
}

func (r *Run) writeCompanion(name string, content []byte, written ledger) error {
	path := filepath.Join(r.Out, name)
	old, err := os.ReadFile(path)
	present := err == nil
	ours := written.Digests[name] == digest(string(old)) && written.mayReplace(name)
	switch {
	case present && bytes.Equal(old, content):
	case present && (r.isInputFile(path) || !ours && !r.Overwrite):
		r.warnStays(path)
		return nil
	default:
		if err := atomicfile.WriteBytes(path, content); err != nil {
			return err
		}
	}
	written.enter(name, digest(string(content)))
	return nil
}

func (r *Run) warnStays(path string) {
	r.Warn(path + " is there already with other content, and stays")
}

// isInputFile reports whether a path lies in IN, and not in an OUT that is nested there.
func (r *Run) isInputFile(path string) bool {
	file, in, out := resolve(path), resolve(r.Corpus.Path), resolve(r.Out)
	inNestedOut := within(file, out) && !within(in, out)
	return within(file, in) && !inNestedOut
}
