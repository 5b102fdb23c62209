package engine

import (
	"errors"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/ground/vec"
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
	latest := l.history[max(0, len(l.history)-historyFrames*l.bands):]
	return trackingFormat.Encode(trackingHeader{l.Model.Analysis, l.memory}, store.AppendFloats(nil, latest))
}

// Restore takes up an environment that was saved with the same front end.
func (t *Tracking) Restore(data []byte) error {
	var header trackingHeader
	sections, err := trackingFormat.Decode(data, &header, 1)
	if err != nil {
		return err
	}
	l, history := t.live, store.Floats(nil, sections[0])
	if err := l.Model.Check(header.Analysis); err != nil {
		return err
	}
	all := slices.Concat(history, header.Memory.Channel, []float32{0})
	channel := header.Memory.Channel
	if len(history)%l.bands != 0 || channel != nil && len(channel) != l.bands || !vec.Finite(all) || slices.Max(all) > 100 || slices.Min(all) < -100 {
		return errors.New("the saved environment is not whole")
	}
	l.history, l.memory, l.due = history, header.Memory, 0
	return nil
}
