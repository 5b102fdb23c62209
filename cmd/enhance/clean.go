package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
)

func (a *app) clean() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "clean IN... OUT",
		Short: "Turn noisy audio into audio with less noise",
		Long: `Turn noisy audio into audio with less noise, of the same length, rate, channels and timing.
Stretches whose speech stands 30 dB over the noise pass untouched, unless there is a room to take out.
For a folder, OUT mirrors its tree, with the transcripts; WAV and FLAC keep their names and depth, and
other formats come back as WAV. Lists, manifests and shards (tar, Parquet) come out in OUT in their own
form. A run that was stopped resumes.`,
		Example: `  enhance clean noisy.wav cleaned.wav
  enhance clean corpus/ cleaned/ --rate 16000 --mono --encoding s16 --format wav
  enhance clean train.json dev.json test.json cleaned/
  enhance clean shards/*.tar cleaned/
  enhance clean data/train data/train_clean --for gmm --shard 3/20
  arecord -f S16_LE -r 16000 | enhance clean - - --stream --for listening | aplay`,
		Args: operands("IN...", "OUT"),
	}
	method := addMethodFlags(cmd).withModel(cmd)
	b := &batch{input: a.addInputFlags(cmd).withShard(cmd)}
	cmd.Flags().BoolVar(&b.live, "stream", false, "answer within 100 ms; the papers' methods first listen for under a second")
	output := addAudioFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		b.conversion, err = output.conversion()
		if err != nil {
			return err
		}
		b.engines, err = method.engines(cmd.Context())
		if err != nil {
			return err
		}
		if output.raw && (len(args) > 2 || isFolder(args[0]) || corpus.IsList(args[0]) || corpus.IsShard(args[0])) {
			return usagef("--raw-out is for one recording")
		}
		b.settings = "clean"
		if b.conversion != (process.Conversion{}) {
			b.settings += fmt.Sprint(b.conversion)
		}
		b.audioFormat = output.format
		b.work = func(ctx context.Context, w *process.Worker, it corpus.Item, name string, out io.Writer) (corpus.Record, error) {
			container, err := output.containerOf(name)
			if err != nil {
				return corpus.Record{}, err
			}
			return w.Clean(ctx, it, out, container)
		}
		return a.runBatch(cmd.Context(), b, args)
	}
	return cmd
}
