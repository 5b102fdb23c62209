package corpus

import (
	"math"
	"path/filepath"
	"strings"

	"github.com/vts-speech/enhance/cmd/enhance/internal/render"
	"github.com/vts-speech/enhance/frontend"
)

// Layout is what the toolkit that lists an item expects of its features, in a NumPy file.
type Layout struct {
	// Transposed asks for values by frames, as NeMo reads them.
	Transposed bool
	// Seconds, Rate and Channels are those of a lhotse cut. Without Seconds, any number of frames will do.
	Seconds        float64
	Rate, Channels int
}

// rate returns the one that lhotse counts frames at: the recording's, if a frame shift is whole samples there.
func (l Layout) rate(c frontend.Config) int {
	if l.Rate > 0 && l.Rate*c.FrameShift%c.SampleRate == 0 {
		return l.Rate
	}
	return c.SampleRate
}

// Frames returns how many lhotse demands: the duration over the shift, rounded.
func (l Layout) Frames(c frontend.Config) int {
	rate := l.rate(c)
	hop := rate * c.FrameShift / c.SampleRate
	samples := int(math.RoundToEven(l.Seconds * float64(rate)))
	return (samples + hop/2) / hop
}

// lhotseType names features as lhotse's extractors do. It mixes features by that name, so those that
// none of its extractors makes get a name of their own.
func lhotseType(c frontend.Config) string {
	name := strings.ToLower(c.Dialect.String()) + "-fbank"
	if c.Cepstra > 0 {
		name = strings.ToLower(c.Dialect.String()) + "-mfcc"
	}
	if c.Alpha != 0 {
		name += "-genlog"
	}
	if c.Deltas > 0 {
		name += "-deltas"
	}
	return name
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

func (lhotseForm) withFeatures(w *rewriting, text string, f *featureOutput) (string, error) {
	e := &editor{text: text}
	entry := e.at("")
	switch {
	case !isCut(entry):
		w.note("no manifest is written for it: lhotse keeps features in cuts")
		return "", nil
	case !w.writesNumPy():
		return "", nil
	case f == nil:
		e.padFeatures(w.run.FrontEnd)
		return e.text, e.err
	case isMix(entry):
		w.note("mixed cuts come out as plain cuts with the features of the mix and no recording, as lhotse's own do")
		w.flatten(e, f.layout.Seconds, []int{0})
	}
	w.anchorLhotsePaths(e, true)
	e.setFeatures(f, w.run.FrontEnd)
	return e.text, e.err
}

func (e *editor) setFeatures(f *featureOutput, c frontend.Config) {
	rate := f.layout.rate(c)
	id := e.get("recording.id")
	if !id.Exists() {
		id = e.get("id")
	}
	if old := e.get("recording.sampling_rate"); old.Exists() && int(old.Int()) != rate {
		e.resample(int(old.Int()), rate)
	}
	e.set("features", lhotseFeatures{
		Type: lhotseType(c), Frames: f.frames, Dim: c.Dim(), FrameShift: shiftOf(c), SamplingRate: rate,
		Start: e.get("start").Num, Duration: e.get("duration").Num,
		StorageType: "numpy_files", StoragePath: filepath.Dir(f.path), StorageKey: filepath.Base(f.path),
		RecordingID: id.String(), Channels: e.get("channel").Value(),
	})
}

// resample has lhotse load a cut's recording at another rate.
func (e *editor) resample(from, to int) {
	if !e.get("recording.transforms").IsArray() {
		e.setRaw("recording.transforms", "[]")
	}
	rates := map[string]int{"source_sampling_rate": from, "target_sampling_rate": to}
	e.set("recording.transforms.-1", map[string]any{"name": "Resample", "kwargs": rates})
	e.setLength("recording.", to, samplesIn(e.get("recording.duration").Num, to))
}

// padFeatures gives a PaddingCut the form of the other cuts' features.
func (e *editor) padFeatures(c frontend.Config) {
	if !render.IsPadding(e.at("")) {
		return
	}
	layout := Layout{Seconds: e.get("duration").Num, Rate: int(e.get("sampling_rate").Int())}
	e.describePadding("", int64(layout.rate(c)))
	e.set("num_frames", layout.Frames(c))
	e.set("num_features", c.Dim())
	e.set("frame_shift", shiftOf(c))
}

// shiftOf returns the time between frames, in seconds.
func shiftOf(c frontend.Config) float64 { return float64(c.FrameShift) / float64(c.SampleRate) }
