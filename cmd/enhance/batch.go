package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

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

var (
	errBothOnStdout = usagef("--json and OUT - both want standard output")
	errTerminal     = usagef("OUT is a terminal, and the output is not text: name a file, or pipe it on")
)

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
	b.input.options.Shards = true
	c, err := b.input.openAll(ctx, ins, out)
	if err != nil {
		return err
	}
	run := &corpus.Run{Corpus: c, Items: c.Recordings, Out: out, Workers: a.jobs, Shard: shard, Overwrite: a.overwrite,
		Task: b.input.options.Task, Features: b.features, FrontEnd: b.frontEnd,
		Rate: b.conversion.Rate, Mono: b.conversion.Mono, Encodes: b.conversion.Bits != 0}
	run.Warn = func(text string) { a.complain("warning: " + text) }
	if b.features != nil {
		run.Items = c.Utterances
	}
	run.Extension = b.extension
	run.NameOutputs()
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
	case c.Kind == corpus.Shard && !isFolder(out) && (out == "-" || namesFormat(out)):
		return a.runShard(ctx, b, run, out)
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
		return errBothOnStdout
	}
	w := b.worker(a.jobs)
	defer w.Close()
	var record corpus.Record
	err := a.output(out, func(sink io.Writer) (err error) {
		readable := b.features != nil && *b.features == featfile.Text
		if file, isFile := sink.(*os.File); isFile && !readable && term.IsTerminal(int(file.Fd())) {
			return errTerminal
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
