package main

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/internal/ground/parallel"
)

// training is what train and ivn share: running whole, or as a shard or the merge of one step.
type training struct {
	*app
	input   *inputFlags
	merge   int
	shard   parallel.Shard
	skipped atomic.Int64
}

func (a *app) addTrainingFlags(cmd *cobra.Command) *training {
	t := &training{app: a, input: a.addInputFlags(cmd).withChannel(cmd).withShard(cmd)}
	cmd.Flags().Lookup("shard").Usage = "only gather the next step's statistics, of part `I/N` of the corpus"
	cmd.Flags().IntVar(&t.merge, "merge", 0, "only take the next step, from the statistics of `N` shards; prints \"more\" or \"done\"")
	return t
}

func (t *training) check() (err error) {
	if t.merge < 0 || t.merge > 0 && t.input.shard != "" {
		return usagef("--merge takes the number of shards, and cannot go with --shard")
	}
	t.shard, err = t.input.parseShard()
	return err
}

func (t *training) skip(name string, cause error) {
	t.skipped.Add(1)
	t.complain(name + ": skipped: " + cause.Error())
}

// trainer is either kind of training.
type trainer interface {
	Run(ctx context.Context) error
	Accumulate(ctx context.Context, shard, shards int) error
	Merge(shards int) error
	Done() bool
}

// drive runs what the flags ask for, and then finish if the last step is taken.
func (t *training) drive(ctx context.Context, job trainer, utterances int, finish func() error) (err error) {
	switch {
	case t.shard.Count > 0:
		err = job.Accumulate(ctx, t.shard.Index, t.shard.Count)
	case t.merge > 0:
		err = job.Merge(t.merge)
	default:
		err = job.Run(ctx)
	}
	state := "more"
	if err == nil && job.Done() && t.shard.Count == 0 {
		state, err = "done", finish()
	}
	if err != nil {
		return err
	}
	if t.merge > 0 && !t.json {
		fmt.Fprintln(os.Stdout, state)
	}
	skipped := int(t.skipped.Load())
	return t.conclude(fmt.Sprintf("%d utterances, %d skipped", utterances, skipped),
		map[string]any{"state": state, "utterances": utterances, "skipped": skipped}, skipped, nil)
}
