package corpus

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"

	"github.com/vts-speech/enhance/internal/atomicfile"
	"github.com/vts-speech/enhance/internal/parallel"
)

// Run makes one output below Out for each item.
//
// An output is written under a temporary name, entered in a journal and then renamed. It counts as
// done while the journal has it for the same settings and input, with the size and time it has now.
// Outputs that a journal knows are replaced when they are out of date; others only with Overwrite.
type Run struct {
	Corpus    *Corpus
	Items     []Item
	Names     []string // of the outputs
	Out       string
	Settings  string // stands for all that bears on an output but its input
	Workers   int
	Shard     parallel.Shard
	Overwrite bool
	// Work writes an item's output, and fills in what it learns.
	Work func(ctx context.Context, worker, item int, out *os.File) (Record, error)
	// Report hears of each item, one call at a time. kept says that its output stood from an earlier
	// run, and stale that it replaces one made from other settings or input.
	Report func(r Record, kept, stale bool)

	mutex   sync.Mutex
	journal *os.File
	past    map[string][]entry
	scratch string
	inputs  func() map[string]bool
}

func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:12])
}

func (r *Run) job(i int) string {
	return digest(r.Settings, r.Items[i].ID, r.Items[i].Source(), r.Items[i].Stamp(), fmt.Sprint(r.Items[i].Err))
}

// Do runs this shard's items. A bad item is only reported; an error means that the run had to stop.
func (r *Run) Do(ctx context.Context) (err error) {
	if SameFile(r.Corpus.Path, r.Out) {
		return fmt.Errorf("%s: OUT is IN, and an output never replaces its input", r.Out)
	}
	r.inputs = sync.OnceValue(r.resolveInputs)
	r.scratch = filepath.Join(r.Out, stateDir, "partial."+r.Shard.Name())
	if err := errors.Join(os.RemoveAll(r.scratch), os.MkdirAll(r.scratch, 0o777)); err != nil {
		return err
	}
	defer os.RemoveAll(r.scratch)
	if r.past, err = readJournals(r.Out); err != nil {
		return err
	}
	if r.journal, err = os.OpenFile(filepath.Join(r.Out, stateDir, "journal."+r.Shard.Name()+".jsonl"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666); err != nil {
		return err
	}
	err = parallel.For(ctx, len(r.Items), r.Workers, func(worker, i int) error {
		if !r.Shard.Has(i) {
			return nil
		}
		return r.one(ctx, worker, i)
	})
	r.past = nil
	return errors.Join(err, r.journal.Close())
}

func (r *Run) one(ctx context.Context, worker, i int) error {
	it, path := r.Items[i], filepath.Join(r.Out, r.Names[i])
	e, written := entry{Key: digest(r.Names[i]), Job: r.job(i)}, fileStamp(path)
	ours := false
	for _, old := range r.past[e.Key] {
		if old.Written == written && written != "" {
			if ours = true; old.Job == e.Job && !r.Overwrite {
				r.report(old.Record, true, false)
				return nil
			}
		}
	}
	file, err := r.create(path, written != "")
	if err == nil {
		defer file.Discard()
		e.Record, err = r.Work(ctx, worker, i, file.File)
	}
	if err == nil && written != "" && !ours && !r.Overwrite {
		err, e.Written = file.Commit(false), written // the same content is as good as done
		file = nil
	} else if err == nil {
		e.Written = fileStamp(file.Name())
	}
	if err == nil {
		e.Record = NewRecord(it, r.Names[i], e.Record, nil)
		if err := r.enter(e); err != nil {
			return err
		}
		if file != nil {
			err = file.Commit(true)
		}
	}
	if err != nil {
		if ctx.Err() != nil || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
			return errors.Join(ctx.Err(), fmt.Errorf("%s: %w", it.Source(), err))
		}
		if e.Record, e.Written = NewRecord(it, "", e.Record, err), ""; ours && !r.Overwrite {
			e.Warnings = append(e.Warnings, path+" is left from an earlier run")
		}
		if err := r.enter(e); err != nil {
			return err
		}
	}
	r.report(e.Record, false, ours && !r.Overwrite && err == nil)
	return nil
}

func (r *Run) create(path string, exists bool) (*atomicfile.File, error) {
	if exists && r.inputs()[resolve(path)] {
		return nil, fmt.Errorf("%s is an input, and an output never replaces one", path)
	}
	return atomicfile.CreateIn(r.scratch, path)
}

// enter starts every line with a line break, which ends any torn line before it.
func (r *Run) enter(e entry) error {
	line, err := json.Marshal(e)
	if err == nil {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		_, err = r.journal.Write(slices.Concat([]byte("\n"), line))
	}
	return err
}

func (r *Run) report(record Record, kept, stale bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.Report(record, kept, stale)
}

func resolve(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

func (r *Run) resolveInputs() map[string]bool {
	inputs := map[string]bool{resolve(r.Corpus.Path): true}
	for _, it := range r.Corpus.Recordings {
		inputs[resolve(it.Path)] = true
	}
	return inputs
}

// SameFile reports whether two paths lead to one file or folder.
func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// Records returns the record of every item, or nil while any shard has items left.
func (r *Run) Records() ([]Record, error) {
	entries, err := readJournals(r.Out)
	if err != nil {
		return nil, err
	}
	records := make([]Record, len(r.Items))
	for i := range records {
		job, written := r.job(i), fileStamp(filepath.Join(r.Out, r.Names[i]))
		for _, e := range entries[digest(r.Names[i])] {
			if e.Job == job && (e.Failed() && records[i].Status != "ok" || !e.Failed() && e.Written == written) {
				records[i] = e.Record
			}
		}
		if records[i].Status == "" {
			return nil, nil
		}
	}
	return records, nil
}
