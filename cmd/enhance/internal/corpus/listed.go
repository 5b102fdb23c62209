package corpus

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// A listing is an IN that names its files in another toolkit's form: a plain list of paths, a NeMo
// manifest, or lhotse's recordings or cuts. It comes out in OUT in the same form.
type listing struct {
	form    listForm
	entries []listEntry
	array   bool           // the entries were one JSON array, not lines
	index   map[string]int // of the recordings, by their path or command
	dir     string
	options Options
}

// listEntry is a line of a listing.
type listEntry struct {
	text string
	line int
}

// listForm is one toolkit's form.
type listForm interface {
	// read adds an entry's recordings to the corpus, and returns its utterances.
	read(c *Corpus, entry string) ([]Item, error)
	// rewrite returns an entry pointing to the new audio, or "" if any of that is missing.
	rewrite(entry string, find func(source string, command bool) (audioOutput, bool)) (string, error)
	// withFeatures returns an entry of one utterance with its features, or "" if the form has no place for them.
	withFeatures(entry string, it Item, f featureOutput) (string, error)
}

// audioOutput and featureOutput describe a file that a run has made. Their paths are absolute.
type (
	audioOutput struct {
		path   string
		format func() (audiofile.Format, error)
	}
	featureOutput struct {
		path              string
		format            featfile.Format
		frames, dim, rate int
		shift             float64
	}
)

var errEnough = errors.New("enough")

// listFormOf goes by a regular file's first line. It returns nil if the file is no listing.
func listFormOf(path string) listForm {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || NamesAudio(path) {
		return nil
	}
	first := firstLine(path)
	extension := textio.Extension(path)
	oneWord := len(textio.Words(first)) == 1
	switch {
	case extension == ".json" || extension == ".jsonl" || strings.HasPrefix(first, `{"`):
		return jsonForm{}
	case first == "":
		return nil
	case NamesAudio(first) && oneWord:
		return pathList{}
	case fileStamp(findFrom(filepath.Dir(path), first)) != "":
		return pathList{}
	}
	return nil
}

// firstLine returns "" for what is not text.
func firstLine(path string) (first string) {
	_, _ = textio.Parse(path, func(name string, source io.Reader) (bool, error) {
		return true, textio.Lines(name, source, func(_ int, line string) error {
			first = line
			return errEnough
		})
	})
	return first
}

// IsToolkitManifest reports whether a file starts as a manifest of NeMo or lhotse does.
func IsToolkitManifest(path string) bool {
	if fileStamp(path) == "" {
		return false
	}
	first := firstLine(path)
	return isNeMo(first) || isRecording(first) || len(cutsIn(first, "")) > 0
}

// findFrom returns a path as it is or, if there is nothing there, from a folder. Failing both, it tries
// the other ways of writing accents, since macOS and Linux differ in that.
func findFrom(dir, path string) string {
	for _, spelling := range []string{path, norm.NFC.String(path), norm.NFD.String(path)} {
		if exists("", spelling) {
			return spelling
		}
		if !filepath.IsAbs(path) && exists(dir, spelling) {
			return filepath.Join(dir, spelling)
		}
	}
	return path
}

func (c *Corpus) openListing(form listForm, o Options) error {
	l := &listing{form: form, index: map[string]int{}, dir: filepath.Dir(c.Path), options: o}
	c.Kind, c.listing = Listing, l
	if _, err := textio.Parse(c.Path, l.readEntries); err != nil {
		return err
	}
	for i, entry := range l.entries {
		utterances, err := form.read(c, entry.text)
		if err != nil {
			return fmt.Errorf("%s:%d: %w", c.Path, entry.line, err)
		}
		for _, it := range utterances {
			it.entry = i
			c.Utterances = append(c.Utterances, it)
		}
	}
	c.nameListed()
	return nil
}

func (l *listing) readEntries(name string, source io.Reader) (bool, error) {
	err := textio.Lines(name, source, func(number int, line string) error {
		l.entries = append(l.entries, listEntry{line, number})
		return nil
	})
	l.array = err == nil && l.form == jsonForm{} && len(l.entries) > 0 && strings.HasPrefix(l.entries[0].text, "[")
	if !l.array {
		return true, err
	}
	var whole bytes.Buffer
	for _, entry := range l.entries {
		whole.WriteString(entry.text)
	}
	var objects []json.RawMessage
	if err := json.Unmarshal(whole.Bytes(), &objects); err != nil {
		return false, fmt.Errorf("%s: %w", name, err)
	}
	l.entries = nil
	for i, object := range objects {
		l.entries = append(l.entries, listEntry{string(object), i + 1})
	}
	return true, nil
}

// key is the same for all ways in which a listing can write one source.
func (l *listing) key(source string, command bool) string {
	if command {
		return source + " |"
	}
	path, _ := filepath.Abs(findFrom(l.dir, source)) // without a working directory, nothing opens
	return path
}

// recording returns the item of a listed file or command, which joins the corpus when it is first named.
func (c *Corpus) recording(source string, command bool) Item {
	l := c.listing
	key := l.key(source, command)
	if i, known := l.index[key]; known {
		return c.Recordings[i]
	}
	it := Item{Path: key, recording: len(c.Recordings)}
	switch {
	case command:
		it.Path, it.Command = "", source
		if !l.options.AllowPipes {
			it.Err = errPipes
		}
	case strings.Contains(source, "://"):
		it.Path, it.Err = source, errors.New("only files on this machine can be read")
	case l.options.Features && !NamesAudio(source):
		_, it.Stored, it.Format = classify(key, true)
	}
	l.index[key] = it.recording
	c.Recordings = append(c.Recordings, it)
	return it
}

// nameListed names recordings by their place below the folder that holds them all. An utterance
// without an ID is named after its recording, with its start if it is a segment.
func (c *Corpus) nameListed() {
	var paths []string
	for _, it := range c.Recordings {
		if filepath.IsAbs(it.Path) {
			paths = append(paths, it.Path)
		}
	}
	root := commonFolder(paths)
	for i := range c.Recordings {
		it := &c.Recordings[i]
		it.Name = nameBelow(root, it.Path)
		if !filepath.IsAbs(it.Path) {
			it.Name = digest(it.Source()) + ".wav"
		}
		it.ID = escapeID(stem(filepath.Base(it.Name)))
	}
	distinguish(c.Recordings)
	uses := map[string]int{}
	for i := range c.Utterances {
		it := &c.Utterances[i]
		whole := c.Recordings[it.recording]
		segment := it.Start > 0 || it.End > 0
		switch {
		case it.ID != "":
			it.ID, it.Name = escapeID(it.ID), fileName(it.ID)+".wav"
		case segment:
			suffix := fmt.Sprintf("-%08.0f", 1000*it.Start)
			it.ID, it.Name = whole.ID+suffix, stem(whole.Name)+suffix+".wav"
		default:
			it.ID, it.Name = whole.ID, whole.Name
		}
		uses[it.ID]++
		if uses[it.ID] > 1 {
			it.ID += fmt.Sprintf("~%d", uses[it.ID])
		}
		if segment {
			it.Recording = whole.ID
		}
	}
}

// commonFolder returns the deepest folder that holds all of some absolute paths.
func commonFolder(paths []string) string {
	if len(paths) == 0 {
		return ""
	}
	folder := filepath.Dir(paths[0])
	for _, path := range paths {
		for !within(filepath.Dir(path), folder) && folder != filepath.Dir(folder) {
			folder = filepath.Dir(folder)
		}
	}
	return folder
}

func nameBelow(root, path string) string {
	name, err := filepath.Rel(root, path)
	if err != nil || !filepath.IsLocal(name) { // on another drive
		return filepath.Base(path)
	}
	return name
}

// pathList is a path on each line, as HTK's scripts are.
type pathList struct{}

func (pathList) read(c *Corpus, entry string) ([]Item, error) {
	return []Item{c.recording(entry, false)}, nil
}

func (pathList) rewrite(entry string, find func(string, bool) (audioOutput, bool)) (string, error) {
	out, _ := find(entry, false)
	return out.path, nil
}

func (pathList) withFeatures(_ string, _ Item, f featureOutput) (string, error) { return f.path, nil }
