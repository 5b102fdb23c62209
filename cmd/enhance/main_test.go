package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/atomicfile"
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
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "pack": pack, "unpack": unpack, "gunzip": gunzip},
	})
}

func exits(ts *testscript.TestScript, _ bool, args []string) {
	if err := ts.Exec("enhance", args[1:]...); fmt.Sprint(err) != "exit status "+args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// gunzip is "gunzip PACKED FILE".
func gunzip(ts *testscript.TestScript, _ bool, args []string) {
	packed := kit.Must(gzip.NewReader(strings.NewReader(ts.ReadFile(args[0]))))
	ts.Check(atomicfile.WriteBytes(ts.MkAbs(args[1]), kit.Must(io.ReadAll(packed))))
}

// pack is "pack TAR MEMBER=FILE...".
func pack(ts *testscript.TestScript, _ bool, args []string) {
	var data bytes.Buffer
	archive := tar.NewWriter(&data)
	for _, arg := range args[1:] {
		name, file, _ := strings.Cut(arg, "=")
		content := ts.ReadFile(file)
		ts.Check(archive.WriteHeader(&tar.Header{Name: name, Size: int64(len(content)), Mode: 0o644}))
		kit.Must(io.WriteString(archive, content))
	}
	ts.Check(archive.Close())
	ts.Check(atomicfile.WriteBytes(ts.MkAbs(args[0]), data.Bytes()))
}

// unpack is "unpack TAR FOLDER". It prints the members' names on one line.
func unpack(ts *testscript.TestScript, _ bool, args []string) {
	archive := tar.NewReader(strings.NewReader(ts.ReadFile(args[0])))
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return
		}
		ts.Check(err)
		fmt.Fprint(ts.Stdout(), header.Name, " ")
		ts.Check(atomicfile.WriteBytes(filepath.Join(ts.MkAbs(args[1]), filepath.Base(header.Name)), kit.Must(io.ReadAll(archive))))
	}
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
