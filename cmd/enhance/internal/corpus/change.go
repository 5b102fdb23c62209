package corpus

import (
	"errors"
	"path/filepath"
	"sync"

	"github.com/vts-speech/enhance/audiofile"
)

// change is the form of a recording's new audio, and the rate that it had.
type change struct {
	Rate, Channels int
	Samples        int64
	// oldRate is asked for only where it counts, since some files take another program to open.
	oldRate func() int
}

// outcome is what became of a recording.
type outcome struct {
	failed bool
	// path is what a manifest names the new audio by.
	path   string
	change func() (change, error)
}

func (r *Run) outcomeOf(i int, record Record) outcome {
	if record.Failed() {
		return outcome{failed: true}
	}
	path := filepath.Join(r.fullOut, r.Names[i])
	if r.Items[i].Packed { // a table that names a shard counts its members
		return outcome{path: path, change: func() (change, error) { return change{}, errors.New(path + " is a shard, and no recording") }}
	}
	return outcome{path: path, change: sync.OnceValues(func() (change, error) {
		f, err := formatOf(path)
		oldRate := sync.OnceValue(func() int {
			old, err := formatOf(r.Items[i].Path)
			if err != nil { // raw samples, or a command's: nothing says that the rate has changed
				return f.Rate
			}
			return old.Rate
		})
		return change{f.Rate, f.Channels, f.Frames, oldRate}, err
	})}
}

func formatOf(path string) (audiofile.Format, error) {
	reader, err := audiofile.Open(path)
	if err != nil {
		return audiofile.Format{}, err
	}
	return reader.Format, reader.Close()
}
