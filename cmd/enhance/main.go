// Command enhance takes noise out of speech, so that recognizers make fewer errors.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

// version is set when a release is built.
var version = ""

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return version
}

// app holds what all subcommands share.
type app struct {
	console
	jobs      int
	json      bool
	overwrite bool
	working   bool // the call was understood, so a later error is not a wrong call
}

// usageError is a wrong call.
type usageError struct{ error }

func usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

func usagef(format string, args ...any) error { return usage(fmt.Errorf(format, args...)) }

// errReported ends a run whose failures have been named already.
var errReported = errors.New("some input failed")

func main() { os.Exit(run(os.Args[1:])) }

// The heap is mostly samples and weights. Go would let as much garbage grow beside them, and they have
// no pointers, so collecting more often costs little.
const garbagePercent = 30

// holdsRecordings is for commands that allocate for every recording.
func holdsRecordings(*cobra.Command, []string) { ballast = make([]byte, 128<<20) }

// ballast is never touched, so it takes no memory. It keeps a small heap from being collected all the time.
var ballast = make([]byte, 24<<20) //nolint:unused // the collector counts it

func run(args []string) int {
	debug.SetGCPercent(garbagePercent)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal kills
	a := &app{console: console{out: os.Stderr}}
	root := a.root()
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		a.complain("interrupted: the same command takes up where this one stopped")
	case !a.working || errors.As(err, &usageError{}):
		a.complain(err.Error())
		fmt.Fprintf(os.Stderr, "See '%s --help'.\n", cmd.CommandPath())
		return 2
	case !errors.Is(err, errReported):
		a.complain(err.Error())
	}
	return 1
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "enhance",
		Short: "Take noise out of speech, so that recognizers make fewer errors",
		Long: `Take noise out of speech, so that recognizers make fewer errors.

IN is one or more audio files, - for standard input, a folder, a list of paths, a NeMo manifest,
lhotse recordings or cuts, a wav.scp or a Kaldi data directory; for clean, features and mix, also
several manifests, and shards in tar or Parquet.
Results go to standard output and all else to standard error.
Exit status: 0 all done, 1 some input failed, 2 wrong call.`,
		Example: `  enhance clean noisy.wav cleaned.wav
  enhance clean corpus/ cleaned/
  enhance features data/train feats/train --preset kaldi-hires --format ark`,
		Version: buildVersion(), SilenceUsage: true, SilenceErrors: true,
		Args: noCommand, SuggestionsMinimumDistance: 2,
		PersistentPreRunE: func(*cobra.Command, []string) error {
			if a.jobs < 1 || a.jobs > 4096 {
				return fmt.Errorf("-j %d: give 1 to 4096 jobs", a.jobs)
			}
			a.working = true
			return nil
		},
		RunE: func(*cobra.Command, []string) error {
			return usagef("give a command: %s", commandNames)
		},
	}
	root.SetUsageTemplate(groupedUsage(root))
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		if cmd == root { // the flag is unknown because the command is
			return cmp.Or(noCommand(root, root.Flags().Args()), err)
		}
		return err
	})
	flags := root.PersistentFlags()
	flags.IntVarP(&a.jobs, "jobs", "j", runtime.GOMAXPROCS(0), "cores to use; the output does not depend on it")
	flags.BoolVarP(&a.quiet, "quiet", "q", false, "print no progress, only warnings and errors")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON")
	flags.BoolVar(&a.overwrite, "overwrite", false, "replace existing output, and redo what is done")
	root.AddCommand(a.clean(), a.features(), a.train(), a.ivn(), a.recognize(), a.mix(), a.score(), a.report(), a.info(), serve())
	return root
}

// operands demands the named arguments. One whose name ends in "..." may be several.
func operands(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		several := slices.IndexFunc(names, func(name string) bool { return strings.HasSuffix(name, "...") })
		extra := len(args) - len(names)
		if extra < 0 || extra > 0 && several < 0 {
			return fmt.Errorf("%s takes %v, and got %d arguments", cmd.Name(), names, len(args))
		}
		i := slices.Index(args, "")
		if i > several {
			i = max(i-extra, several)
		}
		if i >= 0 {
			return fmt.Errorf("%s is empty", strings.TrimSuffix(names[i], "..."))
		}
		return nil
	}
}

func printJSON(out io.Writer, v any) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}
