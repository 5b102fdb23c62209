package corpus

import (
	"bytes"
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

// checkInputsTables refuses, before any work, a run whose list of outputs would replace a table of its input.
func (r *Run) checkInputsTables() error {
	names := []string{r.listName()}
	for _, l := range r.Corpus.givenListings() {
		names = append(names, l.name)
	}
	for _, name := range names {
		if name == "" {
			continue
		}
		if who, _ := r.ownerOf(name); who == inputsFolder {
			return fmt.Errorf("%s is a table of the input, and an output never replaces one: give another OUT", filepath.Join(r.Out, name))
		}
	}
	return nil
}

// manifestName leaves ManifestName to another toolkit's manifest that has it, or is about to.
func (r *Run) manifestName() string {
	if filepath.Base(stateOf(r.Out)) == sharStateDir {
		return filepath.Join(sharStateDir, ManifestName)
	}
	taken := IsToolkitManifest(filepath.Join(r.Out, ManifestName))
	if taken || r.listingNamed(ManifestName) != nil || exists(r.Out, OtherManifestName) {
		return OtherManifestName
	}
	return ManifestName
}

// isRunManifest reports whether a table in OUT holds the records of runs, which each run writes anew.
func (r *Run) isRunManifest(name string) bool {
	return name == r.manifestName() || name == ManifestName && !IsToolkitManifest(filepath.Join(r.Out, name))
}

// Finish writes the manifest, and a data directory, a listing or a folder's companions for the items
// that succeeded. It removes the tables that an earlier run wrote and this one does not. Every shard may call it.
func (r *Run) Finish(ctx context.Context, records []Record) error {
	r.fullOut = absolute(r.Out)
	files, err := r.dataDirectory(records[:len(r.Items)])
	if err != nil {
		return err
	}
	files[r.manifestName()], err = encodeManifest(withMembers(records))
	if err != nil {
		return err
	}
	if r.Corpus.Kind == Listing || r.Features != nil { // a folder's other listings are among its companions
		listings, err := r.rewrittenListings(records)
		if err != nil {
			return err
		}
		maps.Copy(files, listings)
	}
	held, err := lock(ctx, r.Out, "tables")
	if err != nil {
		return err
	}
	defer held.Close()
	if err := r.checkOtherCorpus(files); err != nil {
		return errors.Join(err, r.writeTable(r.manifestName(), files[r.manifestName()]))
	}
	errs := []error{r.carryCompanions(ctx, records)}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		errs = append(errs, r.writeTable(name, files[name]))
	}
	marks := r.marks()
	for _, name := range slices.Sorted(maps.Keys(marks)) {
		if _, wanted := files[name]; !wanted && r.supersedes(name, marks[name]) {
			errs = append(errs, r.removeStaleTable(name))
		}
	}
	return errors.Join(errs...)
}

// supersedes reports whether a table that the run does not write would contradict those that it does:
// it was this corpus's own, or is of the data directory that OUT now is. Another split's manifest is neither.
func (r *Run) supersedes(name string, m mark) bool {
	ownOrUnknown := r.isSource(m.Corpus) || m.Corpus == ""
	return ownOrUnknown || r.writesDataDir() && slices.Contains(dataDirTables, name)
}

// checkOtherCorpus refuses to mix two corpora's tables. The manifest holds the records of both.
func (r *Run) checkOtherCorpus(files map[string][]byte) error {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		who, old := r.ownerOf(name)
		if who == otherCorpus && !r.isRunManifest(name) && !r.Overwrite && !bytes.Equal(old, files[name]) {
			return fmt.Errorf("%s is another corpus's: give --overwrite to replace its tables", filepath.Join(r.Out, name))
		}
	}
	return nil
}

func (r *Run) writeTable(name string, content []byte) error {
	path := filepath.Join(r.Out, name)
	who, old := r.ownerOf(name)
	switch {
	case who == inputsFolder:
		return nil
	case r.Overwrite || bytes.Equal(old, content):
	case who == user:
		return fmt.Errorf("%s %w", path, atomicfile.ErrExists)
	}
	text, err := json.Marshal(mark{recordVersion, r.tableSource(name), []string{digest(string(content)), digest(string(old))}})
	if err != nil {
		return err
	}
	if err := atomicfile.WriteBytes(r.markPath(name), text); err != nil {
		return err
	}
	return atomicfile.WriteBytes(path, content)
}

func (r *Run) removeStaleTable(name string) error {
	path := filepath.Join(r.Out, name)
	who, _ := r.ownerOf(name)
	switch {
	case who == inputsFolder || who == otherCorpus && !r.Overwrite:
		return nil
	case who == user && !r.Overwrite:
		return fmt.Errorf("%s was edited, and no longer belongs with the other tables: remove it, or give --overwrite", path)
	case who != nobody:
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	return os.Remove(r.markPath(name))
}
