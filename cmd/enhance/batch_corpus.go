package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"golang.org/x/term"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/cmd/enhance/internal/shard"
)

// counts is the result of a corpus run.
type counts struct {
	Done     int     `json:"done"`
	Kept     int     `json:"already_done"`
	Failed   int     `json:"failed"`
	Duration float64 `json:"duration"`
}

// tally follows a run, for its progress and its summary.
type tally struct {
	counts
	stale   int
	start   time.Time
	workers []*process.Worker
	end     func() // of the progress bar
}

// begin gives a run its workers, and has it report to the console.
func (a *app) begin(b *batch, run *corpus.Run) *tally {
	total := 0
	for i := range run.Items {
		if run.Shard.Has(i) {
			total++
		}
	}
	busy := min(a.jobs, max(total, 1))
	if slices.ContainsFunc(run.Items, func(it corpus.Item) bool { return it.Packed }) {
		busy = a.jobs
	}
	t := &tally{start: time.Now(), workers: make([]*process.Worker, max(busy, min(a.jobs, len(run.Items))))}
	for i := range t.workers {
		t.workers[i] = b.worker(a.jobs / busy)
		t.workers[i].ForKaldi = run.Corpus.ForKaldi()
	}
	run.Work = func(ctx context.Context, worker int, it corpus.Item, name string, out io.Writer) (corpus.Record, error) {
		return b.work(ctx, t.workers[worker], it, name, out)
	}
	step, advance, end := a.progress(total)
	worked := false
	run.Report = func(r corpus.Record, kept, replaced bool) {
		worked = worked || !kept
		a.count(t, r, kept, replaced)
	}
	run.Step = func() {
		step(worked)
		worked = false
	}
	run.Advance, t.end = advance, end
	return t
}

func (a *app) count(t *tally, r corpus.Record, kept, replaced bool) {
	a.warn(label(r.ID, r.Input), r.Warnings)
	switch {
	case r.Failed():
		t.Failed++
		a.complain(label(r.ID, r.Input) + ": " + r.Error)
	case kept:
		t.Kept++
	default:
		t.Done++
		t.Duration += r.Duration
	}
	if replaced {
		t.stale++
	}
}

func (t *tally) stop() {
	t.end()
	for _, w := range t.workers {
		w.Close()
	}
}

func (a *app) summarize(t *tally, err error) error {
	if t.stale > 0 {
		a.say(fmt.Sprintf("%d outputs were made again, since their settings or inputs have changed", t.stale))
	}
	summary := fmt.Sprintf("%d done, %d already done, %d failed; %v of audio in %v", t.Done, t.Kept, t.Failed,
		time.Duration(t.Duration)*time.Second, time.Since(t.start).Round(10*time.Millisecond))
	return a.conclude(summary, t.counts, t.Failed, err)
}

func (a *app) runCorpus(ctx context.Context, b *batch, run *corpus.Run) error {
	run.Settings = fmt.Sprint(buildVersion(), b.settings, b.live, b.input.raw, b.input.encoding, b.input.channel)
	if b.engines != nil {
		run.Settings += b.engines.Fingerprint()
	}
	t := a.begin(b, run)
	err := run.Do(ctx)
	t.stop()
	if err == nil && b.features == nil {
		t.Failed += a.nameBadSegments(run.Corpus)
	}
	if err == nil {
		err = a.writeTables(ctx, run)
	}
	return a.summarize(t, err)
}

// runShard writes one shard to a file, or to standard output.
func (a *app) runShard(ctx context.Context, b *batch, run *corpus.Run, out string) error {
	in, name := run.Corpus.Path, out
	if out == "-" {
		name = in
	}
	switch {
	case b.features != nil:
		return usagef("%s holds many recordings, so OUT must be a folder", in)
	case shard.FormOf(name) != shard.FormOf(in):
		return usagef("a shard is written in its own form, and %s is not named as %s is", out, in)
	case a.json && out == "-":
		return errBothOnStdout
	case out == "-" && term.IsTerminal(int(os.Stdout.Fd())):
		return errTerminal
	case !run.Shard.Has(0):
		return nil
	}
	t := a.begin(b, run)
	err := a.output(out, func(sink io.Writer) error { return run.WriteShard(ctx, name, sink) })
	t.stop()
	if err != nil {
		return naming(in, err)
	}
	return a.summarize(t, nil)
}

// nameBadSegments counts the segments that a run on whole recordings has to leave out of its tables.
func (a *app) nameBadSegments(c *corpus.Corpus) (count int) {
	for _, it := range c.Utterances {
		if errors.Is(it.Err, corpus.ErrSegment) {
			count++
			a.complain(it.ID + ": " + it.Err.Error())
		}
	}
	return count
}

func (a *app) writeTables(ctx context.Context, run *corpus.Run) error {
	records, err := run.Records()
	if records == nil {
		if err == nil {
			a.say("the manifest and the tables are written by the last shard to finish")
		}
		return err
	}
	return run.Finish(ctx, records)
}

// conclude ends a run with its counts, which --quiet drops only if all went well.
func (a *app) conclude(summary string, result any, failed int, err error) error {
	if failed > 0 {
		a.line(summary)
	} else {
		a.say(summary)
	}
	if a.json && result != nil && err == nil {
		err = printJSON(os.Stdout, result)
	}
	if err == nil && failed > 0 {
		return errReported
	}
	return err
}
