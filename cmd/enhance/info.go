package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/builtin"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/ground/textio"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/ivn"
)

// facts is names and values in turn.
type facts []any

func (a *app) info() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "info [PATH...]",
		Short: "Describe audio, features, a model or a system",
		Long:  "Describe audio, stored features, a model or a system. With no path, describe this build and its built-in models.",
		Example: `  enhance info
  enhance info noisy.wav my.model system/
  enhance info corpus/ --json`,
	}
	input := a.addInputFlags(cmd).withStored(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) (failure error) {
		if len(paths) == 0 {
			a.tell(facts{"name", "enhance", "version", buildVersion(), "kernels", vec.Name()})
			for _, rate := range []int{16000, 8000} {
				model, err := builtin.Model(rate)
				if err != nil {
					return err
				}
				a.tell(modelFacts(fmt.Sprintf("built-in %d Hz", rate), model))
			}
		}
		for _, path := range paths {
			if err := a.describePath(cmd.Context(), input, path); errors.As(err, &usageError{}) {
				return err
			} else if err != nil {
				failure = errReported
				if !errors.Is(err, errReported) {
					a.complain(err.Error())
				}
			}
		}
		return failure
	}
	return cmd
}

func (a *app) tell(f facts) {
	object := map[string]any{}
	for i := 0; i < len(f); i += 2 {
		object[fmt.Sprint(f[i])] = f[i+1]
		if line := fmt.Sprintf("  %s: %+v", f[i], f[i+1]); !a.json {
			if i == 0 {
				line = fmt.Sprint(f[1])
			}
			fmt.Println(textio.Printable(line))
		}
	}
	if a.json {
		_ = printJSON(os.Stdout, object) // as with Println, a closed output ends the process
	}
}

func modelFacts(name string, m *gmm.Model) facts {
	return facts{"name", name, "kind", "model", "components", m.Mixture.Len(), "bands", m.Analysis.Bands, "rate", m.Analysis.SampleRate,
		"refiner", len(m.Refiner) > 0, "front_end", m.Analysis, "credit", m.Credit}
}

func storedKind(path string) string {
	head := make([]byte, 64)
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	} else if file, err := os.Open(path); err == nil {
		_, _ = io.ReadFull(file, head) // a short file is of no kind
		_ = file.Close()
	}
	return store.Kind(head)
}

func (a *app) describePath(ctx context.Context, input *inputFlags, path string) (failure error) {
	if _, err := os.Stat(filepath.Join(path, "system.json")); err == nil {
		s, err := ivn.Load(path)
		if err == nil {
			a.tell(facts{"name", path, "kind", "system", "method", s.Method, "rounds", s.Rounds, "models", s.HMMs.Len(), "gaussians", s.HMMs.Gaussians.Len(),
				"words", len(s.Lexicon.Words()), "components", s.Reference.Mixture.Len(), "front_end", s.FrontEnd})
		}
		return err
	}
	if storedKind(path) != "" || filepath.Ext(path) == ".model" {
		model, err := gmm.Load(path)
		if err == nil {
			a.tell(modelFacts(path, model))
		}
		return err
	}
	c, err := input.open(ctx, path, "")
	if err != nil {
		return err
	}
	source := &corpus.Source{Options: input.options}
	defer source.Close()
	for _, it := range c.Recordings {
		f, err := a.itemFacts(ctx, source, it)
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			failure = errReported
			a.complain(labelOf(it) + ": " + err.Error())
			continue
		}
		a.tell(append(facts{"name", labelOf(it)}, f...))
	}
	return failure
}

func (a *app) itemFacts(ctx context.Context, source *corpus.Source, it corpus.Item) (facts, error) {
	if it.Stored {
		m, err := it.Matrix(1)
		if err != nil {
			return nil, err
		}
		f := facts{"kind", "features", "format", it.Format.String(), "values", len(m.Data)}
		if it.Format.String() != "sphinx" { // which does not say where its frames end
			f = append(f, "frames", m.Frames, "dim", m.Dim)
		}
		if m.Kind != "" {
			f = append(f, "parameter_kind", m.Kind)
		}
		return f, nil
	}
	if err := source.Open(ctx, it); err != nil {
		return nil, err
	}
	f := source.Format
	samples, heard, err := measure(source)
	if err != nil {
		return nil, err
	}
	a.warn(labelOf(it), source.Warnings())
	all := facts{"kind", "audio", "format", f.Container, "rate", f.Rate, "channels", f.Channels, "encoding", f.Encoding.String(), "bits", f.Bits,
		"samples", samples, "duration", float64(samples) / float64(f.Rate)}
	if edges := heard.Rounded(); edges != nil {
		all = append(all, "band_hz", edges)
	}
	return all, nil
}

// measure reads an open source, and returns its length and the band that any of its channels has.
func measure(source *corpus.Source) (samples int, heard band.Band, err error) {
	const mostChannels = 8 // each has a meter, and the others of an array are like them
	f := source.Format
	meters := make([]*band.Meter, min(f.Channels, mostChannels))
	for c := range meters {
		meters[c] = band.NewMeter(f.Rate)
	}
	var plane []float32
	for last := false; !last; {
		block, err := source.Next()
		last = errors.Is(err, io.EOF)
		if err != nil && !last {
			return 0, heard, err
		}
		samples += len(block) / f.Channels
		for c, meter := range meters {
			plane = plane[:0]
			for i := c; i < len(block); i += f.Channels {
				plane = append(plane, block[i])
			}
			meter.Write(plane, last, nil)
		}
	}
	for _, meter := range meters {
		heard = heard.Join(meter.Band())
	}
	return samples, heard, nil
}
