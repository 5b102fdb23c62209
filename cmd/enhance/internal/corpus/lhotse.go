package corpus

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/cmd/enhance/internal/render"
)

// lhotseForm is an entry of lhotse's recordings, supervisions or cuts.
type lhotseForm struct{}

func isRecording(entry gjson.Result) bool { return entry.Get("sources").IsArray() }

func isCut(entry gjson.Result) bool {
	return entry.Get("recording.sources").IsArray() || isMix(entry) || entry.Get("type").Str == "PaddingCut"
}

func isMix(entry gjson.Result) bool { return entry.Get("tracks.0.cut").IsObject() }

func isSupervision(entry gjson.Result) bool {
	return entry.Get("recording_id").Exists() && entry.Get("start").Exists() && entry.Get("id").Exists()
}

// cutsIn returns the places of an entry's cuts, padding included: itself, or the tracks of a MixedCut.
func cutsIn(cut gjson.Result, place string) (places []string) {
	if !isMix(cut) {
		return []string{place}
	}
	for i, track := range cut.Get("tracks").Array() {
		places = append(places, cutsIn(track.Get("cut"), fmt.Sprintf("%stracks.%d.cut.", place, i))...)
	}
	return places
}

func (lhotseForm) read(l *listing, text string) ([]Item, error) {
	entry := gjson.Parse(text)
	switch {
	case isRecording(entry):
		return l.recordingItems(entry.Get("id").String(), entry), nil
	case render.IsPadding(entry), isSupervision(entry) && len(l.corpus.listings) > 1:
		return nil, nil
	case !isCut(entry):
		return nil, errors.New("there is neither NeMo's audio_filepath nor a lhotse recording with sources")
	case entry.Get("recording.sources.0.type").Str == "shar":
		return nil, errors.New("sources: these are the cuts of a Shar: give its folder as IN")
	case needsRendering(entry):
		return []Item{l.renderedRecording(entry)}, nil
	}
	var sources []Item
	e := &editor{text: text}
	for _, place := range cutsIn(entry, "") {
		sources = append(sources, l.recordingItems("", e.get(place+"recording"))...)
	}
	if len(sources) == 0 && !isMix(entry) {
		return nil, errors.New("sources: the recording has none")
	}
	if isMix(entry) || entry.Get("recording.transforms.#").Int() > 0 {
		return []Item{l.rendered(entry)}, nil
	}
	return []Item{segmentOf(entry, sources)}, nil
}

// segmentOf returns a cut that is a stretch of one of its recording's sources.
func segmentOf(cut gjson.Result, sources []Item) Item {
	it := sources[0]
	channels := cut.Get("channel").Array()
	for i, source := range cut.Get("recording.sources").Array() {
		at := slices.IndexFunc(source.Get("channels").Array(), func(n gjson.Result) bool { return len(channels) == 1 && n.Num == channels[0].Num })
		if at >= 0 {
			it = sources[i]
			it.Channel = at + 1
		}
	}
	it.ID = cut.Get("id").String()
	it.cut(cut.Get("start").Num, cut.Get("duration").Num)
	it.Layout = Layout{Seconds: cut.Get("duration").Num, Rate: int(cut.Get("recording.sampling_rate").Int()), Channels: len(channels)}
	return it
}

func (l *listing) recordingItems(id string, recording gjson.Result) (items []Item) {
	sources := recording.Get("sources").Array()
	for i, source := range sources {
		it := l.recording(lhotseSource(source.Get("type").Str, source.Get("source").Str))
		it.ID = id
		if id != "" && len(sources) > 1 {
			it.ID += fmt.Sprintf("-%d", i)
		}
		items = append(items, it)
	}
	return items
}

// lhotseSource returns an AudioSource as a listing's sources are written.
func lhotseSource(kind, text string) (source string, command bool) {
	if kind != "file" && kind != "command" && kind != "url" { // such as the bytes themselves
		text = kind + "://" + digest(text)
	}
	return text, kind == "command"
}

func (lhotseForm) rewrite(w *rewriting, text string) (string, error) {
	e := &editor{text: text}
	entry := e.at("")
	var found bool
	switch {
	case isRecording(entry):
		_, found = w.moveRecording(e, "")
	case needsRendering(entry):
		found = w.replaceMix(e)
	case isCut(entry):
		found = w.moveCuts(e)
	default:
		found = w.followRecording(e)
	}
	if !found {
		return "", e.err
	}
	w.anchorLhotsePaths(e, false)
	return e.text, e.err
}

// moveCuts points a cut, or the tracks of a mix, at the new audio. It reports false if any of that failed.
func (w *rewriting) moveCuts(e *editor) bool {
	rate := int64(w.run.Rate)
	var paddings []string
	for _, cut := range cutsIn(e.at(""), "") {
		w.dropFeatures(e, cut)
		if render.IsPadding(e.at(cut)) {
			paddings = append(paddings, cut)
			continue
		}
		merged, found := w.moveRecording(e, cut+"recording.")
		if !found {
			return false
		}
		rate = e.get(cut + "recording.sampling_rate").Int()
		e.mergeCutChannels(cut, merged)
	}
	for _, cut := range paddings {
		e.describePadding(cut, rate)
	}
	return true
}

func (w *rewriting) dropFeatures(e *editor, cut string) {
	if e.remove(cut + "features") {
		w.note("the cuts' features are of the noisy audio, so the new cuts have none")
	}
}

func (e *editor) mergeCutChannels(cut string, merged map[int64]int64) {
	e.mergeChannels(cut+"channel", merged)
	for i := range e.get(cut + "supervisions.#").Int() {
		e.mergeChannels(fmt.Sprintf("%ssupervisions.%d.channel", cut, i), merged)
	}
}

// describePadding takes the features from a PaddingCut, and gives it a rate unless that is 0.
func (e *editor) describePadding(place string, rate int64) {
	for _, field := range []string{"num_frames", "num_features", "frame_shift"} {
		e.remove(place + field)
	}
	if rate == 0 {
		rate = e.get(place + "sampling_rate").Int()
	}
	if rate != e.get(place+"sampling_rate").Int() || e.get(place+"num_samples").Type == gjson.Null {
		e.set(place+"sampling_rate", rate)
		e.set(place+"num_samples", samplesIn(e.get(place+"duration").Num, int(rate)))
	}
}

func samplesIn(seconds float64, rate int) int64 {
	return int64(math.Round(render.Tidy(seconds * float64(rate))))
}

// recordingFate is what the supervisions of a recording have to follow.
type recordingFate struct {
	failed bool
	merged map[int64]int64
}

// moveRecording points a recording at its new files. For channels that were mixed down, it returns the one that is left.
func (w *rewriting) moveRecording(e *editor, place string) (merged map[int64]int64, found bool) {
	merged = map[int64]int64{}
	id := e.get(place + "id").String()
	for i, source := range e.get(place + "sources").Array() {
		at := fmt.Sprintf("%ssources.%d.", place, i)
		out, known := w.find(lhotseSource(source.Get("type").Str, source.Get("source").Str))
		if !known {
			w.anchor(e, at+"source")
			w.noteUncleaned("source", source.Get("source").Str)
			continue
		}
		if out.failed {
			w.recordings[id] = recordingFate{failed: true}
			return nil, false
		}
		e.set(at+"type", "file")
		e.set(at+"source", out.path)
		if e.remove(at + "video") {
			w.note("video is left out: the new files hold only the sound")
		}
		c, err := out.change()
		if err != nil {
			e.fail(err)
			return nil, false
		}
		if c.Channels == 1 {
			e.mixDown(place, at, merged)
		}
		if i == 0 {
			e.describeLength(place, c, w.run.Rate)
		}
	}
	if len(merged) > 0 {
		w.recordings[id] = recordingFate{merged: merged}
	}
	return merged, true
}

// mixDown leaves one of a source's channels, and adds to merged that the others have become it.
func (e *editor) mixDown(recording, source string, merged map[int64]int64) {
	channels := e.get(source + "channels").Array()
	if len(channels) < 2 {
		return
	}
	for _, channel := range channels {
		merged[channel.Int()] = channels[0].Int()
	}
	e.mergeChannels(source+"channels", merged)
	e.mergeChannels(recording+"channel_ids", merged)
}

// describeLength sets a recording's rate and length, which are those after its transforms. A rate
// that was asked for, if not 0, is where those end: the tracks of a mix must still agree.
func (e *editor) describeLength(place string, c change, asked int) {
	transforms := e.get(place + "transforms").Array()
	resamples := func(transform gjson.Result) bool { return transform.Get("name").Str == "Resample" }
	rate := c.Rate
	for i, transform := range transforms {
		arguments := fmt.Sprintf("%stransforms.%d.kwargs.", place, i)
		if transform.Get("kwargs.source_sampling_rate").Exists() {
			e.set(arguments+"source_sampling_rate", rate)
		}
		if !resamples(transform) {
			continue
		}
		if asked != 0 && !slices.ContainsFunc(transforms[i+1:], resamples) {
			e.set(arguments+"target_sampling_rate", asked)
		}
		rate = cmp.Or(int(e.get(arguments+"target_sampling_rate").Int()), rate)
	}
	switch {
	case len(transforms) == 0:
		e.setLength(place, rate, c.Samples)
	case e.get(place+"sampling_rate").Int() != int64(rate):
		e.setLength(place, rate, samplesIn(e.get(place+"duration").Num, rate))
	}
}

func (e *editor) setLength(place string, rate int, samples int64) {
	if e.get(place+"sampling_rate").Int() != int64(rate) || e.get(place+"num_samples").Int() != samples {
		e.set(place+"sampling_rate", rate)
		e.set(place+"num_samples", samples)
		e.set(place+"duration", float64(samples)/float64(rate))
	}
}

// followRecording reports whether a supervision's recording is still there, and follows its channels.
func (w *rewriting) followRecording(e *editor) bool {
	fate := w.recordings[e.get("recording_id").String()]
	e.mergeChannels("channel", fate.merged)
	return !fate.failed
}

// mergeChannels renumbers a channel, or a list of them.
func (e *editor) mergeChannels(path string, merged map[int64]int64) {
	old := e.get(path)
	var channels []int64
	for _, channel := range old.Array() {
		n, changed := merged[channel.Int()]
		if !changed {
			n = channel.Int()
		}
		if !slices.Contains(channels, n) {
			channels = append(channels, n)
		}
	}
	switch {
	case len(merged) == 0 || len(channels) == 0:
	case old.IsArray():
		e.set(path, channels)
	default:
		e.set(path, channels[0])
	}
}

// anchorLhotsePaths makes the paths of arrays, impulse responses and other recordings hold from OUT.
// With own, it does that for the entry's own audio too.
func (w *rewriting) anchorLhotsePaths(e *editor, own bool) {
	eachObject(e.at(""), "", func(object gjson.Result, place string) {
		if object.Get("storage_path").Exists() {
			w.anchor(e, place+"storage_path")
		}
		if strings.HasSuffix(place, "custom.") {
			w.anchorFields(e, object, place, nil)
		}
		if strings.HasSuffix(place, "custom.") && !own {
			e.followFields(object, place, follower{run: w.run, table: w.listing.path, fixed: "what a custom field means is not known"})
		}
		_, custom, isCustom := strings.Cut(place, "custom.")
		isOther := isCustom || strings.Contains(place, "transforms.")
		if object.Get("type").Str == "file" && (own || isOther) {
			w.anchor(e, place+"source")
		}
		if isCustom && !own && isRecording(object) {
			w.noteOtherAudio("custom." + strings.TrimSuffix(custom, "."))
		}
	})
}
