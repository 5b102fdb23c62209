package corpus

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

const (
	// ManifestName is the manifest's file in OUT.
	ManifestName = "manifest.jsonl"
	// OtherManifestName takes its place where another toolkit's manifest has that name.
	OtherManifestName = "manifest.enhance.jsonl"
	// stateDir, in OUT, holds the journals and the temporary files.
	stateDir = ".enhance"
	// sharStateDir takes its place, and holds the manifest too, in an OUT that is a Shar: lhotse takes
	// everything there for a field of the cuts, unless it ends in .idx.
	sharStateDir = stateDir + ".idx"
	// recordVersion is the format version of manifests and journals.
	recordVersion = 1
)

// stateOf returns the folder in which runs keep the state of an OUT.
func stateOf(out string) string {
	if exists(out, sharStateDir) && !exists(out, stateDir) {
		return filepath.Join(out, sharStateDir)
	}
	return filepath.Join(out, stateDir)
}

// ManifestPaths returns where a run's manifest may be in an OUT, in the order in which to look.
func ManifestPaths(out string) []string {
	return []string{filepath.Join(out, OtherManifestName), filepath.Join(out, ManifestName), filepath.Join(out, sharStateDir, ManifestName)}
}

// OutOf returns the OUT that a run's manifest is of.
func OutOf(manifest string) string {
	return strings.TrimSuffix(absolute(filepath.Dir(manifest)), sharStateDir)
}

// Record is a line of a manifest.
type Record struct {
	Version  int      `json:"version"`
	ID       string   `json:"id"`
	Input    string   `json:"input"`
	Output   string   `json:"output,omitempty"` // from OUT
	Status   string   `json:"status"`           // "ok" or "failed"
	Duration float64  `json:"duration"`         // seconds
	SNR      *float64 `json:"snr_db"`           // null if there was nothing to estimate it from
	// RemovedDB is how much the gains lowered the power, and Touched whether anything changed at all.
	// They are there for clean and features.
	RemovedDB      *float64 `json:"removed_db,omitempty"`
	Touched        *bool    `json:"touched,omitempty"`
	Dereverberated bool     `json:"dereverberated,omitempty"`
	Filled         bool     `json:"filled,omitempty"`  // noise was put into an empty treble
	Band           []int    `json:"band_hz,omitempty"` // the lowest and the highest frequency that the input really has
	Frames         int      `json:"frames,omitempty"`  // of features
	Warnings       []string `json:"warnings,omitempty"`
	Error          string   `json:"error,omitempty"`
	// Shard is the input file of a member, and Member its name in an Output that is a shard.
	Shard  string `json:"shard,omitempty"`
	Member string `json:"member,omitempty"`
	// Rate is that of the input, in Hz.
	Rate int `json:"-"`

	members []entry // of a shard
}

// Failed reports whether the item has no output.
func (r Record) Failed() bool { return r.Status != "ok" }

// NewRecord completes the record of an item that ended in err, which may be nil.
func NewRecord(it Item, output string, r Record, err error) Record {
	r.Version = recordVersion
	r.ID = it.ID
	r.Input = it.Source()
	r.Output = filepath.ToSlash(output)
	r.Status = "ok"
	if it.content != nil {
		r.Shard = it.Path
	}
	if err != nil {
		r.Status, r.Output, r.Error = "failed", "", err.Error()
	}
	return r
}

func (r Record) check() error {
	if r.Version != recordVersion {
		return fmt.Errorf("format version %d is unknown to this release, which reads version %d", r.Version, recordVersion)
	}
	return nil
}

// ReadManifest reads a manifest. Errors give name and line.
func ReadManifest(name string, source io.Reader) (records []Record, err error) {
	err = textio.Lines(name, source, func(_ int, line string) error {
		var r Record
		if err := json.Unmarshal([]byte(line), &r); err != nil {
			return err
		}
		records = append(records, r)
		return r.check()
	})
	return records, err
}

func encodeManifest(records []Record) ([]byte, error) {
	var manifest bytes.Buffer
	encoder := json.NewEncoder(&manifest)
	encoder.SetEscapeHTML(false)
	for _, record := range records {
		if err := encoder.Encode(record); err != nil {
			return nil, err
		}
	}
	return manifest.Bytes(), nil
}
