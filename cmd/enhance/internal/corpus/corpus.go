// Package corpus lists the recordings behind an IN argument, and runs a job over them in a way that
// survives bad files, kills and sharding.
package corpus

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// Kind is what IN was.
type Kind int

// The kinds.
const (
	File    Kind = iota // one file, or standard input
	Folder              // searched recursively
	List                // an scp file or a Kaldi archive
	DataDir             // a Kaldi data directory
	Listing             // lists of paths, or manifests of NeMo or lhotse
	Shard               // one tar or Parquet file
)

// Item is a recording, a segment of one, or stored features.
type Item struct {
	ID string
	// Name is the item's place below OUT: its path within a folder, or its escaped ID.
	Name string
	// Path is the file, or "-". Command, if it is set, writes the audio in place of a file.
	Path, Command string
	// Recording is the ID of what a segment is cut from, between Start and End seconds. A negative End is the end.
	Recording  string
	Start, End float64
	// Channel is the one that a segment names, counted from 1; 0 if it names none.
	Channel int
	// Stored marks features in a Format. Range is the part of them to take, as in Kaldi's "[0:49,0:12]".
	Stored bool
	Format featfile.Format
	Range  string
	// Offset is the item's place in an archive, in bytes.
	Offset int64
	// Packed marks a shard, which holds many recordings.
	Packed bool
	// Member names the item within its file: audio in a shard, or a cut whose audio is rendered.
	Member string
	Layout Layout
	// Err is why the item cannot be read, if the listing shows that already.
	Err error

	listing   *listing // that names the item, or was the first to
	entry     int      // the item's place there
	recording int      // its recording's place in the corpus; −1 for a rendered cut that is none
	keepsName bool     // it is the start of its recording, and is named as the whole
	rendering *rendering
	content   *content
}

// MemberMark stands between a file and a member of it, in an item's Source.
const MemberMark = "#"

// Source says where an item comes from, for messages.
func (it Item) Source() string {
	switch {
	case it.Command != "":
		return it.Command + " |"
	case it.Member != "" || it.content != nil:
		return it.Path + MemberMark + it.Member
	case it.Offset > 0:
		return fmt.Sprintf("%s:%d%s", it.Path, it.Offset, it.Range)
	}
	return it.Path + it.Range
}

// Stamp changes when the item's content may have: it holds the size and time of its file, or of any
// files that its command names.
func (it Item) Stamp() string {
	if it.rendering != nil {
		return it.rendering.stamp()
	}
	stamp := fmt.Sprint(it.Command, it.Start, it.End, it.Offset)
	if it.Channel > 0 || it.Range != "" {
		stamp += fmt.Sprint(" ", it.Channel, it.Range)
	}
	for _, path := range append(strings.Fields(it.Command), it.Path) {
		stamp += " " + fileStamp(strings.Trim(path, `"'<`))
	}
	return stamp
}

func fileStamp(path string) string {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return ""
	}
	return fmt.Sprintf("%d@%d", info.Size(), info.ModTime().UnixNano())
}

// Corpus is what an IN argument holds.
type Corpus struct {
	Kind Kind
	Path string
	// Recordings are whole. Utterances are the same, unless a data directory has segments.
	Recordings, Utterances []Item
	// Notes says what was found and is not used.
	Notes []string

	options    Options
	listings   []*listing
	index      map[string]int   // of the recordings, by what listings name them by
	shars      map[string]*shar // of a Folder, by what splitShar returns
	companions []string         // of a Folder: their names below it, sorted
}

// Options says how to read IN.
type Options struct {
	AllowPipes bool
	// Features accepts stored features where there is no audio; Stored prefers them.
	Features, Stored bool
	// Raw, if set, is the format of audio without a header.
	Raw       *audiofile.Format
	BigEndian bool
	// Skip is a folder not to search: OUT, if it lies within IN.
	Skip string
	// Mirror says that a folder is to come out whole: with its manifests, transcripts and tables.
	Mirror bool
	// Shards says that the command can take items that are Packed.
	Shards bool
	// Task is the command at work. A folder's search passes over what an earlier run of it made from there.
	Task  string
	Stdin io.Reader
}

func newCorpus(path string, o Options) *Corpus {
	return &Corpus{Path: path, options: o, index: map[string]int{}}
}

// Open lists a corpus. It fails if the list itself is broken or empty; a bad item only carries its Err.
func Open(path string, o Options) (*Corpus, error) {
	c := newCorpus(path, o)
	if path == "-" {
		c.Recordings = []Item{{ID: "stdin", Name: "stdin", Path: "-"}}
		c.Utterances = c.Recordings
		return c, nil
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case IsShard(path) && !info.IsDir():
		err = c.openShard()
	case listFormOf(path) != nil:
		err = c.openListings([]string{path})
	case info.IsDir() && (exists(path, "wav.scp") || o.Features && exists(path, "feats.scp")):
		err = c.openDataDir(o)
	case info.IsDir():
		err = c.openFolder(nil)
	case IsList(path):
		c.Kind = List
		c.Recordings, err = readList(path, o)
	default:
		err = c.openFile(o)
	}
	return c.checked(err)
}

// ErrMixed is the kind of error of inputs that cannot share a run.
var ErrMixed = errors.New("inputs that cannot share a run")

// OpenSeveral lists files and folders as that part of the folder which holds them all, or else lists
// and manifests as one corpus.
func OpenSeveral(paths []string, o Options) (*Corpus, error) {
	var all, listings []string
	for _, path := range paths {
		if path == "-" || textio.Extension(path) == ".scp" && listFormOf(path) == nil {
			return nil, fault.Errorf(ErrMixed, "%s cannot be one of several inputs: give it alone", path)
		}
		all = append(all, absolute(path))
	}
	slices.Sort(all)
	all = slices.Compact(all)
	for _, path := range all {
		if listFormOf(path) != nil || namesJSON(path) && !exists("", path) {
			listings = append(listings, path)
		}
	}
	c := newCorpus(commonFolder(all), o)
	switch {
	case len(listings) == 0 || slices.ContainsFunc(all, IsShard):
		return c.checked(c.openFolder(all))
	case len(listings) == len(all):
		return c.checked(c.openListings(all))
	}
	return nil, fault.Errorf(ErrMixed, "%s can share a run only with other lists and manifests, or with its shards", listings[0])
}

func (c *Corpus) checked(err error) (*Corpus, error) {
	if err != nil {
		return nil, err
	}
	if c.Utterances == nil {
		c.Utterances = c.Recordings
	}
	if len(c.Utterances) == 0 {
		return nil, fmt.Errorf("%s: there is no audio in it", c.Path)
	}
	return c, nil
}

// ForKaldi reports whether the corpus is one of Kaldi's kinds.
func (c *Corpus) ForKaldi() bool { return c.Kind == List || c.Kind == DataDir }

// IsList reports whether a file is a list of inputs.
func IsList(path string) bool { return textio.Extension(path) == ".scp" || listFormOf(path) != nil }

func exists(dir, name string) bool {
	_, err := os.Stat(filepath.Join(dir, name))
	return err == nil
}

func (c *Corpus) openFile(o Options) error {
	name := filepath.Base(c.Path)
	item := Item{ID: escapeID(stem(name)), Name: name, Path: c.Path}
	if o.Features && o.Raw == nil {
		_, item.Stored, item.Format = classify(c.Path, true)
	}
	items := expand(item)
	c.Recordings = items
	if len(items) > 1 {
		c.Kind = List
	}
	return nil
}

// expand gives an item for each matrix of a Kaldi archive, and any other item as it is.
func expand(item Item) []Item {
	if !item.Stored || item.Format != featfile.Kaldi {
		return []Item{item}
	}
	file, err := os.Open(item.Path)
	var entries []featfile.Entry
	if err == nil {
		entries, err = featfile.Index(file)
		err = errors.Join(err, file.Close())
	}
	item.Err = err
	if err != nil {
		return []Item{item}
	}
	var items []Item
	for _, entry := range entries {
		one := item
		one.ID, one.Offset = entry.Key, entry.Offset
		if len(entries) > 1 {
			one.Name = filepath.Join(filepath.Dir(item.Name), fileName(entry.Key)+".ark")
		}
		items = append(items, one)
	}
	return items
}

// classify goes by a regular file's content. A text matrix shows only by its extension.
func classify(path string, text bool) (audio, stored bool, format featfile.Format) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false, false, 0
	}
	file, err := os.Open(path)
	if err != nil {
		return false, false, 0
	}
	defer file.Close()
	head := make([]byte, 512)
	n, _ := io.ReadFull(file, head)
	format, stored = featfile.Sniff(head[:n], info.Size())
	if name := audiofile.Sniff(head[:n]); name != "" && (name != "MP3" || !stored) { // MP3's mark is only two bytes
		return true, false, 0
	}
	if named, ok := featfile.FormatOf(path); ok && !stored && (text || named != featfile.Text) {
		return false, true, named
	}
	return false, stored, format
}

// IsText reports whether a file is neither audio, nor features, nor a list of either.
func IsText(path string) bool {
	info, err := os.Stat(path)
	if err != nil || info.IsDir() || NamesAudio(path) || IsList(path) {
		return false
	} else if !info.Mode().IsRegular() { // a pipe can be read only once
		return true
	}
	if audio, stored, _ := classify(path, false); audio || stored {
		return false
	}
	m, err := Item{Path: path, Format: featfile.Text}.Matrix(0) // numbered utterances of digits have no fractions
	return err != nil || !slices.ContainsFunc(m.Data, func(v float32) bool { return v != float32(int(v)) })
}
