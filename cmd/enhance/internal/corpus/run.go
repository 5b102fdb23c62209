package corpus

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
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
	Encodes   bool   // an encoding was asked for
	Settings  string // stands for all that bears on an output but its input
	Workers   int
	Shard     parallel.Shard
	Overwrite bool
	// Work writes an item's output, and fills in what it learns.
	Work func(ctx context.Context, worker int, it Item, name string, out io.Writer) (Record, error)
	// Extension returns what the name of an item's output ends in.
	Extension func(Item) string
	// Step, if set, hears that an item is over, and Advance how much of a shard is, one call at a time.
	Step    func()
	Advance func(share float64)
	// Report hears of each item, or of a shard's members, one call at a time. kept says that its output stood from an earlier
	// run, and stale that it replaces one made from other settings or input.
	Report func(r Record, kept, stale bool)
	// Warn hears of what is left undone, or may no longer be true. Goroutines share it.
	Warn func(text string)

	mutex   sync.Mutex
	journal *os.File
	past    map[string][]entry
	warned  sync.Map
	scratch string
	fullOut string              // Out from the root
	sources map[*listing]string // the ways from Out to the listings that are an IN, and for nil to the corpus
	inputs  func() map[string]bool
}

func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:12])
}

func (r *Run) job(it Item) string {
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
	journal := filepath.Join(stateOf(r.Out), "journal."+r.Shard.Name()+".jsonl")
	r.journal, err = os.OpenFile(journal, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	err = r.doAll(ctx)
	r.past = nil
	return errors.Join(err, r.journal.Close())
}

// doAll shares the files among the workers, and then gives all of them to one shard after another.
func (r *Run) doAll(ctx context.Context) error {
	err := parallel.For(ctx, len(r.Items), r.Workers, func(worker, i int) error {
		if !r.Shard.Has(i) || r.Items[i].Packed {
			return nil
		}
		_, err := r.doItem(ctx, worker, r.task(i))
		r.step()
		return err
	})
	for i, it := range r.Items {
		switch {
		case err != nil || !r.Shard.Has(i) || !it.Packed:
			continue
		case r.Features != nil:
			err = r.doShardFeatures(ctx, r.task(i))
		default:
			_, err = r.doItem(ctx, 0, r.task(i))
		}
		r.step()
	}
	return err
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

// task is an item, and the name of its output.
type task struct {
	Item
	name string
}

func (r *Run) task(i int) task { return task{r.Items[i], r.Names[i]} }

func (r *Run) path(t task) string { return filepath.Join(r.Out, t.name) }

func (r *Run) newEntry(t task) entry {
	return entry{Key: digest(t.name), Job: r.job(t.Item), Written: fileStamp(r.path(t)), Corpus: r.sourceOf(t.listing), Task: r.Task}
}

// inspect returns what stands under a task's name and, if that is current, its record.
func (r *Run) inspect(t task, e entry) (standing, Record) {
	if e.Written == "" {
		return absent, Record{}
	}
	state := foreign
	for _, old := range r.past[e.Key] {
		switch {
		case old.Written != e.Written:
		case old.Job == e.Job && !r.Overwrite:
			return current, old.Record
		case r.isSource(old.Corpus) || old.Input == t.Source() && (old.Corpus == "" || filepath.IsAbs(old.Input)):
			state = outdated
		}
	}
	if r.inputs()[resolve(r.path(t))] {
		return anInput, Record{}
	}
	return state, Record{}
}

// stops reports whether the run cannot go on after an item's error.
func stops(ctx context.Context, err error) bool {
	return err != nil && (ctx.Err() != nil || atomicfile.DiskFull(err))
}

// doItem sees to one output, and returns its record. It returns an error only if the run cannot go on.
func (r *Run) doItem(ctx context.Context, worker int, t task) (Record, error) {
	e := r.newEntry(t)
	state, record := r.inspect(t, e)
	var err error
	switch state {
	case current:
		r.report(record, true, false)
		return record, nil
	case anInput:
		err = fmt.Errorf("%s is an input, and an output never replaces one", r.path(t))
	case foreign:
		err = r.produce(ctx, worker, t, &e, r.Overwrite)
	case absent, outdated:
		err = r.produce(ctx, worker, t, &e, true)
	}
	unasked := state == outdated && !r.Overwrite
	if err == nil {
		r.report(e.Record, false, unasked)
		return e.Record, nil
	}
	if stops(ctx, err) {
		return Record{}, errors.Join(ctx.Err(), fmt.Errorf("%s: %w", t.Source(), err))
	}
	e.Record = NewRecord(t.Item, "", e.Record, err)
	e.Written, e.members = "", nil
	if unasked {
		e.Warnings = append(e.Warnings, r.path(t)+" is left from an earlier run")
	}
	r.report(e.Record, false, false)
	return e.Record, r.enter(e)
}

// produce makes an output, enters it in the journal and gives it its name. Without replace, the
// file that is there stays, and counts as the output if it is the same.
func (r *Run) produce(ctx context.Context, worker int, t task, e *entry, replace bool) error {
	file, err := atomicfile.CreateIn(r.scratch, r.path(t))
	if err != nil {
		return err
	}
	defer file.Discard()
	if t.Packed {
		e.Record, err = r.repack(ctx, t.Item, t.name, file)
	} else {
		e.Record, err = r.Work(ctx, worker, t.Item, t.name, file.File)
	}
	if err != nil {
		return err
	}
	e.Record = NewRecord(t.Item, t.name, e.Record, nil)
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

// report tells of an item or, for a shard, of its members.
func (r *Run) report(record Record, kept, stale bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for _, one := range withMembers([]Record{record}) {
		r.Report(one, kept, stale)
	}
}

func (r *Run) step() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.Step != nil {
		r.Step()
	}
}

func (r *Run) advance(share float64) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.Advance != nil {
		r.Advance(share)
	}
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
