package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/internal/engine/setup"
)

func (a *app) features() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "features IN... OUT",
		Short: "Turn audio, or stored features, into enhanced features",
		Long: `Turn audio into enhanced features, a file for each utterance. With --method none they are
the toolkit's plain features. IN may also be stored features, if --preset or --config says how they
were made. With --format ark, OUT is a Kaldi data directory with feats.scp and utt2num_frames.`,
		Example: `  enhance features noisy.wav noisy.npy --preset whisper
  enhance features cuts.jsonl.gz fbank/ --preset icefall
  enhance features corpus/ mfc/ --preset sphinx --format sphinx
  enhance features data/train feats/train --config conf/mfcc.conf --format ark
  enhance features old/feats.scp enhanced/ --preset kaldi-hires --format ark`,
		Args: operands("IN...", "OUT"),
	}
	method := addMethodFlags(cmd).withModel(cmd)
	frontEnd := a.addFrontEndFlags(cmd, setup.DefaultPreset)
	b := &batch{input: a.addInputFlags(cmd).withChannel(cmd).withStored(cmd).withShard(cmd)}
	f := cmd.Flags()
	formatName := f.String("format", "npy", "npy, ark, htk, sphinx or txt; for one file, OUT's extension decides")
	deltas := f.Bool("deltas", false, "add deltas and accelerations")
	cmn := f.Bool("cmn", false, "remove each utterance's mean (for GenLog, its geometric mean)")
	dither := f.Float64("dither", 0, "add noise of so many 16-bit steps")
	seed := f.Uint64("seed", 0, "seed of the dither")
	f.BoolVar(&b.live, "stream", false, "give the features that a live stream would")
	complete(cmd, "format", "npy", "ark", "htk", "sphinx", "txt")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		format, err := chooseFormat(*formatName, f.Changed("format"), args[0], args[len(args)-1])
		if err != nil {
			return err
		}
		model, err := method.loadModel()
		if err != nil {
			return err
		}
		c, err := frontEnd.resolve(setup.Options{Model: model, Deltas: *deltas, CMN: *cmn})
		if err != nil {
			return err
		}
		if f.Changed("dither") {
			c.Dither = *dither
		}
		if f.Changed("seed") {
			c.Seed = *seed
		}
		if err := usage(c.Validate()); err != nil {
			return err
		}
		if err := method.shareAlpha(&c); err != nil {
			return err
		}
		b.engines, err = method.engines(cmd.Context())
		if err != nil {
			return err
		}
		b.features = &format
		b.settings = fmt.Sprintf("features %+v %v %v", c, format, frontEnd.period)
		b.frontEnd = c
		b.work = func(ctx context.Context, w *process.Worker, it corpus.Item, name string, out io.Writer) (corpus.Record, error) {
			if _, known := featfile.FormatOf(name); !known && namesFormat(name) {
				return corpus.Record{}, usagef("features are written as .npy, .ark, .htk, .mfc or .txt, not as %s", filepath.Ext(name))
			}
			return w.Features(ctx, it, out, c, format, frontEnd.period)
		}
		return a.runBatch(cmd.Context(), b, args)
	}
	return cmd
}

// chooseFormat lets the extension of a single output decide. ".mfc" is HTK's name as well as Sphinx's.
func chooseFormat(name string, given bool, in, out string) (featfile.Format, error) {
	format, err := featfile.ParseFormat(name)
	named, known := featfile.FormatOf(out)
	if info, statErr := os.Stat(in); err != nil || !known || isFolder(out) || statErr == nil && info.IsDir() && given {
		return format, usage(err)
	}
	if given && format == featfile.HTK && filepath.Ext(out) == ".mfc" {
		return format, nil
	}
	return named, nil
}
