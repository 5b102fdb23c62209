package corpus

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/cmd/enhance/internal/render"
)

// needsRendering reports whether a cut is a mix that cleaning its tracks would not clean: lhotse would
// scale them back to their SNR, or they overlap. A cut that is only padded, or joined to others, is none.
func needsRendering(cut gjson.Result) bool {
	if !isMix(cut) {
		return false
	}
	const slack = 1e-3 // seconds: lhotse rounds offsets
	var sounding []gjson.Result
	for _, track := range cut.Get("tracks").Array() {
		if isMix(track.Get("cut")) || track.Get("mute").Bool() {
			return true
		}
		if !render.IsPadding(track.Get("cut")) {
			sounding = append(sounding, track)
		}
	}
	slices.SortFunc(sounding, func(a, b gjson.Result) int { return cmp.Compare(a.Get("offset").Num, b.Get("offset").Num) })
	end := 0.0
	for _, track := range sounding {
		if track.Get("snr").Type == gjson.Number || track.Get("offset").Num < end-slack {
			return true
		}
		end = track.Get("offset").Num + track.Get("cut.duration").Num
	}
	return false
}

// mixKey is a mix's place in the corpus's index.
func mixKey(cut gjson.Result) string { return "mix:" + digest(cut.Raw) }

// renderedRecording returns the item of a mix, which joins the corpus as a recording of its own.
func (l *listing) renderedRecording(cut gjson.Result) Item {
	it := l.rendered(cut)
	it.Name = fileName(cmp.Or(it.ID, "mix")) + ".wav"
	return l.corpus.register(l.path+mixKey(cut), it)
}

// replaceMix puts a cut of the rendered and cleaned audio in a mix's place. It reports false if that failed.
func (w *rewriting) replaceMix(e *editor) bool {
	out, known := w.outcomeAt(w.listing.path + mixKey(e.at("")))
	if !known || out.failed {
		return false
	}
	c, err := out.change()
	if err != nil {
		e.fail(err)
		return false
	}
	w.note("mixed cuts are rendered and then cleaned, and come out as plain cuts without tracks")
	channels := make([]int, c.Channels)
	for i := range channels {
		channels[i] = i
	}
	seconds := float64(c.Samples) / float64(c.Rate)
	w.flatten(e, seconds, channels)
	e.setRaw("recording", `{"id":`+e.get("id").Raw+`,"sources":[{"type":"file"}]}`)
	e.set("recording.sources.0.channels", channels)
	e.set("recording.sources.0.source", out.path)
	e.setLength("recording.", c.Rate, c.Samples)
	e.set("recording.channel_ids", channels)
	return true
}

// flatten turns a mix into one cut, with the supervisions and the custom fields of its tracks, and as yet no audio.
func (w *rewriting) flatten(e *editor, seconds float64, channels []int) {
	var channel any = channels
	kind := "MultiCut"
	if len(channels) == 1 {
		channel, kind = channels[0], "MonoCut"
	}
	mix := e.at("")
	e.text = "{}"
	e.set("id", mix.Get("id").String())
	e.set("start", 0)
	e.set("duration", seconds)
	e.set("channel", channel)
	e.setRaw("supervisions", "[]")
	w.gather(e, mix, 0)
	e.set("type", kind)
}

// gather adds what a cut says of its audio to the flat cut, in which it starts at an offset.
func (w *rewriting) gather(flat *editor, cut gjson.Result, offset float64) {
	for _, track := range render.AudibleTracks(cut) {
		w.gather(flat, track.Get("cut"), offset+track.Get("offset").Num)
	}
	for _, supervision := range cut.Get("supervisions").Array() {
		s := &editor{text: supervision.Raw}
		s.setRaw("recording_id", flat.get("id").Raw)
		s.setRaw("channel", flat.get("channel").Raw)
		s.shift("start", offset)
		s.shiftAlignments(offset - cut.Get("start").Num)
		flat.fail(s.err)
		flat.setRaw("supervisions.-1", s.text)
	}
	for key, value := range cut.Get("custom").ForEach {
		timed := value.Get("temporal_dim").Exists() || isRecording(value)
		if timed && (offset != 0 || cut.Get("start").Num != 0) {
			w.note("custom." + key.Str + " is left out of mixed cuts where its times are not those of the mix")
			continue
		}
		flat.setRaw("custom.:"+gjson.Escape(key.Str), value.Raw) // the colon keeps a key of digits from being an index
	}
}

func (e *editor) shift(path string, seconds float64) {
	if old := e.get(path); old.Exists() && seconds != 0 {
		e.set(path, render.Tidy(old.Num+seconds))
	}
}

// shiftAlignments moves a supervision's alignments, whose times are from the start of the recording.
func (e *editor) shiftAlignments(seconds float64) {
	for kind, items := range e.get("alignment").ForEach {
		var moved []string
		for _, item := range items.Array() {
			one := &editor{text: item.Raw}
			one.shift("start", seconds)
			one.shift("1", seconds) // as a list, an item is its symbol, start, duration and score
			e.fail(one.err)
			moved = append(moved, one.text)
		}
		e.setRaw("alignment."+gjson.Escape(kind.Str), fmt.Sprintf("[%s]", strings.Join(moved, ",")))
	}
}
