// Package steps runs training that is a series of passes over a corpus. Every pass is "accumulate,
// then merge", so one process, a resumed one and the shards of a cluster all give the same result.
package steps

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/vts-speech/enhance/internal/ground/atomicfile"
	"github.com/vts-speech/enhance/internal/ground/exact"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// Job is the training. Its statistics are sections of encoded [exact.Sums].
type Job interface {
	// Progress returns the number of steps taken, and of steps in all.
	Progress() (done, total int)
	// NewAccumulator returns empty statistics for the next step.
	NewAccumulator() (Accumulator, error)
	// Advance takes the step, and says in a line how it went.
	Advance(sums [][]byte) (string, error)
	// State returns all that Restore needs.
	State() ([]byte, error)
	Restore(state []byte) error
}

// Accumulator gathers statistics in one goroutine.
type Accumulator interface {
	// Add counts an item. After an error that is a [Skip], it has counted nothing.
	Add(ctx context.Context, item int) error
	Sums() [][]byte
}

// Skip is an error that costs only its item.
type Skip struct{ error }

// Skipping marks an error as a [Skip].
func Skipping(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	return Skip{err}
}

// Runner takes a job through its steps.
type Runner struct {
	Job     Job
	Items   int
	Workers int
	// Dir holds the checkpoint and the shards' statistics. If it is "", nothing is kept.
	Dir string
	// Fingerprint stands for the settings and the inputs. Files in Dir with another are not used.
	Fingerprint string
	// Log hears how each step went, and Skipped of each bad item once. Either may be nil.
	Log     func(line string)
	Skipped func(item int, cause error)

	mutex sync.Mutex
	named map[int]bool
}

var (
	checkpointFormat = store.Format{Kind: "checkpoint", Version: 1}
	statsFormat      = store.Format{Kind: "statistics", Version: 1}
)

type header struct {
	Fingerprint string
	Step        int
}

func (r *Runner) header() header {
	done, _ := r.Job.Progress()
	return header{r.Fingerprint, done}
}

func (r *Runner) log(format string, args ...any) {
	if r.Log != nil {
		r.Log(fmt.Sprintf(format, args...))
	}
}

// Done reports whether all steps are taken.
func (r *Runner) Done() bool {
	done, total := r.Job.Progress()
	return done >= total
}

// Resume takes up the checkpoint, if there is one for this job.
func (r *Runner) Resume() error {
	path := filepath.Join(r.Dir, "checkpoint")
	data, err := os.ReadFile(path)
	if r.Dir == "" || errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var h header
	sections, err := checkpointFormat.Decode(data, &h, 1)
	if err == nil && h.Fingerprint != r.Fingerprint {
		r.log("the settings or the inputs have changed since %s: starting again", path)
		return nil
	} else if err == nil {
		err = r.Job.Restore(sections[0])
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	r.log("resuming after step %d", h.Step)
	return nil
}

// Run takes all remaining steps.
func (r *Runner) Run(ctx context.Context) error {
	for !r.Done() {
		sums, err := r.accumulate(ctx, parallel.Shard{})
		if err == nil {
			err = r.advance(sums)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Runner) accumulate(ctx context.Context, shard parallel.Shard) ([][]byte, error) {
	workers := make([]Accumulator, max(min(r.Workers, r.Items), 1))
	for i := range workers {
		var err error
		workers[i], err = r.Job.NewAccumulator()
		if err != nil {
			return nil, err
		}
	}
	err := parallel.For(ctx, r.Items, len(workers), func(worker, i int) error {
		if !shard.Has(i) {
			return nil
		}
		err := workers[worker].Add(ctx, i)
		if skip := (Skip{}); errors.As(err, &skip) {
			r.skip(i, skip.error)
			return nil
		}
		return err
	})
	sums := workers[0].Sums()
	for _, worker := range workers[1:] {
		err = errors.Join(err, add(sums, worker.Sums()))
	}
	return sums, err
}

func (r *Runner) skip(item int, cause error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.named == nil {
		r.named = map[int]bool{}
	}
	if !r.named[item] && r.Skipped != nil {
		r.Skipped(item, cause)
	}
	r.named[item] = true
}

func add(sums, other [][]byte) error {
	for i := range sums {
		a := make(exact.Sums, len(sums[i])/8)
		b := make(exact.Sums, len(sums[i])/8)
		if err := errors.Join(a.Decode(sums[i]), b.Decode(other[i])); err != nil {
			return err
		}
		a.Merge(b)
		sums[i] = a.Encode()
	}
	return nil
}

func (r *Runner) advance(sums [][]byte) error {
	line, err := r.Job.Advance(sums)
	if err != nil {
		return err
	}
	done, total := r.Job.Progress()
	r.log("step %d of %d: %s", done, total, line)
	if r.Dir == "" {
		return nil
	}
	state, err := r.Job.State()
	if err != nil {
		return err
	}
	return r.save("checkpoint", checkpointFormat, state)
}

func (r *Runner) save(name string, format store.Format, sections ...[]byte) error {
	data, err := format.Encode(r.header(), sections...)
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(filepath.Join(r.Dir, name), data)
}

// Accumulate leaves in Dir the next step's statistics of one of so many shards, numbered from 1.
func (r *Runner) Accumulate(ctx context.Context, index, shards int) error {
	if index < 1 || index > shards {
		return fmt.Errorf("there is no shard %d of %d", index, shards)
	} else if r.Done() {
		return nil
	}
	shard := parallel.Shard{Index: index, Count: shards}
	sums, err := r.accumulate(ctx, shard)
	if err != nil {
		return err
	}
	return r.save("statistics."+shard.Name(), statsFormat, sums...)
}

// Merge takes the next step from the statistics of all of so many shards.
func (r *Runner) Merge(shards int) error {
	if r.Done() {
		return nil
	}
	empty, err := r.Job.NewAccumulator()
	if err != nil {
		return err
	}
	sums := empty.Sums()
	for i := 1; i <= shards; i++ {
		path := filepath.Join(r.Dir, "statistics."+parallel.Shard{Index: i, Count: shards}.Name())
		data, err := os.ReadFile(path)
		if err != nil {
			return fmt.Errorf("shard %d/%d has left no statistics: %w", i, shards, err)
		}
		var h header
		sections, err := statsFormat.Decode(data, &h, len(sums))
		if err == nil && h != r.header() {
			err = errors.New("these statistics are from another step, or from other settings or inputs: run the shard again")
		} else if err == nil {
			err = add(sums, sections)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return r.advance(sums)
}

// Tidy removes the runner's files and those that are named, and Dir if nothing else is in it.
func (r *Runner) Tidy(names ...string) {
	patterns := append([]string{"checkpoint", "statistics.*-of-*", atomicfile.Prefix + "*"}, names...)
	entries, _ := os.ReadDir(r.Dir)
	for _, entry := range entries {
		for _, pattern := range patterns {
			if mine, _ := filepath.Match(pattern, entry.Name()); mine {
				_ = os.Remove(filepath.Join(r.Dir, entry.Name()))
			}
		}
	}
	_ = os.Remove(r.Dir)
}
