package learn

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/atomicfile"
	"github.com/vts-speech/enhance/internal/ground/store"
)

var checkpointFormat = store.Format{Kind: "course-checkpoint", Version: 1}

type checkpointHeader struct {
	Fingerprint string
	Steps       int // that are done
}

func (t *term) checkpoint() string { return filepath.Join(t.Folder, t.Name+".checkpoint") }

// vectors returns all that a checkpoint holds.
func (t *term) vectors() (all [][]float32) {
	for _, o := range t.optimizers {
		all = append(all, o.net.Values, o.mean, o.square)
	}
	return all
}

// describe stands for the course, its material, and the parameters from which it starts.
func (t *term) describe() string {
	sum := crc32.ChecksumIEEE(store.AppendFloats(nil, slices.Concat(t.vectors()...)))
	return fmt.Sprintf("%s; %s; %d steps of %d from series %d at %g, %g; %08x", t.Fingerprint, t.About, t.Steps, t.Batch, t.Series, t.Rate, t.Decay, sum)
}

func (t *term) save() error {
	if t.Folder == "" {
		return nil
	}
	state := store.AppendFloats(nil, slices.Concat(t.vectors()...))
	data, err := checkpointFormat.Encode(checkpointHeader{t.description, t.done}, state)
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(t.checkpoint(), data)
}

func (t *term) resume() error {
	t.description = t.describe()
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
		return fmt.Errorf("%s: %w", t.checkpoint(), err)
	}
	values := store.Floats(nil, sections[0])
	if header.Fingerprint != t.description || len(values) != len(slices.Concat(t.vectors()...)) {
		t.Log(fmt.Sprintf("the settings or the inputs have changed since %s: starting %s again", t.checkpoint(), t.Name))
		return nil
	}
	for _, vector := range t.vectors() {
		values = values[copy(vector, values):]
	}
	for _, net := range t.Nets {
		net.Prepare(true)
	}
	t.done = header.Steps
	t.Log(fmt.Sprintf("resuming %s after step %d", t.Name, t.done))
	return nil
}
