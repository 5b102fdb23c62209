package corpus

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/tidwall/gjson"
)

var (
	// nemoAudioFields name an entry's audio. NeMo takes the first that is there.
	nemoAudioFields   = []string{"audio_filename", "audio_filepath"}
	nemoFeatureFields = []string{"feature_file", "feature_filename", "feature_filepath"}
)

// nemoAudioField returns "" for an entry that is not NeMo's.
func nemoAudioField(entry string) string {
	for _, field := range nemoAudioFields {
		if gjson.Get(entry, field).Exists() {
			return field
		}
	}
	return ""
}

func isNeMo(entry string) bool { return nemoAudioField(entry) != "" }

// nemoSkips goes by Python's truth: _skipme may also be a number, or the reason as text.
func nemoSkips(entry string) bool {
	mark := gjson.Get(entry, "_skipme")
	return mark.Type == gjson.True || mark.Num != 0 || mark.Str != ""
}

// nemoForm is an entry of a NeMo manifest.
type nemoForm struct{}

func (nemoForm) read(l *listing, entry string) ([]Item, error) {
	if nemoSkips(entry) {
		return nil, nil
	}
	field := nemoAudioField(entry)
	paths := gjson.Get(entry, field).Array() // several are the channels of one recording
	if len(paths) == 0 || slices.ContainsFunc(paths, func(path gjson.Result) bool { return path.Str == "" }) {
		return nil, errors.New(field + " must be the path of a file")
	}
	it := l.recording(paths[0].Str, false)
	if gjson.Get(entry, "shard_id").Exists() && !exists("", it.Path) {
		return nil, errors.New("shard_id: this is a tarred set's manifest: give the set's folder as IN")
	}
	for _, other := range paths[1:] {
		l.recording(other.Str, false)
		it.Err = errors.New(field + ": features are of one file, and this entry lists several")
	}
	it.Layout.Transposed = true
	offset, duration := gjson.Get(entry, "offset"), gjson.Get(entry, "duration").Float()
	if offset.Type != gjson.Null {
		it.cut(offset.Float(), duration)
	} else if duration > 0 {
		it.cut(0, duration)
		it.keepsName = true
	}
	switch selector := gjson.Get(entry, "channel_selector"); {
	case selector.Type == gjson.Null:
	case selector.Type == gjson.Number && selector.Num >= 0:
		it.Channel = int(selector.Int()) + 1
	default:
		it.Err = fmt.Errorf("channel_selector: features are of one channel, not of %.40s", selector.Raw)
	}
	return []Item{it}, nil
}

func (nemoForm) rewrite(w *rewriting, entry string) (string, error) {
	e := &editor{text: entry}
	field := nemoAudioField(entry)
	w.anchorNeMoPaths(e, nemoAudioFields...)
	for _, stale := range nemoFeatureFields {
		if e.remove(stale) {
			w.note(stale + " is left out: those features are of the noisy audio")
		}
	}
	for i, place := range stringsIn(e.get(field), field) {
		source := e.get(place).Str
		out, known := w.findNeMo(source, e.get("shard_id"))
		switch {
		case nemoSkips(entry) && (!known || out.failed):
			w.anchor(e, place)
		case !known:
			w.anchor(e, place)
			w.noteUncleaned(field, source)
		case out.failed:
			return "", nil
		default:
			e.set(place, out.path)
			if i == 0 {
				w.followNeMoFields(e, out)
				w.dropSelector(e)
			}
		}
	}
	for _, alias := range nemoAudioFields {
		if alias != field && e.get(alias).Exists() {
			e.setRaw(alias, e.get(field).Raw)
		}
	}
	return e.text, e.err
}

// followNeMoFields leaves alone an object within the entry that names audio of its own.
func (w *rewriting) followNeMoFields(e *editor, out outcome) {
	f := follower{run: w.run, table: w.listing.path, named: []outcome{out}, corrects: true}
	eachObject(e.at(""), "", func(object gjson.Result, place string) {
		if place == "" || !slices.ContainsFunc(valuesOf(object), func(v gjson.Result) bool { return NamesAudio(v.Str) }) {
			e.followFields(object, place, f)
		}
	})
}

// findNeMo is like find for a path that may be the name of a member, as it is in a tarred set.
func (w *rewriting) findNeMo(source string, shardID gjson.Result) (outcome, bool) {
	file, isFile := w.find(source, false)
	if w.members.empty() || !shardID.Exists() && exists("", w.listing.key(source, false)) {
		return file, isFile
	}
	if member, known := w.members.findTarred(source, filepath.Dir(w.listing.name), shardID); known {
		return member, true
	}
	return file, isFile
}

// dropSelector removes a choice among channels that have been mixed down.
func (w *rewriting) dropSelector(e *editor) {
	if w.run.Mono && !e.get(nemoAudioField(e.text)).IsArray() && e.remove("channel_selector") {
		w.note("channel_selector is left out: with --mono there is one channel, the mean of all")
	}
}

// stringsIn returns the path of a value that is a string, or those of the strings in a list.
func stringsIn(value gjson.Result, path string) (paths []string) {
	if value.Type == gjson.String {
		return []string{path}
	}
	for i, element := range value.Array() {
		if element.Type == gjson.String {
			paths = append(paths, path+"."+strconv.Itoa(i))
		}
	}
	return paths
}

// anchorNeMoPaths makes the paths of an entry hold from OUT, except those of some fields.
func (w *rewriting) anchorNeMoPaths(e *editor, except ...string) {
	eachObject(e.at(""), "", func(object gjson.Result, place string) { w.anchorFields(e, object, place, except) })
}

func (nemoForm) withFeatures(w *rewriting, entry string, f *featureOutput) (string, error) {
	if !w.writesNumPy() {
		return "", nil
	}
	e := &editor{text: entry}
	for _, stale := range nemoFeatureFields {
		e.remove(stale)
	}
	w.anchorNeMoPaths(e)
	if f != nil {
		e.set("feature_filepath", f.path)
	}
	return e.text, e.err
}
