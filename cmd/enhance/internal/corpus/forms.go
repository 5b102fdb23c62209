package corpus

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

// listForm is one toolkit's form of a listing.
type listForm interface {
	// read adds an entry's recordings to the corpus, and returns its utterances.
	read(l *listing, entry string) ([]Item, error)
	// rewrite returns an entry that describes the new audio, or "" if any of that failed.
	rewrite(w *rewriting, entry string) (string, error)
	// withFeatures returns an entry with its features, or "" if the form has no place for them. f is nil
	// for an entry without an utterance.
	withFeatures(w *rewriting, entry string, f *featureOutput) (string, error)
}

// listFormOf goes by a regular file's first line. It returns nil if the file is no listing.
func listFormOf(path string) listForm {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || NamesAudio(path) || IsShard(path) {
		return nil
	}
	first := firstEntryText(path)
	oneWord := len(textio.Words(first)) == 1
	switch {
	case namesJSON(path) || strings.HasPrefix(first, `{"`):
		return jsonForm{}
	case first == "":
		return nil
	case (NamesAudio(first) || IsShard(first)) && oneWord:
		return pathList{}
	case fileStamp(findFrom(filepath.Dir(path), first)) != "":
		return pathList{}
	}
	return nil
}

func namesJSON(path string) bool {
	return textio.Extension(path) == ".json" || textio.Extension(path) == ".jsonl"
}

var errEnough = errors.New("enough")

// firstEntryText returns a file's first line or, of a JSON array, the start of its elements. It returns
// "" for what is not text.
func firstEntryText(path string) string {
	const enough = 1 << 16 // bytes, in which an entry shows its kind
	var text strings.Builder
	_, _ = textio.Parse(path, func(name string, source io.Reader) (bool, error) {
		return true, textio.Lines(name, source, func(_ int, line string) error {
			text.WriteString(line)
			if text.Len() < enough && text.String()[0] == '[' && namesJSON(path) {
				return nil
			}
			return errEnough
		})
	})
	if mayBeManifest(path) {
		return hideNonFinite(strings.TrimPrefix(text.String(), "["))
	}
	return text.String()
}

// IsToolkitManifest reports whether a file starts as a manifest of NeMo or lhotse does.
func IsToolkitManifest(path string) bool {
	if fileStamp(path) == "" {
		return false
	}
	text := firstEntryText(path)
	first := gjson.Parse(text)
	isLhotse := isRecording(first) && first.Get("sources.0.source").Exists() || isCut(first) || isSupervision(first)
	return first.IsObject() && (isNeMo(text) || isLhotse)
}

// pathList is a path on each line, as HTK's scripts are.
type pathList struct{}

func (pathList) read(l *listing, entry string) ([]Item, error) {
	it := l.recording(entry, false)
	if IsShard(entry) && !l.corpus.options.Shards {
		return nil, errNoShards
	}
	it.Packed = IsShard(entry) && it.Err == nil
	l.corpus.Recordings[it.recording] = it
	return []Item{it}, nil
}

func (pathList) rewrite(w *rewriting, entry string) (string, error) {
	out, _ := w.find(entry, false)
	return out.path, nil
}

func (pathList) withFeatures(_ *rewriting, _ string, f *featureOutput) (string, error) {
	return f.path, nil
}

// jsonForm is an object on each line: NeMo's, or one of lhotse's. Only the fields that must change do.
type jsonForm struct{}

func (jsonForm) of(entry string) listForm {
	if isNeMo(entry) {
		return nemoForm{}
	}
	return lhotseForm{}
}

func checkObject(entry string) error {
	var object map[string]json.RawMessage
	if err := json.Unmarshal([]byte(entry), &object); err != nil {
		return fmt.Errorf("this is no JSON object: %w", err)
	}
	return nil
}

func (j jsonForm) read(l *listing, entry string) ([]Item, error) {
	if err := checkObject(entry); err != nil {
		return nil, err
	}
	return j.of(entry).read(l, entry)
}

func (j jsonForm) rewrite(w *rewriting, entry string) (string, error) {
	return j.of(entry).rewrite(w, entry)
}

func (j jsonForm) withFeatures(w *rewriting, entry string, f *featureOutput) (string, error) {
	return j.of(entry).withFeatures(w, entry, f)
}
