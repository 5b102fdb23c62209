package corpus

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

const (
	// ManifestName is the manifest's file in OUT.
	ManifestName = "manifest.jsonl"
	// OtherManifestName takes its place where another toolkit's manifest has that name.
	OtherManifestName = "manifest.enhance.jsonl"
	// stateDir, in OUT, holds the journals and the temporary files.
	stateDir = ".enhance"
	// recordVersion is the format version of manifests and journals.
	recordVersion = 1
)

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
