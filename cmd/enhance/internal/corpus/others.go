package corpus

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

var (
	companionExtensions = strings.Fields(".txt .lab .trn .tsv .csv .json .jsonl .textgrid .wrd .phn .stm .ctm .rttm .uem .srt .vtt .md")
	companionNames      = strings.Fields("text prompts readme license metadata.yaml metadata.parquet")
	// clutter is what systems and version control leave in folders.
	clutter = strings.Fields(".ds_store thumbs.db desktop.ini .git .gitattributes .gitignore .svn .cache")
)

// isCompanion reports whether a file beside audio is a transcript, a table or a licence, by its name.
func isCompanion(name string) bool {
	return slices.Contains(companionExtensions, textio.Extension(name)) || slices.Contains(companionNames, strings.ToLower(filepath.Base(name)))
}

func isClutter(name string) bool {
	parts := strings.Split(strings.ToLower(filepath.ToSlash(name)), "/")
	return slices.ContainsFunc(parts, func(part string) bool { return slices.Contains(clutter, part) })
}

// sortOthers decides what becomes of a folder's files that are not audio: each is a manifest, a
// companion, or is named as left behind.
func (c *Corpus) sortOthers(names []string) error {
	var left []string
	for _, name := range names {
		path := filepath.Join(c.Path, name)
		switch {
		case c.sharOf(name) != nil && c.options.Shards && !c.options.Stored:
			if err := c.addSharFile(c.sharOf(name), name); err != nil {
				return err
			}
		case !c.options.Mirror:
			if c.options.Task == "features" && mayBeManifest(name) && IsToolkitManifest(path) {
				c.Notes = append(c.Notes, path+" is left behind: only a manifest that is an IN, and names files, comes out with features")
			}
		case mayBeManifest(name) && IsToolkitManifest(path):
			c.addManifest(name)
		case namesJSON(name) && isFeatureManifest(path):
			c.Notes = append(c.Notes, path+" is left behind: its features are of the noisy audio")
		case IsShard(name) && !strings.EqualFold(filepath.Base(name), "metadata.parquet"):
			c.Notes = append(c.Notes, path+" comes along as a table, with nothing cleaned: no column is audio, as a struct of bytes and path")
			c.companions = append(c.companions, name)
		case isCompanion(name):
			c.companions = append(c.companions, name)
		case !isClutter(name):
			left = append(left, path)
		}
	}
	slices.Sort(c.companions)
	c.Notes = append(c.Notes, leftBehind(left)...)
	return nil
}

func mayBeManifest(name string) bool { return namesJSON(name) || textio.Extension(name) == ".manifest" }

// isFeatureManifest reports whether a file lists lhotse's features, or cuts that have nothing else.
func isFeatureManifest(path string) bool {
	first := gjson.Parse(firstEntryText(path))
	return first.Get("features.storage_type").Exists() || first.Get("storage_type").Exists() && first.Get("num_features").Exists()
}

// addManifest takes a manifest that lies in a folder. Its recordings are the folder's, and its mixes join them.
func (c *Corpus) addManifest(name string) {
	l, err := c.loadListing(filepath.Join(c.Path, name), name, jsonForm{})
	if err == nil {
		err = l.checkEntries()
	}
	if err != nil {
		c.Notes = append(c.Notes, fmt.Sprintf("%v; it comes along as a plain table, and may not describe the new audio", err))
		c.companions = append(c.companions, name)
		return
	}
	l.folders = append(l.folders, c.Path, filepath.Dir(absolute(c.Path)))
	if len(c.index) == 0 {
		c.indexFolder()
	}
	c.listings = append(c.listings, l)
	mixes := stem(strings.TrimSuffix(name, ".gz")) + "-mixed"
	for _, entry := range l.entries {
		if cut := gjson.Parse(entry.text); needsRendering(cut) {
			it := &c.Recordings[l.renderedRecording(cut).recording]
			it.ID, it.Name = escapeID(it.ID), filepath.Join(mixes, filepath.Base(it.Name))
		}
	}
}

func (l *listing) checkEntries() error {
	for _, entry := range l.entries {
		if err := checkObject(entry.text); err != nil {
			return fmt.Errorf("%s:%d: %w", l.path, entry.line, err)
		}
	}
	return nil
}

// indexFolder lets manifests find a folder's recordings, by their paths and by where links lead.
func (c *Corpus) indexFolder() {
	for i, it := range c.Recordings {
		c.index[resolve(it.Path)] = i
	}
	for i, it := range c.Recordings {
		c.index[absolute(it.Path)] = i
	}
}

// leftBehind returns a note for each extension among some files.
func leftBehind(paths []string) (notes []string) {
	kinds := map[string][]string{}
	for _, path := range paths {
		extension := strings.ToLower(filepath.Ext(path))
		kinds[extension] = append(kinds[extension], path)
	}
	for _, extension := range slices.Sorted(maps.Keys(kinds)) {
		notes = append(notes, "left behind, as neither audio nor a known kind of table: "+someOf(kinds[extension]))
	}
	return notes
}

// someOf lists names for a warning.
func someOf(names []string) string {
	const named = 10 // as for warnings that repeat
	if len(names) <= named {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more like them", strings.Join(names[:named], ", "), len(names)-named)
}
