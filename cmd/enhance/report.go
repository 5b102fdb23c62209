package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/cmd/enhance/internal/report"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

func (a *app) report() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report IN OUT.html",
		Short: "Write a page that shows what cleaning does",
		Long: `Write one self-contained page. For the first two minutes of a recording it has spectrograms and
players of the input and of each --for, so that you can choose by ear. For the one that you name,
or the default, it also has what was removed, the estimated noise and channel, and the SNR over time.

For the OUT of a corpus run, or its manifest.jsonl, it has the spread of SNR, players for the most
changed files, and the failures. A corpus that has not been run is measured first.`,
		Example: `  enhance report noisy.wav noisy.html
  enhance clean corpus/ cleaned/; enhance report cleaned/ run.html`,
		Args: operands("IN", "OUT.html"),
	}
	method := addMethodFlags(cmd).withModel(cmd)
	input := a.addInputFlags(cmd).withChannel(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, in, out := cmd.Context(), args[0], args[1]
		if extension := strings.ToLower(filepath.Ext(out)); extension != ".html" && extension != ".htm" && out != "-" || corpus.SameFile(in, out) {
			return usagef("%s: OUT must be an .html file other than IN, or -", out)
		}
		engines, err := method.engines(ctx)
		if err != nil {
			return err
		}
		if manifest := runManifest(in); manifest != "" {
			records, err := textio.Parse(manifest, corpus.ReadManifest)
			if err != nil {
				return err
			}
			return a.output(out, func(page io.Writer) error {
				return report.Corpus(page, in, records, playRun(ctx, corpus.OutOf(manifest), records))
			})
		}
		c, err := input.open(ctx, in, "")
		if err != nil {
			return err
		}
		if c.Kind == corpus.File {
			return naming(labelOf(c.Recordings[0]), a.reportRecording(ctx, input.worker(), engines, c.Recordings[0], out))
		}
		records, err := a.survey(ctx, input, engines, c.Recordings)
		if err != nil {
			return err
		}
		return a.output(out, func(page io.Writer) error {
			return report.Corpus(page, in, records, playSurvey(ctx, input, engines, c.Recordings))
		})
	}
	return cmd
}

func (a *app) reportRecording(ctx context.Context, w *process.Worker, engines *setup.Engines, it corpus.Item, out string) error {
	defer w.Close()
	it.End = report.MaxSeconds
	samples, r, err := w.Samples(ctx, it, 0)
	if err != nil {
		return err
	}
	a.warn(labelOf(it), r.Warnings)
	if r.Duration >= report.MaxSeconds {
		r.Warnings = append(r.Warnings, fmt.Sprintf("Only the first %d seconds are shown.", report.MaxSeconds))
	}
	alternatives, err := engines.Alternatives(w.Format.Rate)
	if err != nil {
		return err
	}
	return a.output(out, func(page io.Writer) error {
		return report.Recording(ctx, page, filepath.Base(labelOf(it)), alternatives, report.Clip{Samples: samples, Rate: w.Format.Rate}, r.Warnings)
	})
}

// survey cleans a corpus for its records alone.
func (a *app) survey(ctx context.Context, input *inputFlags, engines *setup.Engines, items []corpus.Item) ([]corpus.Record, error) {
	records, pool := make([]corpus.Record, len(items)), input.pool(a.jobs, func(w *process.Worker) { w.Engines = engines })
	defer pool.Close()
	return records, parallel.For(ctx, len(items), a.jobs, func(_, i int) error {
		pool.Borrow(func(w *process.Worker) {
			r, err := w.Clean(ctx, items[i], io.Discard, "raw")
			records[i] = corpus.NewRecord(items[i], "", r, err)
		})
		return ctx.Err()
	})
}

// runManifest returns the manifest of a run that IN is or holds, or "". Another toolkit's may have the same name.
func runManifest(in string) string {
	paths := []string{in}
	if isFolder(in) {
		paths = corpus.ManifestPaths(in)
	}
	for _, path := range paths {
		if _, err := os.Stat(path); err == nil && strings.EqualFold(filepath.Ext(path), ".jsonl") && !corpus.IsToolkitManifest(path) {
			return path
		}
	}
	return ""
}

func clipOf(ctx context.Context, w *process.Worker, it corpus.Item) (report.Clip, error) {
	defer w.Close()
	it.End = report.ExcerptSeconds
	samples, _, err := w.Samples(ctx, it, 0)
	return report.Clip{Samples: samples, Rate: w.Format.Rate}, err
}

// playRun reads the files that a manifest names. It runs no command, and waits on no pipe.
func playRun(ctx context.Context, out string, records []corpus.Record) report.Listener {
	read := func(path string, inShard bool, number int) (clip report.Clip, err error) {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || path == "-" {
			return clip, fmt.Errorf("%s cannot be found from here", path)
		}
		it := corpus.Item{Path: path}
		if inShard {
			it, err = corpus.FindMember(ctx, path, number)
		}
		if err != nil {
			return clip, err
		}
		return clipOf(ctx, &process.Worker{}, it)
	}
	return func(r corpus.Record) (before, after report.Clip, err error) {
		inInput, inOutput := placeInShard(r, records)
		before, err = read(cmp.Or(r.Shard, r.Input), r.Shard != "", inInput)
		if r.Frames > 0 { // the output is features
			return before, after, err
		}
		after, errAfter := read(filepath.Join(out, r.Output), r.Shard != "", inOutput)
		return before, after, cmp.Or(err, errAfter)
	}
}

// placeInShard returns how many members stand before a record's in the input, and in the output.
func placeInShard(r corpus.Record, records []corpus.Record) (inInput, inOutput int) {
	for _, other := range records {
		switch {
		case other.Shard != r.Shard:
			continue
		case reflect.DeepEqual(other, r): // rows may share a name
			return inInput, inOutput
		case !other.Failed():
			inOutput++
		}
		inInput++
	}
	return inInput, inOutput
}

// playSurvey cleans the start of a recording again, since a survey keeps no audio.
func playSurvey(ctx context.Context, input *inputFlags, engines *setup.Engines, items []corpus.Item) report.Listener {
	return func(r corpus.Record) (before, after report.Clip, err error) {
		before, err = clipOf(ctx, input.worker(), items[slices.IndexFunc(items, func(it corpus.Item) bool { return it.ID == r.ID })])
		if err != nil {
			return before, after, err
		}
		cleaner, err := engines.Cleaner(engine.Mode{Rate: before.Rate})
		if err != nil {
			return before, after, err
		}
		after.Rate = before.Rate
		after.Samples, err = cleaner.Append(ctx, nil, before.Samples, true)
		return before, after, err
	}
}
