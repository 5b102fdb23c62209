package corpus

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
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

// markSlash stands in a mark's name for the folders of its table's.
const markSlash = "%2F"

func (r *Run) markPath(name string) string {
	return filepath.Join(stateOf(r.Out), markPrefix+strings.ReplaceAll(filepath.ToSlash(name), "/", markSlash))
}

// marks returns those of all tables that runs have written in OUT, by the table's name.
func (r *Run) marks() map[string]mark {
	marks := map[string]mark{}
	files, _ := os.ReadDir(stateOf(r.Out)) // there may be none
	for _, file := range files {
		name, isMark := strings.CutPrefix(file.Name(), markPrefix)
		name = filepath.FromSlash(strings.ReplaceAll(name, markSlash, "/"))
		if !isMark || !filepath.IsLocal(name) {
			continue
		}
		var m mark
		text, _ := os.ReadFile(r.markPath(name))
		_ = json.Unmarshal(text, &m) // one that is empty or unreadable names no corpus
		marks[name] = m
	}
	return marks
}

// tableSource returns the way to the corpus that a table of this run describes.
func (r *Run) tableSource(name string) string {
	if l := r.listingNamed(name); l != nil {
		return wayFrom(r.Out, l.path)
	}
	return wayFrom(r.Out, r.Corpus.Path)
}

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
	case slices.ContainsFunc(r.Corpus.givenListings(), func(l *listing) bool { return SameFile(path, l.path) }):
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
	case m.Corpus != r.tableSource(name):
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
