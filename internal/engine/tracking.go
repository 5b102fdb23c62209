package engine

import (
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// Tracking is what a live stream knows of its environment: the latest frames, which the next fit
// starts from, and the memory of the speaker.
type Tracking struct{ live *liveTracker }

var trackingFormat = store.Format{Kind: "environment", Version: 1}

type trackingHeader struct {
	Analysis frontend.Analysis
	Memory   memory
}

// Save returns the environment as a file.
func (t *Tracking) Save() ([]byte, error) {
	l := t.live
	latest := l.history.Span(max(0, l.history.Len()-historyFrames), l.history.Len())
	return trackingFormat.Encode(trackingHeader{l.engine.Model.Analysis, l.memory}, store.AppendFloats(nil, latest.Data))
}

// Restore takes up an environment that was saved with the same front end.
func (t *Tracking) Restore(data []byte) error {
	var header trackingHeader
	sections, err := trackingFormat.Decode(data, &header, 1)
	if err != nil {
		return err
	}
	l, bands := t.live, t.live.engine.bands
	if err := l.engine.Model.Check(header.Analysis); err != nil {
		return err
	}
	history, channel := store.Floats(nil, sections[0]), header.Memory.Channel
	whole := len(history)%bands == 0 && (channel == nil || len(channel) == bands)
	if !whole || !logPowers(history) || !logPowers(channel) {
		return fault.Errorf(fault.ErrDamaged, "the saved environment is not whole")
	}
	l.history = frames.Of(history, bands)
	l.memory = header.Memory
	l.due = 0
	l.fit = nil
	return nil
}

// logPowers reports whether values lie within what any audio gives.
func logPowers(values []float32) bool {
	const limit = 100
	return !slices.ContainsFunc(values, func(v float32) bool { return !(v >= -limit && v <= limit) })
}
