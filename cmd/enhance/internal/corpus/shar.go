package corpus

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/cmd/enhance/internal/shard"
)

// A shar is one shard of lhotse's Shar: cuts.N.jsonl.gz, recording.N.tar, and a file for each further
// field. All hold the same cuts in the same order, so a cut that fails must leave them all.
type shar struct {
	recordings string          // the tar's name below IN
	hasCuts    bool            // without them, the tar is one like any other
	indexed    map[string]bool // the names of the files that have an index
	fields     []string        // the names of the tars that are copied
}

var sharFile = regexp.MustCompile(`^([^.]+)(\.\d+)?\.(tar|jsonl)(\.gz)?(\.idx)?$`)

// splitShar returns the field that a file would hold, and what it shares with the others of its shard.
func splitShar(name string) (field, key string) {
	match := sharFile.FindStringSubmatch(filepath.Base(name))
	if match == nil {
		return "", ""
	}
	return match[1], filepath.Join(filepath.Dir(name), "*"+match[2])
}

// findShars looks among a folder's files that are not audio.
func (c *Corpus) findShars(names []string) {
	c.shars = map[string]*shar{}
	for _, name := range names {
		if field, key := splitShar(name); field == "recording" && IsShard(name) {
			c.shars[key] = &shar{recordings: name, indexed: map[string]bool{}}
		}
	}
	for _, name := range names {
		field, key := splitShar(name)
		switch s := c.shars[key]; {
		case s == nil:
		case filepath.Ext(name) == shard.IndexExtension:
			s.indexed[stem(name)] = true
		case field == "cuts" && namesJSON(name):
			s.hasCuts = true
		}
	}
}

// sharOf returns the shard that a file is part of, or nil.
func (c *Corpus) sharOf(name string) *shar {
	_, key := splitShar(name)
	if s := c.shars[key]; s != nil && s.hasCuts {
		return s
	}
	return nil
}

// isShar reports whether the folder itself is one that lhotse's from_shar reads.
func (c *Corpus) isShar() bool {
	for _, s := range c.shars {
		if s.hasCuts && filepath.Dir(s.recordings) == "." {
			return true
		}
	}
	return false
}

// addSharFile takes one that goes with a tar of recordings.
func (c *Corpus) addSharFile(s *shar, name string) error {
	field, _ := splitShar(name)
	noteOnce := func(text string) {
		if note := fmt.Sprintf("%s.*: %s", filepath.Join(c.Path, filepath.Dir(name), field), text); !slices.Contains(c.Notes, note) {
			c.Notes = append(c.Notes, note)
		}
	}
	switch {
	case filepath.Ext(name) == shard.IndexExtension:
	case field != "cuts" && !c.options.Mirror:
		noteOnce("this field is left behind")
	case field == "features":
		noteOnce("these features are of the noisy audio, and are left behind")
	case IsShard(name):
		noteOnce("this field comes along as it is, and is not cleaned")
		s.fields = append(s.fields, name)
	default:
		l, err := c.loadListing(filepath.Join(c.Path, name), name, sharForm{s})
		if err != nil {
			return err
		}
		c.listings = append(c.listings, l)
		return l.checkEntries()
	}
	return nil
}

// sharLayout returns that of the features of a recording, from the member that describes it.
func sharLayout(recording []byte) Layout {
	r := gjson.ParseBytes(recording)
	return Layout{Seconds: r.Get("duration").Num, Rate: int(r.Get("sampling_rate").Int()), Channels: len(r.Get("channel_ids").Array())}
}

// describeShar makes a recording whose audio is a member true of it. For channels that were mixed down, it returns the one that is left.
func (e *editor) describeShar(place string, out outcome) (merged map[int64]int64) {
	merged = map[int64]int64{}
	c, err := out.change()
	if err != nil || !isRecording(e.at(place)) {
		e.fail(err)
		return merged
	}
	if c.Channels == 1 {
		e.mixDown(place, place+"sources.0.", merged)
	}
	e.setLength(place, c.Rate, c.Samples)
	return merged
}

// sharCuts returns the members of a shard by their cuts' IDs, or nil if it failed as a whole.
func (r *Run) sharCuts(s *shar, records []Record) map[string]entry {
	i := slices.IndexFunc(r.Items, func(it Item) bool { return it.Packed && it.Name == s.recordings })
	if i < 0 || records[i].Failed() {
		return nil
	}
	cuts := map[string]entry{}
	for _, member := range records[i].members {
		cuts[stem(member.inputMember())] = member
	}
	return cuts
}

// sharForm is a line of a shard's cuts, or of a field that is kept as JSON.
type sharForm struct{ *shar }

// read adds nothing: the audio is in the tar.
func (sharForm) read(*listing, string) ([]Item, error) { return nil, nil }

func (sharForm) rewrite(w *rewriting, text string) (string, error) {
	e := &editor{text: text}
	id := e.get("cut_id")
	isField := id.Exists()
	if !isField {
		id = e.get("id")
	}
	member, hasAudio := w.cuts[id.String()]
	switch {
	case hasAudio && member.Failed():
		return "", nil
	case isField:
		return text, nil
	case hasAudio:
		e.mergeCutChannels("", e.describeShar("recording.", member.outcome()))
	}
	w.dropFeatures(e, "")
	w.anchorLhotsePaths(e, false)
	return e.text, e.err
}

// withFeatures gives a plain cut, of features alone: the audio stays in a shard that no path leads into.
func (sharForm) withFeatures(w *rewriting, text string, _ *featureOutput) (string, error) {
	e := &editor{text: text}
	member, hasAudio := w.cuts[e.get("id").String()]
	if !w.writesNumPy() || !hasAudio || member.Failed() {
		return "", nil
	}
	f := &featureOutput{filepath.Join(w.run.fullOut, member.Output), member.Frames, sharLayout([]byte(e.get("recording").Raw))}
	e.setFeatures(f, w.run.FrontEnd)
	e.remove("recording")
	for key, value := range e.get("custom").ForEach {
		if slices.ContainsFunc([]string{"storage_type", "array.storage_type", "sources.0.type"}, func(path string) bool { return value.Get(path).Str == "shar" }) {
			e.remove("custom." + gjson.Escape(key.Str))
		}
	}
	w.anchorLhotsePaths(e, false)
	return e.text, e.err
}
