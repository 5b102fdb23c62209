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
	"strings"
	"sync"

	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/atomicfile"
	"github.com/vts-speech/enhance/internal/ground/parallel"
)

// Run makes one output below Out for each item.
//
// An output is written under a temporary name, entered in a journal and then renamed. It counts as
// done while the journal has it for the same settings and input, with the size and time it has now.
type Run struct {
	Corpus   *Corpus
	Items    []Item
	Names    []string // of the outputs
	Out      string
	Task     string           // the command
	Features *featfile.Format // of the outputs; nil for audio
	FrontEnd frontend.Config  // of features
	// Rate, unless it is 0, and Mono are what audio is converted to.
	Rate      int
	Mono      bool
	Settings  string // stands for all that bears on an output but its input
	Workers   int
	Shard     parallel.Shard
	Overwrite bool
	// Work writes an item's output, and fills in what it learns.
	Work func(ctx context.Context, worker, item int, out *os.File) (Record, error)
	// Report hears of each item, one call at a time. kept says that its output stood from an earlier
	// run, and stale that it replaces one made from other settings or input.
	Report func(r Record, kept, stale bool)
	// Warn hears of what Finish leaves undone.
	Warn func(text string)

	mutex   sync.Mutex
	journal *os.File
	past    map[string][]entry
	scratch string
	sources map[*listing]string // the ways from Out to the listings that are an IN, and for nil to the corpus
	inputs  func() map[string]bool
}

func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:12])
}

func (r *Run) job(i int) string {
	it := r.Items[i]
	stamp := it.Stamp()
	if r.Features != nil && it.Layout != (Layout{}) {
		stamp += fmt.Sprint(it.Layout)
	}
	return digest(r.Settings, it.ID, it.Source(), stamp, fmt.Sprint(it.Err))
}

// Do runs this shard's items. A bad item is only reported; an error means that the run had to stop.
func (r *Run) Do(ctx context.Context) (err error) {
	if SameFile(r.Corpus.Path, r.Out) {
		return fmt.Errorf("%s: OUT is IN, and an output never replaces its input", r.Out)
	}
	if err := r.checkInputsTables(); err != nil {
		return err
	}
	release, err := r.claimShard(ctx)
	if err != nil {
		return err
	}
	defer release()
	r.inputs = sync.OnceValue(r.resolveInputs)
	r.findSources()
	r.past, err = readJournals(r.Out)
	if err != nil {
		return err
	}
	r.avoidNeighbours()
	journal := filepath.Join(r.Out, stateDir, "journal."+r.Shard.Name()+".jsonl")
	r.journal, err = os.OpenFile(journal, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	err = parallel.For(ctx, len(r.Items), r.Workers, func(worker, i int) error {
		if !r.Shard.Has(i) {
			return nil
		}
		return r.doItem(ctx, worker, i)
	})
	r.past = nil
	return errors.Join(err, r.journal.Close())
}

// standing is what is under an output's name before the work: the cases of docs/corpus.md.
type standing int

const (
	absent   standing = iota
	current           // a journal has it for these settings and this input
	outdated          // a journal has it for this corpus, with other settings or an earlier input
	foreign           // it is in no journal, was changed since, or was made from another corpus
	anInput
)

// inspect returns what stands under an item's name and, if that is current, its record.
func (r *Run) inspect(i int, e entry) (standing, Record) {
	if e.Written == "" {
		return absent, Record{}
	}
	state := foreign
	for _, old := range r.past[e.Key] {
		switch {
		case old.Written != e.Written:
		case old.Job == e.Job && !r.Overwrite:
			return current, old.Record
		case r.isSource(old.Corpus) || old.Input == r.Items[i].Source() && (old.Corpus == "" || filepath.IsAbs(old.Input)):
			state = outdated
		}
	}
	if r.inputs()[resolve(r.path(i))] {
		return anInput, Record{}
	}
	return state, Record{}
}

func (r *Run) path(i int) string { return filepath.Join(r.Out, r.Names[i]) }

// doItem sees to one output. It returns an error only if the run cannot go on.
func (r *Run) doItem(ctx context.Context, worker, i int) error {
	e := entry{Key: digest(r.Names[i]), Job: r.job(i), Written: fileStamp(r.path(i)), Corpus: r.sourceOf(r.Items[i].listing), Task: r.Task}
	state, record := r.inspect(i, e)
	var err error
	switch state {
	case current:
		r.report(record, true, false)
		return nil
	case anInput:
		err = fmt.Errorf("%s is an input, and an output never replaces one", r.path(i))
	case foreign:
		err = r.produce(ctx, worker, i, &e, r.Overwrite)
	case absent, outdated:
		err = r.produce(ctx, worker, i, &e, true)
	}
	unasked := state == outdated && !r.Overwrite
	if err == nil {
		r.report(e.Record, false, unasked)
		return nil
	}
	if ctx.Err() != nil || atomicfile.DiskFull(err) {
		return errors.Join(ctx.Err(), fmt.Errorf("%s: %w", r.Items[i].Source(), err))
	}
	e.Record = NewRecord(r.Items[i], "", e.Record, err)
	e.Written = ""
	if unasked {
		e.Warnings = append(e.Warnings, r.path(i)+" is left from an earlier run")
	}
	r.report(e.Record, false, false)
	return r.enter(e)
}

// produce makes an output, enters it in the journal and gives it its name. Without replace, the
// file that is there stays, and counts as the output if it is the same.
func (r *Run) produce(ctx context.Context, worker, i int, e *entry, replace bool) error {
	file, err := atomicfile.CreateIn(r.scratch, r.path(i))
	if err != nil {
		return err
	}
	defer file.Discard()
	e.Record, err = r.Work(ctx, worker, i, file.File)
	if err != nil {
		return err
	}
	e.Record = NewRecord(r.Items[i], r.Names[i], e.Record, nil)
	if !replace {
		if err := file.Commit(false); err != nil {
			return err
		}
		return r.enter(*e)
	}
	e.Written = fileStamp(file.Name())
	if err := r.enter(*e); err != nil {
		return err
	}
	return file.Commit(true)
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
	path = absolute(path)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

func (r *Run) resolveInputs() map[string]bool {
	inputs := map[string]bool{resolve(r.Corpus.Path): true}
	for _, it := range r.Corpus.Recordings {
		inputs[resolve(it.Path)] = true
		if it.rendering == nil {
			continue
		}
		for _, part := range it.rendering.files {
			inputs[resolve(part.Path)] = true
		}
	}
	return inputs
}

// SameFile reports whether two paths lead to one file or folder.
func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// Records returns the record of every item, or nil while any shard has items left. Those of other
// corpora's outputs that stand in Out follow them.
func (r *Run) Records() ([]Record, error) {
	entries, err := readJournals(r.Out)
	if err != nil {
		return nil, err
	}
	records := make([]Record, len(r.Items))
	for i := range records {
		key := digest(r.Names[i])
		job := r.job(i)
		written := fileStamp(r.path(i))
		for _, e := range entries[key] {
			if e.Job == job && (e.Failed() && records[i].Failed() || !e.Failed() && e.Written == written) {
				records[i] = e.Record
			}
		}
		if records[i].Status == "" {
			return nil, nil
		}
		delete(entries, key)
	}
	var others []Record
	for _, list := range entries {
		e := list[len(list)-1]
		if !r.isSource(e.Corpus) && e.Corpus != "" && !e.Failed() && e.Written == fileStamp(filepath.Join(r.Out, e.Output)) {
			others = append(others, e.Record)
		}
	}
	slices.SortFunc(others, func(a, b Record) int { return strings.Compare(a.Output, b.Output) })
	return append(records, others...), nil
}
