package corpus

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"pgregory.net/rapid"

	kit "github.com/vts-speech/enhance/internal/testkit"
)

func wav(Item) string { return ".wav" }

func TestOutputNames(t *testing.T) {
	var items []Item
	for _, name := range []string{"a.mp3", "a.wav", "a.mp3.wav", "b.sph", "c.ogg", "C.mp3"} {
		items = append(items, Item{Name: name})
	}
	if got := OutputNames(items, wav); !slices.Equal(got, []string{"a.mp3.2.wav", "a.wav", "a.mp3.wav", "b.wav", "c.ogg.wav", "C.mp3.wav"}) {
		t.Errorf("%q", got)
	}
	piece := rapid.SampledFrom([]string{"a", "A", ".", "..", "/", `\`, "%2F", ".wav", ".mp3", ".2", "\x00"})
	for seed := range 300 {
		items = nil
		for _, parts := range rapid.SliceOfN(rapid.SliceOfN(piece, 1, 4), 1, 12).Example(seed) {
			items = append(items, Item{Name: fileName(strings.Join(parts, ""))})
		}
		names := OutputNames(items, wav)
		if slices.Sort(names); len(slices.Compact(names)) != len(items) || slices.ContainsFunc(names, func(n string) bool { return strings.ContainsAny(n, "/\\\x00") || n[0] == '.' }) {
			t.Fatalf("%v get %q", items, names)
		}
	}
}

func folderRun(t testing.TB, files int) (*Run, *[]string) {
	in, events := t.TempDir(), &[]string{}
	for i := range files {
		kit.Check(t, os.WriteFile(filepath.Join(in, fmt.Sprintf("%d.wav", i)), nil, 0o666))
	}
	c := kit.Must(Open(in, Options{}))
	return &Run{Corpus: c, Items: c.Recordings, Names: OutputNames(c.Recordings, wav), Out: t.TempDir(), Workers: 1,
		Report: func(r Record, kept, stale bool) {
			*events = append(*events, fmt.Sprint(r.ID, " ", r.Status, " ", kept, stale))
		}}, events
}

func TestAFullDiskStopsTheRunAndLosesNothing(t *testing.T) {
	run, events := folderRun(t, 3)
	full := true
	run.Work = func(_ context.Context, _, i int, out *os.File) (Record, error) {
		if _, err := out.WriteString("data"); full && i == 1 {
			return Record{}, errors.Join(err, &os.PathError{Op: "write", Path: out.Name(), Err: syscall.ENOSPC})
		}
		return Record{}, nil
	}
	if err := run.Do(t.Context()); !errors.Is(err, syscall.ENOSPC) || exists(run.Out, "1.wav") || kit.Must(run.Records()) != nil {
		t.Fatalf("got %v", err)
	}
	journal := kit.Must(os.OpenFile(filepath.Join(run.Out, stateDir, "journal.1-of-1.jsonl"), os.O_APPEND|os.O_WRONLY, 0))
	kit.Must(journal.WriteString("\n{\"version\":1,\"id\":\"torn"))
	full = false
	kit.Check(t, errors.Join(journal.Close(), run.Do(t.Context())))
	if want := []string{"0 ok false false", "0 ok true false", "1 ok false false", "2 ok false false"}; !slices.Equal(*events, want) || len(kit.Must(run.Records())) != 3 {
		t.Errorf("%q", *events)
	}
}

func TestJournalsOfEveryVersionOpen(t *testing.T) {
	entries := map[string][]entry{}
	kit.Check(t, readJournal(kit.Must(os.Open(kit.Root("testdata/formats/v1/journal.jsonl"))), entries))
	if e := entries[digest("noisy.wav")]; len(e) != 1 || e[0].Status != "ok" || e[0].Job == "" || e[0].Written == "" {
		t.Errorf("%+v", entries)
	}
	if readJournal(strings.NewReader(`{"version":2}`), entries) == nil {
		t.Error("a later version is read")
	}
}

func FuzzLists(f *testing.F) {
	f.Add("r a b.wav\ns cat x |\n../t x.ark:12\n", "u r 0 1.5\nv q 2 1\n")
	f.Add(`{"version":1,"id":"a","snr_db":3}`, "")
	f.Fuzz(func(t *testing.T, list, segments string) {
		dir := t.TempDir()
		kit.Check(t, errors.Join(os.WriteFile(dir+"/wav.scp", []byte(list), 0o666), os.WriteFile(dir+"/segments", []byte(segments), 0o666)))
		_, _ = ReadManifest("", strings.NewReader(list))
		if c, err := Open(dir, Options{Features: true}); err == nil {
			for _, it := range append(c.Recordings, c.Utterances...) {
				if filepath.Base(it.Name) != it.Name || it.Command != "" && it.Err == nil {
					t.Errorf("%+v", it)
				}
			}
		}
	})
}

// BenchmarkManyFiles shows that the cost of a file does not grow with the corpus.
func BenchmarkManyFiles(b *testing.B) {
	for _, files := range []int{10000, 100000} {
		b.Run(fmt.Sprint(files), func(b *testing.B) {
			run, _ := folderRun(b, files)
			run.Work = func(context.Context, int, int, *os.File) (Record, error) { return Record{}, nil }
			for b.ReportAllocs(); b.Loop(); {
				run.Out = b.TempDir()
				kit.Must(Open(run.Corpus.Path, Options{}))
				kit.Check(b, errors.Join(run.Do(b.Context()), run.Finish(kit.Must(run.Records()), nil)))
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*files), "µs/file")
		})
	}
}
