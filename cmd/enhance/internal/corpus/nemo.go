package corpus

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/tidwall/sjson"
)

// jsonForm is an object on each line: NeMo's, or one of lhotse's. Only the fields that must change do.
type jsonForm struct{}

const nemoPath = "audio_filepath"

// pythonNumbers lets what Python writes, and JSON lacks, pass for numbers while an entry is checked.
var pythonNumbers = strings.NewReplacer(": NaN", ": 0", ": Infinity", ": 0", ": -Infinity", ": 0")

func isNeMo(entry string) bool { return gjson.Get(entry, nemoPath).Exists() }

func (jsonForm) read(c *Corpus, entry string) ([]Item, error) {
	var object map[string]json.RawMessage
	if err := json.Unmarshal([]byte(pythonNumbers.Replace(entry)), &object); err != nil {
		return nil, fmt.Errorf("this is no JSON object: %w", err)
	}
	if !isNeMo(entry) {
		return readLhotse(c, entry)
	}
	path := gjson.Get(entry, nemoPath)
	if path.Type != gjson.String || path.Str == "" {
		return nil, errors.New(nemoPath + " must be the path of one file")
	}
	it := c.recording(path.Str, false)
	if offset := gjson.Get(entry, "offset"); offset.Type == gjson.Number { // without it, duration only describes
		it.cut(offset.Num, gjson.Get(entry, "duration").Float())
	}
	return []Item{it}, nil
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

func (jsonForm) rewrite(entry string, find func(string, bool) (audioOutput, bool)) (string, error) {
	if !isNeMo(entry) {
		return rewriteLhotse(entry, find)
	}
	out, found := find(gjson.Get(entry, nemoPath).Str, false)
	if !found {
		return "", nil
	}
	e := &editor{text: entry}
	e.set(nemoPath, out.path)
	if gjson.Get(entry, "sample_rate").Exists() {
		format, err := out.format()
		if err != nil {
			return "", err
		}
		e.set("sample_rate", format.Rate)
	}
	return e.text, e.err
}

func (jsonForm) withFeatures(entry string, it Item, f featureOutput) (string, error) {
	if !isNeMo(entry) {
		return lhotseWithFeatures(entry, it, f)
	}
	e := &editor{text: entry}
	e.set(nemoPath, it.Path)
	e.set("feature_filepath", f.path)
	return e.text, e.err
}

// editor changes fields of a JSON text, and keeps the first error.
type editor struct {
	text string
	err  error
}

func (e *editor) get(path string) gjson.Result { return gjson.Get(e.text, path) }

func (e *editor) set(path string, value any) {
	if e.err == nil {
		e.text, e.err = sjson.Set(e.text, path, value)
	}
}

func (e *editor) remove(path string) {
	if e.err == nil {
		e.text, e.err = sjson.Delete(e.text, path)
	}
}
