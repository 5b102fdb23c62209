package corpus

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

// A listing names its files in another toolkit's form: a plain list of paths, a NeMo manifest, or
// lhotse's recordings or cuts. It is an IN, or lies in one, and comes out in OUT in the same form.
type listing struct {
	corpus  *Corpus
	path    string
	name    string // below OUT
	form    listForm
	entries []listEntry
	array   bool     // the entries were one JSON array, not lines
	folders []string // that relative paths are from, in the order in which they are tried
	// found has the files that sources name. Each is asked for several times, and takes system calls to find.
	found map[string]string
}

// listEntry is a line of a listing.
type listEntry struct {
	text string
	line int
}

// openListings lists what some listings name. Each comes out under its path from the folder that holds them all.
func (c *Corpus) openListings(paths []string) error {
	c.Kind = Listing
	for _, path := range paths {
		name := filepath.Base(path)
		if c.Path != path {
			name = nameBelow(c.Path, path)
		}
		l, err := c.loadListing(path, name, listFormOf(path))
		if err != nil {
			return err
		}
		c.listings = append(c.listings, l)
	}
	for _, l := range c.listings {
		if err := l.addUtterances(); err != nil {
			return err
		}
	}
	c.nameListed()
	return nil
}

func (c *Corpus) loadListing(path, name string, form listForm) (*listing, error) {
	beside := absolute(filepath.Dir(path))
	l := &listing{corpus: c, path: path, name: name, form: form, folders: []string{"", beside}, found: map[string]string{}}
	if _, err := textio.Parse(path, l.readEntries); err != nil {
		return nil, err
	}
	if len(l.entries) > 0 && isNeMo(l.entries[0].text) { // NeMo looks beside the manifest first
		l.folders = []string{beside, ""}
	}
	return l, nil
}

func (l *listing) readEntries(name string, source io.Reader) (bool, error) {
	err := textio.Lines(name, source, func(number int, line string) error {
		if l.form != (pathList{}) {
			line = hideNonFinite(line)
		}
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

func (l *listing) addUtterances() error {
	for i, entry := range l.entries {
		utterances, err := l.form.read(l, entry.text)
		if err != nil {
			return fmt.Errorf("%s:%d: %w", l.path, entry.line, err)
		}
		for _, it := range utterances {
			it.listing, it.entry = l, i
			l.corpus.Utterances = append(l.corpus.Utterances, it)
		}
	}
	return nil
}

// key is the same for all ways in which a listing can write one source.
func (l *listing) key(source string, command bool) string {
	if command {
		return source + " |"
	}
	path, known := l.found[source]
	if !known {
		path = absolute(findIn(source, l.folders...))
		l.found[source] = path
	}
	return path
}

// locate returns the item of a listed file or command.
func (l *listing) locate(source string, command bool) Item {
	it := Item{Path: l.key(source, command), listing: l}
	switch {
	case command:
		it.Path, it.Command = "", source
		if !l.corpus.options.AllowPipes {
			it.Err = errPipes
		}
	case strings.Contains(source, "://"):
		it.Path, it.Err = source, errors.New("only files on this machine can be read")
	case l.corpus.options.Features && !NamesAudio(source):
		_, it.Stored, it.Format = classify(it.Path, true)
	}
	return it
}

// recording is like locate, and has the item join the corpus when it is first named.
func (l *listing) recording(source string, command bool) Item {
	key := l.key(source, command)
	if i, known := l.corpus.index[key]; known {
		return l.corpus.Recordings[i]
	}
	return l.corpus.register(key, l.locate(source, command))
}

// register adds a recording under a key, unless there is one.
func (c *Corpus) register(key string, it Item) Item {
	if i, known := c.index[key]; known {
		return c.Recordings[i]
	}
	it.recording = len(c.Recordings)
	c.index[key] = it.recording
	c.Recordings = append(c.Recordings, it)
	return it
}

// cut makes an item a segment. A duration of 0 reaches to the end.
func (it *Item) cut(start, duration float64) {
	const longest = 1e8 // seconds
	it.Start = start
	if duration > 0 {
		it.End = start + duration
	}
	if !(start >= 0 && duration >= 0 && start+duration <= longest) {
		it.Err = fmt.Errorf("%g seconds from %g is no segment", duration, start)
	}
}

// nameListed names recordings by their place below the folder that holds them all, and mixes by their cuts.
func (c *Corpus) nameListed() {
	var paths []string
	for _, it := range c.Recordings {
		if filepath.IsAbs(it.Path) && it.Name == "" {
			paths = append(paths, it.Path)
		}
	}
	root := commonFolder(paths)
	for i := range c.Recordings {
		it := &c.Recordings[i]
		switch {
		case it.Name != "":
		case filepath.IsAbs(it.Path):
			it.Name = nameBelow(root, it.Path)
		default:
			it.Name = digest(it.Source()) + ".wav"
		}
		it.ID = escapeID(stem(filepath.Base(it.Name)))
	}
	distinguish(c.Recordings)
	c.nameUtterances()
}

// nameUtterances names one without an ID after its recording, with its start if it is a segment.
func (c *Corpus) nameUtterances() {
	uses := map[string]int{}
	for i := range c.Utterances {
		it := &c.Utterances[i]
		whole := Item{ID: "cut", Name: "cut.wav"}
		if it.recording >= 0 {
			whole = c.Recordings[it.recording]
		}
		segment := it.Start > 0 || it.End > 0
		switch {
		case it.ID != "":
			it.ID, it.Name = escapeID(it.ID), fileName(it.ID)+".wav"
		case segment && !it.keepsName:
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
