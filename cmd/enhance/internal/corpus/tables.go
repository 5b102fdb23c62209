package corpus

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// tables is the files of a data directory, as values by key.
type tables map[string]map[string]string

func (t tables) set(name, key, value string) {
	if t[name] == nil {
		t[name] = map[string]string{}
	}
	t[name][key] = value
}

// dataDirTables are all that a run may write into a data directory.
var dataDirTables = strings.Fields(`wav.scp feats.scp segments text utt2spk spk2utt utt2dur utt2lang utt2uniq utt2warp utt2num_frames
	spk2gender spk2warp reco2file_and_channel reco2dur frame_shift stm glm ctm`)

func (r *Run) writesDataDir() bool { return r.Corpus.ForKaldi() || r.writesArchives() }

func (r *Run) writesArchives() bool { return r.Features != nil && *r.Features == featfile.Kaldi }

// listName returns the table that points to the outputs, or "".
func (r *Run) listName() string {
	switch {
	case r.writesArchives():
		return "feats.scp"
	case r.Features == nil && r.Corpus.ForKaldi():
		return "wav.scp"
	}
	return ""
}

// dataDirectory returns the files of OUT as a Kaldi data directory, or none if it is not one.
func (r *Run) dataDirectory(records []Record) (map[string][]byte, error) {
	files := map[string][]byte{}
	if !r.writesDataDir() {
		return files, nil
	}
	t, err := r.tables(records)
	if err != nil {
		return nil, err
	}
	for name, rows := range t {
		files[name] = nil
		for _, key := range slices.Sorted(maps.Keys(rows)) {
			files[name] = append(files[name], strings.TrimSpace(key+" "+rows[key])+"\n"...)
		}
	}
	if r.writesArchives() {
		files["frame_shift"] = fmt.Appendf(nil, "%.6g\n", shiftOf(r.FrontEnd))
	}
	for _, name := range []string{"stm", "glm", "ctm"} { // for scoring; as in Kaldi, they are copied whole
		if r.Corpus.Kind != DataDir || !exists(r.Corpus.Path, name) {
			continue
		}
		files[name], err = os.ReadFile(filepath.Join(r.Corpus.Path, name))
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

func (r *Run) tables(records []Record) (tables, error) {
	out, err := filepath.Abs(r.Out)
	if err != nil {
		return nil, err
	}
	t := tables{"utt2spk": {}, "spk2utt": {}}
	if r.listName() != "" {
		t[r.listName()] = map[string]string{}
	}
	if r.writesArchives() {
		t["utt2num_frames"] = map[string]string{}
	}
	done := map[string]bool{}
	for i, record := range records {
		it := r.Items[i]
		for _, member := range record.members {
			r.listMember(t, it, out, member.Record)
		}
		if it.Packed || record.Failed() || r.writesArchives() && record.Frames == 0 { // Kaldi refuses an utterance of no frames
			continue
		}
		done[it.ID] = true
		r.listOutput(t, it, filepath.Join(out, r.Names[i]), record)
	}
	utterances := map[string]bool{}
	for _, it := range r.Corpus.Utterances {
		output := it.ID
		if r.Features == nil { // audio is of whole recordings
			output = cmp.Or(it.Recording, it.ID)
		}
		if it.Err == nil && done[output] {
			utterances[it.ID] = true
			t.set("utt2spk", it.ID, it.ID)
		}
	}
	return t, r.Corpus.carryOver(t, utterances)
}

// listMember enters the features of a shard's member. One whose ID is taken gets the shard's before it.
func (r *Run) listMember(t tables, of Item, out string, record Record) {
	if record.Failed() || record.Frames == 0 {
		return
	}
	id := record.ID
	for n := 1; t["feats.scp"][id] != ""; n++ {
		id = of.ID + "-" + record.ID
		if n > 1 {
			id += fmt.Sprintf("~%d", n)
		}
	}
	t.set("utt2spk", id, id)
	t.setFeatures(id, filepath.Join(out, record.Output), record)
}

func (t tables) setFeatures(id, path string, record Record) {
	t.set("feats.scp", id, fmt.Sprintf("%s:%d", path, len(record.ID)+1))
	t.set("utt2num_frames", id, fmt.Sprint(record.Frames))
	t.set("utt2dur", id, strconv.FormatFloat(record.Duration, 'f', -1, 32))
}

// listOutput enters the rows that speak of one output.
func (r *Run) listOutput(t tables, it Item, path string, record Record) {
	if r.Features == nil {
		t.set("wav.scp", it.ID, path)
		return
	}
	if !it.Stored && r.Corpus.ForKaldi() {
		if it.Command == "" {
			it.Path, _ = filepath.Abs(it.Path) // it worked for OUT
		}
		t.set("wav.scp", cmp.Or(it.Recording, it.ID), it.Source())
	}
	if r.writesArchives() {
		t.setFeatures(it.ID, path, record)
	}
}

// carryOver copies the input's rows for the utterances that stay, and for their speakers and recordings.
func (c *Corpus) carryOver(t tables, utterances map[string]bool) error {
	var errs []error
	carry := func(keep func(key string) bool, names ...string) {
		for _, name := range names {
			rows, err := c.readTable(name)
			errs = append(errs, err)
			if len(rows) > 0 && t[name] == nil {
				t[name] = map[string]string{}
			}
			for _, row := range rows {
				if keep(row.Key) {
					t.set(name, row.Key, strings.Join(textio.Words(row.Value), " "))
				}
			}
		}
	}
	carry(func(id string) bool { return utterances[id] }, "text", "utt2spk", "utt2dur", "utt2lang", "utt2uniq", "utt2warp")
	if t["wav.scp"] != nil {
		carry(func(id string) bool { return utterances[id] }, "segments")
	}
	if segments := t["segments"]; segments != nil { // Kaldi wants every recording to have a segment
		used := map[string]bool{}
		for _, value := range segments {
			recording, _ := textio.Cut(value)
			used[recording] = true
		}
		maps.DeleteFunc(t["wav.scp"], func(id, _ string) bool { return !used[id] })
	}
	speakers := map[string][]string{}
	for _, id := range slices.Sorted(maps.Keys(t["utt2spk"])) {
		speakers[t["utt2spk"][id]] = append(speakers[t["utt2spk"][id]], id)
	}
	for speaker, ids := range speakers {
		t.set("spk2utt", speaker, strings.Join(ids, " "))
	}
	carry(func(speaker string) bool { return speakers[speaker] != nil }, "spk2gender", "spk2warp")
	if t["wav.scp"] != nil {
		carry(func(id string) bool { return t["wav.scp"][id] != "" }, "reco2file_and_channel", "reco2dur")
	}
	return errors.Join(errs...)
}
