package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/cmd/enhance/internal/report"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

func (a *app) report() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report IN OUT.html",
		Short: "Write a page that shows what cleaning does",
		Long: `Write one self-contained page. For a recording it has spectrograms and players before and after,
the estimated noise and channel, and the SNR over time, for the first two minutes. For the OUT of a
corpus run, or its manifest.jsonl, it has the spread of SNR, the worst files and the failures. A corpus
that has not been run is measured first.`,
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
		manifest := in
		if isFolder(in) {
			manifest = filepath.Join(in, corpus.ManifestName)
		}
		var records []corpus.Record
		_, err = os.Stat(manifest)
		if err == nil && strings.EqualFold(filepath.Ext(manifest), ".jsonl") {
			records, err = textio.Parse(manifest, corpus.ReadManifest)
		} else if c, openErr := input.open(ctx, in, ""); openErr != nil {
			return openErr
		} else if c.Kind == corpus.File {
			return naming(labelOf(c.Recordings[0]), a.reportRecording(ctx, input.worker(), engines, c.Recordings[0], out))
		} else {
			records, err = a.survey(ctx, input, engines, c.Recordings)
		}
		if err != nil {
			return err
		}
		return a.output(out, func(page io.Writer) error { return report.Corpus(page, in, records) })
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
	e, err := engines.ForAudio(w.Format.Rate)
	if err != nil {
		return err
	}
	return a.output(out, func(page io.Writer) error {
		return report.Recording(ctx, page, filepath.Base(labelOf(it)), e, samples, w.Format.Rate, r.Warnings)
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
