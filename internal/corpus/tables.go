package corpus

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/internal/atomicfile"
	"github.com/vts-speech/enhance/internal/textio"
)

// tables is the files of a data directory, as values by key.
type tables map[string]map[string]string

func (t tables) set(name, key, value string) {
	if t[name] == nil {
		t[name] = map[string]string{}
	}
	t[name][key] = value
}

// Finish writes the manifest and, for Kaldi's kinds of input or output, a data directory of the items
// that succeeded. features is nil if the outputs are audio. Every shard may call it.
func (r *Run) Finish(records []Record, features *featfile.Format) error {
	var manifest bytes.Buffer
	encoder := json.NewEncoder(&manifest)
	encoder.SetEscapeHTML(false)
	for _, record := range records {
		if err := encoder.Encode(record); err != nil {
			return err
		}
	}
	files := map[string][]byte{ManifestName: manifest.Bytes()}
	if r.Corpus.Kind != Folder || features != nil && *features == featfile.Kaldi {
		t, err := r.tables(records, features)
		if err != nil {
			return err
		}
		for name, rows := range t {
			files[name] = nil
			for _, key := range slices.Sorted(maps.Keys(rows)) {
				files[name] = append(files[name], strings.TrimSpace(key+" "+rows[key])+"\n"...)
			}
		}
	}
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(files)) {
		errs = append(errs, r.writeTable(name, files[name]))
	}
	return errors.Join(errs...)
}

// writeTable leaves a mark for each table, by which a later run knows that it may replace it.
func (r *Run) writeTable(name string, data []byte) error {
	path, mark := filepath.Join(r.Out, name), filepath.Join(r.Out, stateDir, "wrote."+name)
	if SameFile(path, r.Corpus.Path) {
		return fmt.Errorf("%s is the input, and an output never replaces that", path)
	}
	ours := r.Overwrite || exists("", mark)
	if old, err := os.ReadFile(path); err == nil && !ours && !bytes.Equal(old, data) {
		return fmt.Errorf("%s %w", path, atomicfile.ErrExists)
	}
	if err := os.WriteFile(mark, nil, 0o666); err != nil {
		return err
	}
	file, err := atomicfile.CreateIn(filepath.Dir(mark), path)
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := file.Write(data); err != nil {
		return err
	}
	return file.Commit(true)
}

func (r *Run) tables(records []Record, features *featfile.Format) (tables, error) {
	out, err := filepath.Abs(r.Out)
	if err != nil {
		return nil, err
	}
	t, done := tables{"utt2spk": {}, "spk2utt": {}}, map[string]bool{}
	switch {
	case features == nil:
		t["wav.scp"] = map[string]string{}
	case *features == featfile.Kaldi:
		t["feats.scp"], t["utt2num_frames"] = map[string]string{}, map[string]string{}
	}
	for i, record := range records {
		it, path := r.Items[i], filepath.Join(out, r.Names[i])
		if done[it.ID] = !record.Failed(); record.Failed() {
			continue
		}
		if features == nil {
			t.set("wav.scp", it.ID, path)
			continue
		}
		if !it.Stored && r.Corpus.Kind != Folder {
			if it.Command == "" {
				it.Path, _ = filepath.Abs(it.Path) // it worked for OUT
			}
			t.set("wav.scp", cmp.Or(it.Recording, it.ID), it.Source())
		}
		if *features == featfile.Kaldi {
			t.set("feats.scp", it.ID, fmt.Sprintf("%s:%d", path, len(it.ID)+1))
			t.set("utt2num_frames", it.ID, fmt.Sprint(record.Frames))
		}
	}
	utterances := map[string]bool{}
	for _, it := range r.Corpus.Utterances {
		if utterances[it.ID] = it.Err == nil && done[it.ID]; features == nil {
			utterances[it.ID] = it.Err == nil && done[cmp.Or(it.Recording, it.ID)]
		}
		if utterances[it.ID] {
			t.set("utt2spk", it.ID, it.ID)
		}
	}
	return t, r.Corpus.carryOver(t, utterances)
}

// carryOver copies the input's rows for the utterances that stay, and for their speakers and recordings.
func (c *Corpus) carryOver(t tables, utterances map[string]bool) error {
	var errs []error
	carry := func(keep func(key string) bool, names ...string) {
		for _, name := range names {
			rows, err := c.readTable(name)
			if errs = append(errs, err); len(rows) > 0 && t[name] == nil {
				t[name] = map[string]string{}
			}
			for _, row := range rows {
				if keep(row.Key) {
					t.set(name, row.Key, strings.Join(textio.Words(row.Value), " "))
				}
			}
		}
	}
	carry(func(id string) bool { return utterances[id] }, "text", "utt2spk", "utt2dur", "utt2lang", "utt2uniq")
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
	carry(func(speaker string) bool { return speakers[speaker] != nil }, "spk2gender")
	if t["wav.scp"] != nil {
		carry(func(id string) bool { return t["wav.scp"][id] != "" }, "reco2file_and_channel", "reco2dur")
	}
	return errors.Join(errs...)
}
