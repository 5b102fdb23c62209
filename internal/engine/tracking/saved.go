package tracking

import (
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// A saved environment is what a live stream knows: the latest frames, which the next fit starts from,
// and the memory of the speaker.
var savedFormat = store.Format{Kind: "environment", Version: 1}

type savedHeader struct {
	Analysis frontend.Analysis
	Memory   fitting.Memory
}

// Save returns the environment as a file.
func (l *Live) Save() ([]byte, error) {
	latest := l.history.Span(max(0, l.history.Len()-historyFrames), l.history.Len())
	return savedFormat.Encode(savedHeader{l.pipeline.model.Analysis, l.memory}, store.AppendFloats(nil, latest.Data))
}

// Restore takes up an environment that was saved with the same front end.
func (l *Live) Restore(data []byte) error {
	var header savedHeader
	sections, err := savedFormat.Decode(data, &header, 1)
	if err != nil {
		return err
	}
	bands := l.pipeline.model.Analysis.Bands
	if err := l.pipeline.model.Check(header.Analysis); err != nil {
		return err
	}
	history, channel := store.Floats(nil, sections[0]), header.Memory.Channel
	whole := len(history)%bands == 0 && (channel == nil || len(channel) == bands)
	if !whole || !logPowers(history) || !logPowers(channel) {
		return fault.Errorf(fault.ErrDamaged, "the saved environment is not whole")
	}
	l.history = frames.Of(history, bands)
	l.memory = header.Memory
	l.thinned.Clear()
	l.due = 0
	l.settled = settled{}
	return nil
}

// logPowers reports whether values lie within what any audio gives.
func logPowers(values []float32) bool {
	const limit = 100
	return !slices.ContainsFunc(values, func(v float32) bool { return !(v >= -limit && v <= limit) })
}
