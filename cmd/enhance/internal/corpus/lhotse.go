package corpus

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/featfile"
)

// Places within a lhotse entry are gjson's paths, which end in a dot unless they are empty.

// cutsIn returns the places of an entry's cuts: itself, or the tracks of a MixedCut.
func cutsIn(entry, place string) (places []string) {
	for i := range gjson.Get(entry, place+"tracks.#").Int() {
		places = append(places, cutsIn(entry, fmt.Sprintf("%stracks.%d.cut.", place, i))...)
	}
	if gjson.Get(entry, place+"recording.sources").IsArray() {
		places = append(places, place)
	}
	return places
}

func isRecording(entry string) bool { return gjson.Get(entry, "sources").IsArray() }

func readLhotse(c *Corpus, entry string) ([]Item, error) {
	get := func(path string) gjson.Result { return gjson.Get(entry, path) }
	if isRecording(entry) {
		return recordingItems(c, get("id").String(), get("sources").Array()), nil
	}
	var sources []Item
	for _, cut := range cutsIn(entry, "") {
		sources = append(sources, recordingItems(c, "", get(cut+"recording.sources").Array())...)
	}
	switch {
	case get("type").Str == "PaddingCut":
		return nil, nil
	case len(sources) == 0:
		return nil, errors.New("there is neither NeMo's " + nemoPath + " nor a lhotse recording with sources")
	case get("features").Exists() && !c.listing.options.Features && len(c.Notes) == 0:
		c.Notes = append(c.Notes, c.Path+": the cuts' features are of the noisy audio, so the new cuts have none")
	}
	it := sources[0]
	channel := get("channel").Array()
	for i, source := range get("recording.sources").Array() {
		at := slices.IndexFunc(source.Get("channels").Array(), func(n gjson.Result) bool { return len(channel) == 1 && n.Num == channel[0].Num })
		if at >= 0 && i < len(sources) {
			it = sources[i]
			it.Channel = at + 1
		}
	}
	it.ID = get("id").String()
	it.cut(get("start").Num, get("duration").Num)
	if get("tracks").Exists() || get("recording.transforms.#").Int() > 0 {
		it.Err = errors.New("lhotse makes this cut's audio as it loads it: clean the cuts, and let lhotse compute their features")
	}
	return []Item{it}, nil
}

func recordingItems(c *Corpus, id string, sources []gjson.Result) (items []Item) {
	for i, source := range sources {
		kind, text := source.Get("type").Str, source.Get("source").Str
		if kind != "file" && kind != "command" && kind != "url" { // such as the bytes themselves
			text = kind + "://" + digest(text)
		}
		it := c.recording(text, kind == "command")
		it.ID = id
		if id != "" && len(sources) > 1 {
			it.ID += fmt.Sprintf("-%d", i)
		}
		items = append(items, it)
	}
	return items
}

func rewriteLhotse(entry string, find func(string, bool) (audioOutput, bool)) (string, error) {
	e := &editor{text: entry}
	if isRecording(entry) {
		if _, found := e.moveRecording("", find); !found {
			return "", e.err
		}
	}
	for _, cut := range cutsIn(entry, "") {
		merged, found := e.moveRecording(cut+"recording.", find)
		if !found {
			return "", e.err
		}
		e.remove(cut + "features")
		e.mergeChannels(cut+"channel", merged)
		for i := range e.get(cut + "supervisions.#").Int() {
			e.mergeChannels(fmt.Sprintf("%ssupervisions.%d.channel", cut, i), merged)
		}
	}
	return e.text, e.err
}

// moveRecording points a recording at its new files. For channels that were mixed down, it returns the one that is left.
func (e *editor) moveRecording(place string, find func(string, bool) (audioOutput, bool)) (merged map[int64]int64, found bool) {
	merged = map[int64]int64{}
	for i, source := range e.get(place + "sources").Array() {
		out, found := find(source.Get("source").Str, source.Get("type").Str == "command")
		if !found {
			return nil, false
		}
		format, err := out.format()
		e.err = cmp.Or(e.err, err)
		at := fmt.Sprintf("%ssources.%d.", place, i)
		e.set(at+"type", "file")
		e.set(at+"source", out.path)
		if channels := source.Get("channels").Array(); format.Channels == 1 && len(channels) > 1 {
			for _, channel := range channels {
				merged[channel.Int()] = channels[0].Int()
			}
			e.mergeChannels(at+"channels", merged)
		}
		if i == 0 && err == nil {
			e.describe(place, format)
		}
	}
	e.mergeChannels(place+"channel_ids", merged)
	return merged, true
}

// describe sets a recording's rate and length, which are those after its transforms.
func (e *editor) describe(place string, f audiofile.Format) {
	transforms := e.get(place + "transforms").Array()
	for i, transform := range transforms {
		if transform.Get("name").Str == "Resample" {
			e.set(fmt.Sprintf("%stransforms.%d.kwargs.source_sampling_rate", place, i), f.Rate)
			return
		}
	}
	samples := f.Frames
	if len(transforms) > 0 {
		samples = int64(math.Round(e.get(place+"duration").Num * float64(f.Rate)))
	}
	if e.get(place+"sampling_rate").Int() != int64(f.Rate) || e.get(place+"num_samples").Int() != samples {
		e.set(place+"sampling_rate", f.Rate)
		e.set(place+"num_samples", samples)
		e.set(place+"duration", float64(samples)/float64(f.Rate))
	}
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

// lhotseFeatures is lhotse's Features, for a NumPy file.
type lhotseFeatures struct {
	Type         string  `json:"type"`
	Frames       int     `json:"num_frames"`
	Dim          int     `json:"num_features"`
	FrameShift   float64 `json:"frame_shift"`
	SamplingRate int     `json:"sampling_rate"`
	Start        float64 `json:"start"`
	Duration     float64 `json:"duration"`
	StorageType  string  `json:"storage_type"`
	StoragePath  string  `json:"storage_path"`
	StorageKey   string  `json:"storage_key"`
	RecordingID  string  `json:"recording_id"`
	Channels     any     `json:"channels"`
}

func lhotseWithFeatures(entry string, it Item, f featureOutput) (string, error) {
	if isRecording(entry) || f.format != featfile.NumPy {
		return "", nil
	}
	e := &editor{text: entry}
	e.set("features", lhotseFeatures{
		Type: "kaldi-fbank", Frames: f.frames, Dim: f.dim, FrameShift: f.shift, SamplingRate: f.rate,
		Start: it.Start, Duration: e.get("duration").Num,
		StorageType: "numpy_files", StoragePath: filepath.Dir(f.path), StorageKey: filepath.Base(f.path),
		RecordingID: e.get("recording.id").String(), Channels: e.get("channel").Value(),
	})
	return e.text, e.err
}
