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
	"strings"
	"time"

	"github.com/vts-speech/enhance/internal/ground/atomicfile"
)

// markPrefix, with a table's name, is the file in stateDir by which a later run knows the table for its own.
const markPrefix = "wrote."

// mark says what a run wrote as a table. The first release left its marks empty.
type mark struct {
	Version int    `json:"version"`
	Corpus  string `json:"corpus"`
	// Digests stand for the content: the new one, and the one before in case a kill kept it from being replaced.
	Digests []string `json:"digests"`
}

// owner is whose a table in OUT is.
type owner int

const (
	nobody       owner = iota // there is no such file
	thisCorpus                // a run on this corpus wrote it, as it is
	otherCorpus               // a run on another corpus did
	user                      // no run wrote it, or it was edited since
	inputsFolder              // it is one of the input's own tables
)

func (r *Run) markPath(name string) string { return filepath.Join(r.Out, stateDir, markPrefix+name) }

// ownerOf returns whose a table is, and its content.
func (r *Run) ownerOf(name string) (owner, []byte) {
	path := filepath.Join(r.Out, name)
	content, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nobody, nil
	}
	writer := r.writerOf(name, content)
	switch {
	case SameFile(path, r.Corpus.Path):
	case r.Corpus.Kind == DataDir && SameFile(path, filepath.Join(r.Corpus.Path, name)):
	case r.Corpus.Kind == List && SameFile(r.Out, filepath.Dir(r.Corpus.Path)) && writer != thisCorpus && name != ManifestName:
	default:
		return writer, content
	}
	return inputsFolder, content
}

func (r *Run) writerOf(name string, content []byte) owner {
	text, err := os.ReadFile(r.markPath(name))
	var m mark
	switch {
	case err == nil && len(text) == 0 && writtenTogether(r.markPath(name), filepath.Join(r.Out, name)):
		return thisCorpus
	case json.Unmarshal(text, &m) != nil || m.Version != recordVersion || !slices.Contains(m.Digests, digest(string(content))):
		return user
	case m.Corpus != wayFrom(r.Out, r.Corpus.Path):
		return otherCorpus
	}
	return thisCorpus
}

// writtenTogether tells, for an empty mark, that its table has not been edited since.
func writtenTogether(markPath, tablePath string) bool {
	const writing = 2 * time.Second
	markInfo, errMark := os.Stat(markPath)
	tableInfo, errTable := os.Stat(tablePath)
	return errMark == nil && errTable == nil && tableInfo.ModTime().Sub(markInfo.ModTime()) < writing
}

// checkInputsTables refuses, before any work, a run whose list of outputs would replace a table of its input.
func (r *Run) checkInputsTables() error {
	name := r.listName()
	if r.Corpus.Kind == Listing {
		name = filepath.Base(r.Corpus.Path)
	}
	if name == "" {
		return nil
	}
	if who, _ := r.ownerOf(name); who == inputsFolder {
		return fmt.Errorf("%s is a table of the input, and an output never replaces one: give another OUT", filepath.Join(r.Out, name))
	}
	return nil
}

// Finish writes the manifest, and a data directory, a listing or a folder's companions for the items
// that succeeded. It removes the tables that an earlier run wrote and this one does not. Every shard may call it.
func (r *Run) Finish(ctx context.Context, records []Record) error {
	files, err := r.dataDirectory(records[:len(r.Items)])
	if err != nil {
		return err
	}
	files[r.manifestName()], err = encodeManifest(records)
	if err != nil {
		return err
	}
	if r.Corpus.Kind == Listing {
		listed, err := r.rewrittenListing(records)
		if err != nil {
			return err
		}
		if listed != nil {
			files[filepath.Base(r.Corpus.Path)] = listed
		}
	}
	held, err := lock(ctx, r.Out, "tables")
	if err != nil {
		return err
	}
	defer held.Close()
	if err := r.checkOtherCorpus(files); err != nil {
		return errors.Join(err, r.writeTable(r.manifestName(), files[r.manifestName()]))
	}
	errs := []error{r.carryCompanions(records)}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		errs = append(errs, r.writeTable(name, files[name]))
	}
	marks, _ := os.ReadDir(filepath.Join(r.Out, stateDir))
	for _, file := range marks {
		name, isMark := strings.CutPrefix(file.Name(), markPrefix)
		if _, wanted := files[name]; isMark && !wanted {
			errs = append(errs, r.removeStaleTable(name))
		}
	}
	return errors.Join(errs...)
}

// checkOtherCorpus refuses to mix two corpora's tables. The manifest holds the records of both.
func (r *Run) checkOtherCorpus(files map[string][]byte) error {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		who, old := r.ownerOf(name)
		if who == otherCorpus && name != r.manifestName() && !r.Overwrite && !bytes.Equal(old, files[name]) {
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
	text, err := json.Marshal(mark{recordVersion, wayFrom(r.Out, r.Corpus.Path), []string{digest(string(content)), digest(string(old))}})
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
