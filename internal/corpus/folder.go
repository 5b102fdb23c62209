package corpus

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// NamesAudio reports whether a file has the extension of audio. Such a file is an input even if it is
// broken, and so gets reported.
func NamesAudio(name string) bool {
	return slices.Contains(strings.Fields(`.wav .wave .flac .mp3 .sph .wv1 .wv2 .nist .rf64 .ogg .oga .opus .m4a .aac .aif .aiff .aifc
		.au .caf .amr .wma .mp2 .w64 .wv .webm .raw .pcm .sw .ul .al .ulaw .alaw .f32 .s16`), strings.ToLower(filepath.Ext(name)))
}

type walker struct {
	Options
	skip          os.FileInfo
	audio, stored []Item
}

// walk finds the audio below a folder by extension or content or, where there is none, the features.
func walk(root string, o Options) ([]Item, error) {
	w := &walker{Options: o}
	w.skip, _ = os.Stat(o.Skip)
	if err := w.visit(root, "", nil); err != nil {
		return nil, err
	}
	items := w.audio
	if o.Stored || o.Features && len(items) == 0 {
		items = nil
		for _, item := range w.stored {
			items = append(items, expand(item)...)
		}
	}
	// An ID is the file's bare name or, while any two would be the same, more of its path.
	for _, next := range []func(Item) string{func(it Item) string { return stem(it.Name) }, func(it Item) string { return it.Name }} {
		seen := map[string]bool{}
		for _, it := range items {
			seen[it.ID] = true
		}
		for i := 0; len(seen) < len(items) && i < len(items); i++ {
			items[i].ID = escapeID(next(items[i]))
		}
	}
	return items, nil
}

// visit follows links, but not into a folder that it is already within.
func (w *walker) visit(dir, relative string, parents []os.FileInfo) error {
	self, err := os.Stat(dir)
	if err != nil {
		return err
	}
	if relative != "" && os.SameFile(self, w.skip) || slices.ContainsFunc(parents, func(p os.FileInfo) bool { return os.SameFile(p, self) }) {
		return nil
	}
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, stateDir) || strings.HasPrefix(name, "._") { // ours, and macOS's
			continue
		}
		item := Item{ID: escapeID(stem(name)), Name: filepath.Join(relative, name), Path: filepath.Join(dir, name)}
		kind := entry.Type()
		if kind&os.ModeSymlink != 0 {
			if target, err := os.Stat(item.Path); err == nil {
				kind = target.Mode().Type()
			}
		}
		if !kind.IsDir() {
			w.consider(item, kind)
		} else if item.Err = w.visit(item.Path, item.Name, append(parents, self)); item.Err != nil {
			w.audio = append(w.audio, item)
		}
	}
	return err
}

func (w *walker) consider(item Item, kind os.FileMode) {
	if kind&^os.ModeSymlink != 0 { // a device or a pipe would hang the run
		return
	}
	extension := strings.ToLower(filepath.Ext(item.Name))
	audio := NamesAudio(item.Name)
	if !audio && extension != ".txt" && extension != ".lab" || w.Stored {
		audio, item.Stored, item.Format = classify(item.Path, w.Stored)
	}
	if item.Stored {
		w.stored = append(w.stored, item)
	} else if audio {
		w.audio = append(w.audio, item)
	}
}
