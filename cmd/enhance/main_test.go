package main

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/session"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"enhance": main}) }

// The scripts have $DATA for testdata, and "exits N ARGS..." to run enhance for its exit status.
func TestScripts(t *testing.T) {
	data := kit.Root("testdata")
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("DATA", data)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": func(ts *testscript.TestScript, _ bool, args []string) {
			if err := ts.Exec("enhance", args[1:]...); fmt.Sprint(err) != "exit status "+args[0] {
				ts.Fatalf("got %v, want exit status %s", err, args[0])
			}
		}},
	})
}

func TestFlagsAreThoseThatWerePromised(t *testing.T) {
	var lines []string
	root := new(app).root()
	for _, cmd := range append(root.Commands(), root) {
		if cmd.Example == "" && !cmd.Hidden {
			t.Errorf("%s has no example", cmd.Name())
		}
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			lines = append(lines, fmt.Sprintf("%s --%s %s", cmd.Name(), f.Name, f.Value.Type()))
		})
	}
	slices.Sort(lines)
	kit.Golden(t, "flags.txt", lines)
}

func TestOtherLanguagesHaveTheCommandsOptions(t *testing.T) {
	forFiles := strings.Fields("allow_pipes raw_rate raw_channels raw_encoding raw_out shard stored channel format encoding mono rate")
	options := string(kit.Must(json.Marshal(session.Options{})))
	header := string(kit.Must(os.ReadFile(kit.Root("capi", "enhance.h"))))
	a := new(app)
	for _, cmd := range []*cobra.Command{a.clean(), a.features()} {
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			name := strings.ReplaceAll(f.Name, "-", "_")
			quoted := strconv.Quote(name)
			if !slices.Contains(forFiles, name) && (!strings.Contains(options, quoted) || !strings.Contains(header, quoted)) {
				t.Errorf("%s --%s is not in both session.Options and enhance.h", cmd.Name(), f.Name)
			}
		})
	}
}
