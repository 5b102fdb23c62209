package corpus

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// rewriting makes a run's listings, one after another, describe its outputs.
type rewriting struct {
	run     *Run
	records []Record
	listing *listing
	// outcomes has those of the recordings so far, so that a file with many entries is opened once.
	outcomes map[int]outcome
	// recordings has, by their ID, those of lhotse that failed or were mixed down.
	recordings map[string]recordingFate
	members    *memberIndex
	cuts       map[string]entry // of the listing, if that is a Shar's
	noted      map[string]bool
}

// featureOutput describes a file of features that a run has made.
type featureOutput struct {
	path   string // absolute
	frames int
	layout Layout
}

// rewrittenListings returns the listings as they come out in OUT, by name, without the entries that
// failed. One that has none left is left out.
func (r *Run) rewrittenListings(records []Record) (map[string][]byte, error) {
	w := &rewriting{run: r, records: records, outcomes: map[int]outcome{},
		recordings: map[string]recordingFate{}, members: r.indexMembers(records)}
	supervises := func(l *listing) bool { return len(l.entries) > 0 && isSupervision(gjson.Parse(l.entries[0].text)) }
	files := map[string][]byte{}
	for _, late := range []bool{false, true} { // supervisions follow their recordings
		for _, l := range r.Corpus.listings {
			if supervises(l) != late {
				continue
			}
			content, err := w.rewrite(l)
			if err != nil {
				return nil, err
			}
			if content != nil {
				files[l.name] = content
			}
		}
	}
	return files, nil
}

func (w *rewriting) rewrite(l *listing) ([]byte, error) {
	w.listing, w.noted = l, map[string]bool{}
	form, isShar := l.form.(sharForm)
	if isShar {
		w.cuts = w.run.sharCuts(form.shar, w.records)
		if w.cuts == nil {
			return nil, nil
		}
	}
	rewrite := func(_ int, entry string) (string, error) { return l.form.rewrite(w, entry) }
	if w.run.Features != nil {
		rewrite = w.featureRewriter()
	}
	var lines []string
	for i, entry := range l.entries {
		line, err := rewrite(i, entry.text)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", l.path, entry.line, err)
		}
		if line != "" {
			lines = append(lines, showNonFinite(line))
		}
	}
	staysEmpty := isShar && w.run.Features == nil // its tar is still there
	if len(lines) == 0 && !staysEmpty {
		return nil, nil
	}
	text := strings.Join(append(lines, ""), "\n")
	if l.array {
		text = "[\n" + strings.Join(lines, ",\n") + "\n]\n"
	}
	if strings.EqualFold(filepath.Ext(l.path), ".gz") {
		return textio.Zip(text)
	}
	return []byte(text), nil
}

// featureRewriter returns what gives an entry of the listing, by its number, its features.
func (w *rewriting) featureRewriter() func(entry int, text string) (string, error) {
	r, l := w.run, w.listing
	items := map[int]int{}
	for i, it := range r.Items {
		if it.listing == l {
			items[it.entry] = i
		}
	}
	return func(entry int, text string) (string, error) {
		i, known := items[entry]
		switch {
		case !known:
			return l.form.withFeatures(w, text, nil)
		case w.records[i].Failed():
			return "", nil
		case r.Items[i].Packed:
			return memberPaths(r.fullOut, w.records[i]), nil
		}
		return l.form.withFeatures(w, text, &featureOutput{filepath.Join(r.fullOut, r.Names[i]), w.records[i].Frames, r.Items[i].Layout})
	}
}

// memberPaths lists the features of a shard, a file on each line.
func memberPaths(out string, record Record) string {
	var paths []string
	for _, member := range record.members {
		if !member.Failed() {
			paths = append(paths, filepath.Join(out, member.Output))
		}
	}
	return strings.Join(paths, "\n")
}

// writesNumPy reports whether a toolkit can read the run's features, and warns if not.
func (w *rewriting) writesNumPy() bool {
	if *w.run.Features != featfile.NumPy {
		w.note("no manifest is written for it: its toolkit reads features only as --format npy")
	}
	return *w.run.Features == featfile.NumPy
}

// find returns what became of a source, and false if it was not among the run's recordings.
func (w *rewriting) find(source string, command bool) (outcome, bool) {
	key := w.listing.key(source, command)
	out, known := w.outcomeAt(key)
	if !known && w.run.Corpus.Kind == Folder {
		out, known = w.outcomeAt(resolve(key))
	}
	if known && !out.failed && w.staysRelative(source) {
		out.path, _ = filepath.Rel(filepath.Join(w.run.fullOut, filepath.Dir(w.listing.name)), out.path) // both are absolute
	}
	return out, known
}

func (w *rewriting) outcomeAt(key string) (outcome, bool) {
	i, known := w.run.Corpus.index[key]
	if !known {
		return outcome{}, false
	}
	if _, asked := w.outcomes[i]; !asked {
		w.outcomes[i] = w.run.outcomeOf(i, w.records[i])
	}
	return w.outcomes[i], true
}

// staysRelative reports whether a path leads from a NeMo manifest to a file in the same IN. It then holds in OUT too, wherever that is moved.
func (w *rewriting) staysRelative(path string) bool {
	c, beside := w.run.Corpus, w.listing.folders[0]
	return c.Kind == Folder && beside != "" && !filepath.IsAbs(path) && exists(beside, path) &&
		filepath.IsLocal(filepath.Join(filepath.Dir(w.listing.name), path))
}

// anchor makes a field that names a file or a folder hold from anywhere. One that names nothing stays.
func (w *rewriting) anchor(e *editor, field string) {
	path := e.get(field).Str
	if path == "" || filepath.IsAbs(path) {
		return
	}
	_, comesAlong := slices.BinarySearch(w.run.Corpus.companions, filepath.Join(filepath.Dir(w.listing.name), path))
	if comesAlong && w.staysRelative(path) {
		return
	}
	if full := w.listing.key(path, false); exists("", full) {
		e.set(field, full)
	}
}

// pathField matches the fields that name files, such as rttm_filepath.
var pathField = regexp.MustCompile(`(^|_)(filepath|filename|file|path|dir)s?$`)

// anchorFields anchors those of an object that look like paths, but for some. Where audio is cleaned, it warns of any that they name.
func (w *rewriting) anchorFields(e *editor, object gjson.Result, place string, except []string) {
	for key, value := range object.ForEach {
		first := value
		if value.IsArray() {
			first = value.Get("0")
		}
		isAudio := key.Str != "text" && NamesAudio(first.Str)
		if !isAudio && !pathField.MatchString(key.Str) || slices.Contains(except, place+key.Str) {
			continue
		}
		for _, path := range stringsIn(value, place+gjson.Escape(key.Str)) {
			w.anchor(e, path)
		}
		if isAudio && w.run.Features == nil && fileStamp(w.listing.key(first.Str, false)) != "" {
			w.noteOtherAudio(key.Str)
		}
	}
}

func (w *rewriting) noteOtherAudio(field string) {
	w.note(field + " still names the audio that it did, which is not cleaned")
}

// note warns of something once for a listing.
func (w *rewriting) note(text string) {
	if !w.noted[text] {
		w.noted[text] = true
		w.warn(text)
	}
}

// warn says a thing once for all the shards of a Shar, which are alike.
func (w *rewriting) warn(text string) {
	kind := w.listing.path + text
	if _, isShar := w.listing.form.(sharForm); isShar {
		kind = text
	}
	w.run.warnOnce(kind, w.listing.path+": "+text)
}

// noteUncleaned names the first source of a listing that is not among the run's recordings.
func (w *rewriting) noteUncleaned(field, source string) {
	if !w.noted[field] {
		w.noted[field] = true
		w.note(fmt.Sprintf("%s: %.200q is not in %s, so it is not cleaned; its entry stays, as do any like it", field, source, w.run.Corpus.Path))
	}
}
