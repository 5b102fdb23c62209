package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/internal/training/mix"
)

func (a *app) mix() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mix IN... OUT",
		Short: "Pass clean audio through a channel and add noise",
		Long: `Pass clean audio through a channel and add noise at an SNR, to make test and training sets.
The SNR is over the whole recording, after the channel. A recording that would clip is turned down.
The same seed gives the same output.`,
		Example: `  enhance mix clean.wav noisy.wav --snr 10
  enhance mix clean/ noisy/ --noise cafe.flac --snr 5 --seed 7
  enhance mix clean/ switch/ --noise boat.flac --noise rain.flac
  enhance mix clean/ phone/ --channel telephone`,
		Args:   operands("IN...", "OUT"),
		PreRun: holdsRecordings,
	}
	b := &batch{input: a.addInputFlags(cmd).withShard(cmd)}
	d := &process.Degradation{}
	f := cmd.Flags()
	noises := f.StringArray("noise", nil, "white or a `FILE`; several take equal turns (default white, unless only --channel is given)")
	channel := f.String("channel", "", "telephone, distant, or a `FILE` with an impulse response")
	f.Float64Var(&d.SNR, "snr", 10, "ratio of speech to noise, in dB")
	f.Uint64Var(&d.Seed, "seed", 1, "seed of the noise")
	complete(cmd, "channel", mix.Channels...)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if !(math.Abs(d.SNR) <= 200) {
			return usagef("--snr %g is outside -200 to 200 dB", d.SNR)
		}
		if len(*noises) == 0 && (*channel == "" || f.Changed("snr")) {
			*noises = []string{"white"}
		}
		d.Noises = make([]*process.Sound, len(*noises))
		for i, name := range *noises {
			b.settings += name + (corpus.Item{Path: name}).Stamp()
			if name != "white" && err == nil {
				d.Noises[i], err = readSound(cmd.Context(), name)
			}
		}
		if slices.Contains(mix.Channels, *channel) {
			d.Channel = *channel
		} else if *channel != "" && err == nil {
			d.Response, err = readSound(cmd.Context(), *channel)
		}
		if err != nil {
			return err
		}
		b.settings += fmt.Sprint("mix", d.SNR, d.Seed, *channel, corpus.Item{Path: *channel}.Stamp())
		b.work = func(ctx context.Context, w *process.Worker, it corpus.Item, name string, out io.Writer) (corpus.Record, error) {
			container, err := new(audioFlags).containerOf(name)
			if err != nil {
				return corpus.Record{}, err
			}
			return w.Mix(ctx, it, out, container, d)
		}
		return a.runBatch(cmd.Context(), b, args)
	}
	return cmd
}
