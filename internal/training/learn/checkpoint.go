package learn

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/vts-speech/enhance/internal/ground/atomicfile"
	"github.com/vts-speech/enhance/internal/ground/store"
)

var checkpointFormat = store.Format{Kind: "course-checkpoint", Version: 1}

type checkpointHeader struct {
	Fingerprint string
	Steps       int // that are done
}

// CheckpointName returns that of a course's file in its folder.
func CheckpointName(course string) string { return course + ".checkpoint" }

func (t *term) checkpoint() string { return filepath.Join(t.Folder, CheckpointName(t.Name)) }

// vectors returns all that a checkpoint holds.
func (t *term) vectors() [][]float32 {
	return [][]float32{t.Net.Values, t.optimizer.mean, t.optimizer.square}
}

// state returns those as they are stored.
func (t *term) state() (data []byte) {
	for _, vector := range t.vectors() {
		data = store.AppendFloats(data, vector)
	}
	return data
}

// describe stands for the course, its material, and the state from which it starts.
func (t *term) describe(start []byte) string {
	sum := crc32.ChecksumIEEE(start)
	return fmt.Sprintf("%s; %s; %d steps of %d from series %d at %g, %g; %08x", t.Fingerprint, t.About, t.Steps, t.Batch, t.Series, t.Rate, t.Decay, sum)
}

func (t *term) save() error {
	if t.Folder == "" {
		return nil
	}
	data, err := checkpointFormat.Encode(checkpointHeader{t.description, t.done}, t.state())
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(t.checkpoint(), data)
}

func (t *term) resume() error {
	start := t.state()
	t.description = t.describe(start)
	if t.Folder == "" {
		return nil
	}
	data, err := os.ReadFile(t.checkpoint())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	var header checkpointHeader
	sections, err := checkpointFormat.Decode(data, &header, 1)
	if err != nil {
		return fmt.Errorf("%s: %w; without that file, %s starts again", t.checkpoint(), err, t.Name)
	}
	if header.Fingerprint != t.description || len(sections[0]) != len(start) {
		t.Log(fmt.Sprintf("the settings or the inputs have changed since %s: starting %s again", t.checkpoint(), t.Name))
		return nil
	}
	values := store.Floats(nil, sections[0])
	for _, vector := range t.vectors() {
		values = values[copy(vector, values):]
	}
	t.Net.Prepare(true)
	t.done = header.Steps
	t.Log(fmt.Sprintf("resuming %s after step %d", t.Name, t.done))
	return nil
}
