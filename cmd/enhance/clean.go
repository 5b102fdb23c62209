package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
)

func (a *app) clean() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "clean IN OUT",
		Short: "Turn noisy audio into audio with less noise",
		Long: `Turn noisy audio into audio with less noise, of the same length, rate, channels and timing.
Audio that is clean already passes untouched. For a folder, OUT mirrors its tree; WAV and FLAC keep
their names and depth, and other formats come back as WAV. A run that was stopped resumes.`,
		Example: `  enhance clean noisy.wav cleaned.wav
  enhance clean corpus/ cleaned/ --fast
  enhance clean data/train data/train_clean --shard 3/20
  arecord -f S16_LE -r 16000 | enhance clean - - --stream | aplay`,
		Args: operands("IN", "OUT"),
	}
	method := addMethodFlags(cmd).withModel(cmd)
	b := &batch{input: a.addInputFlags(cmd).withShard(cmd)}
	cmd.Flags().BoolVar(&b.live, "stream", false, "answer within 100 ms, after a start-up of under a second")
	rawOut := cmd.Flags().Bool("raw-out", false, "write one recording as little-endian samples without a header")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		b.engines, err = method.engines(cmd.Context())
		if err != nil {
			return err
		}
		if *rawOut && (isFolder(args[0]) || corpus.IsList(args[0])) {
			return usagef("--raw-out is for one recording")
		}
		b.settings = "clean"
		b.work = func(ctx context.Context, w *process.Worker, it corpus.Item, name string, out io.Writer) (corpus.Record, error) {
			if *rawOut {
				return w.Clean(ctx, it, out, "raw")
			}
			container, err := containerOf(name)
			if err != nil {
				return corpus.Record{}, err
			}
			return w.Clean(ctx, it, out, container)
		}
		return a.runBatch(cmd.Context(), b, args[0], args[1])
	}
	return cmd
}

// containerOf goes by the extension, and refuses to put WAV under another format's name.
func containerOf(name string) (string, error) {
	extension := strings.ToLower(filepath.Ext(name))
	if extension == ".flac" {
		return "FLAC", nil
	} else if corpus.NamesAudio(name) && !slices.Contains([]string{".wav", ".wave", ".rf64"}, extension) {
		return "", usage(fmt.Errorf("audio is written as .wav or .flac, not as %s", extension))
	}
	return "WAV", nil
}
