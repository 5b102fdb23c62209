package main

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/cmd/enhance/internal/process"
	"github.com/vts-speech/enhance/internal/ground/parallel"
)

// inputFlags says how IN is read.
type inputFlags struct {
	*console
	options  corpus.Options
	raw      audiofile.Format
	encoding string
	channel  int
	shard    string
}

var rawEncodings = map[string]audiofile.Format{
	"u8": {Bits: 8}, "s16": {Bits: 16}, "s24": {Bits: 24}, "s32": {Bits: 32},
	"f32": {Encoding: audiofile.Float, Bits: 32}, "f64": {Encoding: audiofile.Float, Bits: 64},
	"mulaw": {Encoding: audiofile.MuLaw, Bits: 8}, "alaw": {Encoding: audiofile.ALaw, Bits: 8},
}

func (a *app) addInputFlags(cmd *cobra.Command) *inputFlags {
	in := &inputFlags{console: &a.console, channel: -1}
	f := cmd.Flags()
	in.options.Task = cmd.Name()
	f.BoolVar(&in.options.AllowPipes, "allow-pipes", false, "run the commands in a wav.scp")
	f.IntVar(&in.raw.Rate, "raw-rate", 0, "read audio without a header, at this rate in `Hz`")
	f.IntVar(&in.raw.Channels, "raw-channels", 1, "channels of raw audio")
	f.StringVar(&in.encoding, "raw-encoding", "s16le", "u8, mulaw, alaw, or s16, s24, s32, f32, f64 with le or be")
	return in
}

func (in *inputFlags) withChannel(cmd *cobra.Command) *inputFlags {
	cmd.Flags().IntVar(&in.channel, "channel", -1, "the channel to use, from 0 as in Kaldi; -1 is the first, with a warning if there are more")
	return in
}

func (in *inputFlags) withStored(cmd *cobra.Command) *inputFlags {
	in.options.Features = true
	cmd.Flags().BoolVar(&in.options.Stored, "stored", false, "read stored features even where there is audio beside them")
	return in
}

func (in *inputFlags) withShard(cmd *cobra.Command) *inputFlags {
	cmd.Flags().StringVar(&in.shard, "shard", "", "do only part `I/N` of the corpus, I from 1")
	return in
}

func (in *inputFlags) parseShard() (parallel.Shard, error) {
	if in.shard == "" {
		return parallel.Shard{}, nil
	}
	shard, err := parallel.ParseShard(in.shard)
	return shard, usage(err)
}

// open lists a corpus, and does not search the folder out.
func (in *inputFlags) open(ctx context.Context, path, out string) (*corpus.Corpus, error) {
	return in.openAll(ctx, []string{path}, out)
}

func (in *inputFlags) openAll(ctx context.Context, paths []string, out string) (c *corpus.Corpus, err error) {
	format, known := rawEncodings[strings.TrimSuffix(strings.TrimSuffix(in.encoding, "le"), "be")]
	switch {
	case !known:
		return nil, usagef("unknown --raw-encoding %q", in.encoding)
	case in.channel < -1:
		return nil, usagef("--channel counts from 0")
	case in.raw.Rate != 0:
		format.Rate = in.raw.Rate
		format.Channels = in.raw.Channels
		if _, err := audiofile.NewRawReader(strings.NewReader(""), format, false); err != nil {
			return nil, usage(err)
		}
		in.options.Raw = &format
		in.options.BigEndian = strings.HasSuffix(in.encoding, "be")
	case in.encoding != "s16le" || in.raw.Channels != 1:
		return nil, usagef("raw audio needs --raw-rate")
	}
	in.options.Skip = out
	if paths[0] == "-" {
		in.options.Stdin = interruptible(ctx, os.Stdin)
	}
	if len(paths) == 1 {
		c, err = corpus.Open(paths[0], in.options)
	} else {
		c, err = corpus.OpenSeveral(paths, in.options)
	}
	if errors.Is(err, corpus.ErrMixed) {
		return nil, usage(err)
	}
	if err != nil {
		return nil, err
	}
	for _, note := range c.Notes {
		in.complain("warning: " + note)
	}
	return c, nil
}

// interruptible makes a read that is waiting for input end with the context.
func interruptible(ctx context.Context, source io.Reader) io.Reader {
	reader, writer := io.Pipe()
	context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(writer, source)
		writer.CloseWithError(err)
	}()
	return reader
}

func (in *inputFlags) worker() *process.Worker {
	return &process.Worker{Source: corpus.Source{Options: in.options}, Channel: in.channel}
}

func (in *inputFlags) pool(n int, prepare func(*process.Worker)) process.Pool {
	pool := make(process.Pool, n)
	for range n {
		w := in.worker()
		if prepare != nil {
			prepare(w)
		}
		pool <- w
	}
	return pool
}
