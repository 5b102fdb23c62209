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
	root          string // resolved
	skip          os.FileInfo
	entered       map[string]bool // folders, resolved
	withShards    bool            // the user has named some
	audio, stored []Item
	notes         []string
	others        []string // the names of files that are neither
}

// openFolder finds the audio below a folder by extension or content or, where there is none, the features.
// With only, it takes just those paths below it.
func (c *Corpus) openFolder(only []string) error {
	o := c.options
	c.Kind = Folder
	w := &walker{Options: o, root: resolve(c.Path), entered: map[string]bool{}}
	w.skip, _ = os.Stat(o.Skip)
	if only == nil {
		if err := w.visit(c.Path, ""); err != nil {
			return err
		}
	}
	w.withShards = slices.ContainsFunc(only, IsShard)
	for _, path := range only {
		w.take(path, nameBelow(c.Path, path))
	}
	c.Notes = w.notes
	c.findShars(w.others)
	shards, others := c.takeShards(w.others)
	items := append(w.audio, shards...)
	if o.Stored || o.Features && len(items) == 0 {
		items = nil
		for _, item := range w.stored {
			items = append(items, expand(item)...)
		}
	}
	c.Recordings = items
	err := c.sortOthers(others)
	distinguish(c.Recordings)
	return err
}

// distinguish keeps IDs that all differ, and otherwise makes them of as much of the names as that takes.
func distinguish(items []Item) {
	for _, next := range []func(Item) string{func(it Item) string { return stem(it.Name) }, func(it Item) string { return it.Name }} {
		seen := map[string]bool{}
		for _, it := range items {
			seen[it.ID] = true
		}
		for i := 0; len(seen) < len(items) && i < len(items); i++ {
			items[i].ID = escapeID(next(items[i]))
		}
	}
}

// take adds a path that the user has named, which is an input whatever it holds, unless it may go with a shard.
func (w *walker) take(path, name string) {
	item := Item{ID: escapeID(stem(filepath.Base(name))), Name: name, Path: path}
	info, err := os.Stat(path)
	if err == nil && info.IsDir() {
		item.Err = w.visit(path, name)
		if item.Err == nil {
			return
		}
	}
	if err == nil && w.withShards && item.Err == nil {
		w.consider(item, info.Mode().Type())
		return
	}
	if w.Features && w.Raw == nil {
		_, item.Stored, item.Format = classify(path, true)
	}
	w.audio = append(w.audio, expand(item)...)
}

// within reports whether a resolved path is a resolved folder, or lies below it.
func within(path, folder string) bool {
	relative, err := filepath.Rel(folder, path)
	return err == nil && filepath.IsLocal(relative)
}

// passesOver reports whether a folder below the root is not to be searched. Each is entered once:
// under its own name if it lies within the root, and otherwise through the first link to it.
func (w *walker) passesOver(dir, relative string) bool {
	target := resolve(dir)
	self, _ := os.Stat(dir)
	byAnotherName := within(target, w.root) && target != filepath.Join(w.root, relative)
	if w.entered[target] || byAnotherName || os.SameFile(self, w.skip) {
		return true
	}
	w.entered[target] = true
	if !w.isEarlierOut(target) {
		return false
	}
	w.notes = append(w.notes, dir+" is passed over: it is the OUT of an earlier run on this folder")
	return true
}

// isEarlierOut reports whether a folder holds outputs made from a folder around it, or by the same
// command from anything within the root. What another command made beside its input, such as the
// noisy copies of mix, is input like any other.
func (w *walker) isEarlierOut(dir string) bool {
	e, found := firstEntry(dir)
	switch {
	case !found:
		return false
	case e.Corpus == "": // a journal that names only its inputs
		return within(resolve(e.Input), w.root) && exists(w.root, e.Output)
	}
	source := filepath.Join(dir, e.Corpus)
	return within(dir, source) || e.Task == w.Task && within(source, w.root)
}

// visit searches a folder, and follows links.
func (w *walker) visit(dir, relative string) error {
	if relative != "" && w.passesOver(dir, relative) {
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
			continue
		}
		item.Err = w.visit(item.Path, item.Name)
		if item.Err != nil {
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
	if IsShard(item.Name) {
		w.others = append(w.others, item.Name)
		return
	}
	if !audio && extension != ".txt" && extension != ".lab" || w.Stored {
		audio, item.Stored, item.Format = classify(item.Path, w.Stored)
	}
	if item.Stored {
		w.stored = append(w.stored, item)
	} else if audio {
		w.audio = append(w.audio, item)
	}
	if !audio && !isOurManifest(item.Path) {
		w.others = append(w.others, item.Name)
	}
}

func isOurManifest(path string) bool {
	dir, name := filepath.Split(path)
	return (name == ManifestName || name == OtherManifestName) && exists("", stateOf(dir)) && !IsToolkitManifest(path)
}
