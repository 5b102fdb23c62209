package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/atomicfile"
)

// batch is a command that makes one output of each input.
type batch struct {
	input       *inputFlags
	engines     *setup.Engines
	live        bool
	settings    string             // all that bears on the output, beyond the input flags and the engines
	features    *featfile.Format   // nil for audio
	frontEnd    frontend.Config    // of the features
	conversion  process.Conversion // of audio
	audioFormat string             // "wav", "flac", or "" for the input's
	// work writes the output whose name is given, or "-".
	work func(ctx context.Context, w *process.Worker, it corpus.Item, name string, out io.Writer) (corpus.Record, error)
}

// counts is the result of a corpus run.
type counts struct {
	Done     int     `json:"done"`
	Kept     int     `json:"already_done"`
	Failed   int     `json:"failed"`
	Duration float64 `json:"duration"`
}

func (b *batch) extension(it corpus.Item) string {
	extension := filepath.Ext(it.Name)
	switch {
	case b.features != nil:
		return b.features.Extension()
	case b.audioFormat != "" && !strings.EqualFold(extension, "."+b.audioFormat):
		return "." + b.audioFormat
	case strings.EqualFold(extension, ".wav"), strings.EqualFold(extension, ".flac"):
		return extension
	}
	return ".wav"
}

func (b *batch) worker(threads int) *process.Worker {
	w := b.input.worker()
	w.Engines = b.engines
	w.Live = b.live
	w.Threads = threads
	w.Conversion = b.conversion
	return w
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir() || os.IsPathSeparator(path[len(path)-1])
}

// runBatch takes one or more INs, and OUT.
func (a *app) runBatch(ctx context.Context, b *batch, args []string) error {
	ins, in, out := args[:len(args)-1], args[0], args[len(args)-1]
	if len(ins) > 1 && !isFolder(out) && (namesFormat(out) || out == "-") {
		return usagef("with several inputs, OUT must be a folder, and %s is none", out)
	}
	shard, err := b.input.parseShard()
	if err != nil {
		return err
	}
	b.input.options.Mirror = b.features == nil
	c, err := b.input.openAll(ctx, ins, out)
	if err != nil {
		return err
	}
	run := &corpus.Run{Corpus: c, Items: c.Recordings, Out: out, Workers: a.jobs, Shard: shard, Overwrite: a.overwrite,
		Task: b.input.options.Task, Features: b.features, FrontEnd: b.frontEnd, Rate: b.conversion.Rate, Mono: b.conversion.Mono}
	run.Warn = func(text string) { a.complain("warning: " + text) }
	if b.features != nil {
		run.Items = c.Utterances
	}
	run.Names = corpus.OutputNames(run.Items, b.extension)
	if c.Kind == corpus.File && isFolder(out) {
		out = filepath.Join(out, run.Names[0])
	}
	switch info, err := os.Stat(out); {
	case corpus.SameFile(c.Path, out) || slices.ContainsFunc(ins, func(in string) bool { return corpus.SameFile(in, out) }) ||
		in == "-" && isFile(os.Stdin, out):
		return usagef("%s: OUT is IN, and an output never replaces its input", out)
	case c.Kind == corpus.File && !shard.Has(0):
		return nil
	case c.Kind == corpus.File:
		return a.runFile(ctx, b, run.Items[0], out)
	case out == "-" || err == nil && !info.IsDir():
		return usagef("%s holds many recordings, so OUT must be a folder", in)
	}
	return a.runCorpus(ctx, b, run)
}

func isFile(file *os.File, path string) bool {
	a, errA := file.Stat()
	b, errB := os.Stat(path)
	return errA == nil && errB == nil && a.Mode().IsRegular() && os.SameFile(a, b)
}

// output has fill write to standard output, to a device or a pipe, or to a file that appears only whole.
func (a *app) output(path string, fill func(io.Writer) error) error {
	if path == "-" || isFile(os.Stdout, path) { // such as /dev/stdout
		return fill(os.Stdout)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		device, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		defer device.Close()
		return fill(device)
	}
	return atomicfile.Write(path, a.overwrite, fill)
}

func (a *app) runFile(ctx context.Context, b *batch, it corpus.Item, out string) error {
	if a.json && out == "-" {
		return usagef("--json and OUT - both want standard output")
	}
	w := b.worker(a.jobs)
	defer w.Close()
	var record corpus.Record
	err := a.output(out, func(sink io.Writer) (err error) {
		readable := b.features != nil && *b.features == featfile.Text
		if file, isFile := sink.(*os.File); isFile && !readable && term.IsTerminal(int(file.Fd())) {
			return usagef("OUT is a terminal, and the output is not text: name a file, or pipe it on")
		}
		progress := a.fileProgress()
		defer progress.end()
		if !b.live {
			w.Watch = progress.show
		}
		record, err = b.work(ctx, w, it, out, sink)
		return err
	})
	a.warn(labelOf(it), record.Warnings)
	if a.json {
		if err := printJSON(os.Stdout, corpus.NewRecord(it, out, record, err)); err != nil {
			return err
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", labelOf(it), err)
	}
	return nil
}

func (a *app) runCorpus(ctx context.Context, b *batch, run *corpus.Run) error {
	total := 0
	for i := range run.Items {
		if run.Shard.Has(i) {
			total++
		}
	}
	workers := make([]*process.Worker, min(a.jobs, len(run.Items)))
	for i := range workers {
		workers[i] = b.worker(a.jobs / min(len(workers), max(total, 1)))
		workers[i].ForKaldi = run.Corpus.ForKaldi()
		defer workers[i].Close()
	}
	run.Settings = fmt.Sprint(buildVersion(), b.settings, b.live, b.input.raw, b.input.encoding, b.input.channel)
	if b.engines != nil {
		run.Settings += b.engines.Fingerprint()
	}
	run.Work = func(ctx context.Context, worker, i int, out *os.File) (corpus.Record, error) {
		return b.work(ctx, workers[worker], run.Items[i], run.Names[i], out)
	}
	var n counts
	start, stale := time.Now(), 0
	step, end := a.progress(total)
	run.Report = func(r corpus.Record, kept, replaced bool) {
		a.warn(label(r.ID, r.Input), r.Warnings)
		switch {
		case r.Failed():
			n.Failed++
			a.complain(label(r.ID, r.Input) + ": " + r.Error)
		case kept:
			n.Kept++
		default:
			n.Done, n.Duration = n.Done+1, n.Duration+r.Duration
		}
		if replaced {
			stale++
		}
		step(!kept)
	}
	err := run.Do(ctx)
	end()
	if err == nil && b.features == nil {
		n.Failed += a.nameBadSegments(run.Corpus)
	}
	if err == nil {
		err = a.writeTables(ctx, run)
	}
	if stale > 0 {
		a.say(fmt.Sprintf("%d outputs were made again, since their settings or inputs have changed", stale))
	}
	summary := fmt.Sprintf("%d done, %d already done, %d failed; %v of audio in %v", n.Done, n.Kept, n.Failed,
		time.Duration(n.Duration)*time.Second, time.Since(start).Round(10*time.Millisecond))
	return a.conclude(summary, n, n.Failed, err)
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
