package corpus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"pgregory.net/rapid"

	"github.com/vts-speech/enhance/featfile"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/atomicfile"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/textio"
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
	piece := rapid.SampledFrom([]string{"a", "A", ".", "..", "/", `\`, "%2F", "é", "e\u0301", ".wav", ".mp3", ".2", "\x00"})
	for seed := range 300 {
		items = nil
		for _, parts := range rapid.SliceOfN(rapid.SliceOfN(piece, 1, 4), 1, 12).Example(seed) {
			items = append(items, Item{Name: fileName(strings.Join(parts, ""))})
		}
		names := OutputNames(items, wav)
		for i := range names {
			names[i] = strings.ToLower(strings.ReplaceAll(names[i], "e\u0301", "é"))
		}
		slices.Sort(names)
		if len(slices.Compact(names)) != len(items) || slices.ContainsFunc(names, func(n string) bool { return strings.ContainsAny(n, "/\\\x00") || n[0] == '.' }) {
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
	run.Work = func(_ context.Context, _ int, it Item, name string, out io.Writer) (Record, error) {
		if _, err := io.WriteString(out, "data"); full && it.ID == "1" {
			return Record{}, errors.Join(err, &os.PathError{Op: "write", Path: name, Err: syscall.ENOSPC})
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
	records := kit.Must(textio.Parse(kit.Root("testdata/formats/v1/manifest.jsonl"), ReadManifest))
	if len(records) != 2 || !records[0].Failed() || records[1].Duration < 3 || records[1].SNR == nil {
		t.Errorf("%+v", records)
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
			run.Work = func(context.Context, int, Item, string, io.Writer) (Record, error) { return Record{}, nil }
			for b.ReportAllocs(); b.Loop(); {
				run.Out = b.TempDir()
				kit.Must(Open(run.Corpus.Path, Options{}))
				kit.Check(b, errors.Join(run.Do(b.Context()), run.Finish(b.Context(), kit.Must(run.Records()))))
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*files), "µs/file")
		})
	}
}

func TestNamesAreLegalOnWindows(t *testing.T) {
	for id, want := range map[string]string{"CON": "%43ON", "nul.1": "%6Eul.1", "com3": "%63om3", "console": "console"} {
		if got := fileName(id); got != want {
			t.Errorf("%s becomes %s", id, got)
		}
	}
	long := strings.Repeat("é", 200)
	if name := fileName(long); len(name) > maxStem || name == fileName(long+"x") {
		t.Errorf("%d bytes", len(name))
	}
}

func TestASecondRunIsRefusedAndAShardIsNot(t *testing.T) {
	first, _ := folderRun(t, 1)
	again := func(shard parallel.Shard) error {
		return (&Run{Corpus: first.Corpus, Out: first.Out, Shard: shard}).Do(t.Context())
	}
	abandoned := filepath.Join(first.Out, stateDir, scratchPrefix+"3-of-7")
	kit.Check(t, os.MkdirAll(abandoned, 0o777))
	first.Work = func(context.Context, int, Item, string, io.Writer) (Record, error) {
		if err := again(parallel.Shard{}); err == nil || !strings.Contains(err.Error(), "another run") {
			t.Errorf("the second run gives %v", err)
		}
		return Record{}, again(parallel.Shard{Index: 2, Count: 2})
	}
	kit.Check(t, first.Do(t.Context()))
	if !exists(first.Out, "0.wav") || exists(abandoned, "") {
		t.Error("the first run lost its output, or a killed run's scratch stays")
	}
}

func TestLinkedFoldersAreWalkedOnce(t *testing.T) {
	in, outside := t.TempDir(), t.TempDir()
	for _, folder := range []string{in + "/a", in + "/b", in + "/z", outside} {
		kit.Check(t, errors.Join(os.MkdirAll(folder, 0o777), os.WriteFile(folder+"/x.wav", nil, 0o666),
			os.Symlink(in+"/z", folder+"/to-z"), os.Symlink(outside, folder+"/out"), os.Symlink(in, folder+"/up")))
	}
	var names []string
	for _, it := range kit.Must(Open(in, Options{})).Recordings {
		names = append(names, filepath.ToSlash(it.Name))
	}
	if !slices.Equal(names, []string{"a/out/x.wav", "a/x.wav", "b/x.wav", "z/x.wav"}) {
		t.Errorf("%q", names)
	}
}

func TestRanges(t *testing.T) {
	m := &featfile.Matrix{Header: featfile.Header{Frames: 3, Dim: 2}, Data: []float32{0, 1, 2, 3, 4, 5}}
	for text, want := range map[string][]float32{"[1:2]": {2, 3, 4, 5}, "[2:5,0:0]": {4}, "[:,1:1]": {1, 3, 5}, "[0:6]": nil, "[3:4]": nil, "[0:1,0:2]": nil} {
		if got, err := cut(m, text); (err != nil) != (want == nil) || err == nil && !slices.Equal(got.Data, want) {
			t.Errorf("%s: %v, %v", text, got, err)
		}
	}
}

func TestAudioInAnArchive(t *testing.T) {
	dir, wav := t.TempDir(), kit.Must(os.ReadFile(kit.Root("testdata/noisy.wav")))
	kit.Check(t, os.WriteFile(dir+"/wav.ark", slices.Concat([]byte("a "), wav, []byte("b "), wav), 0o666))
	kit.Check(t, os.WriteFile(dir+"/wav.scp", fmt.Appendf(nil, "a wav.ark:2\nb wav.ark:%d", len(wav)+4), 0o666))
	for _, it := range kit.Must(Open(dir, Options{Features: true})).Recordings {
		var source Source
		kit.Check(t, source.Open(t.Context(), it))
		kit.Close(t, it.ID, kit.Must(source.reader.ReadAll()), kit.Audio(t, "noisy.wav"), 0)
		source.Close()
	}
}

func TestStoredMarksOpen(t *testing.T) {
	dir, out := kit.Root("testdata/formats/v2"), t.TempDir()
	kit.Check(t, atomicfile.WriteBytes(filepath.Join(out, stateDir, markPrefix+ManifestName), kit.Must(os.ReadFile(dir+"/wrote.manifest.jsonl"))))
	r := &Run{Out: out, Corpus: &Corpus{Path: filepath.Join(out, "../in")}}
	var companions ledger
	kit.Check(t, json.Unmarshal(kit.Must(os.ReadFile(dir+"/"+ledgerName)), &companions))
	if r.writerOf(ManifestName, kit.Must(os.ReadFile(dir+"/"+ManifestName))) != thisCorpus || companions.Digests["noisy.txt"] != digest("words\n") {
		t.Error("the files are not known for a run's own")
	}
}

func FuzzListings(f *testing.F) {
	f.Add(`{"audio_filepath":"a.wav","offset":1,"duration":2}`)
	f.Add(`[{"id":"c","channel":[0],"tracks":[{"cut":{"recording":{"sources":[{"type":"file","channels":[0,1],"source":"a.wav"}]}}}]}]`)
	f.Add("a.wav\n../b.flac\n")
	f.Fuzz(func(t *testing.T, text string) {
		path := filepath.Join(t.TempDir(), "list")
		kit.Check(t, os.WriteFile(path, []byte(text), 0o666))
		c, err := Open(path, Options{})
		if err != nil {
			return
		}
		for _, it := range slices.Concat(c.Recordings, c.Utterances) {
			if !filepath.IsLocal(it.Name) {
				t.Errorf("%q leads out of OUT", it.Name)
			}
		}
	})
}

func FuzzRowsAreTheirText(f *testing.F) {
	f.Add("a,\"b\r\n\"\"c\" ;d\r\"e\tf|,")
	f.Fuzz(func(t *testing.T, text string) {
		for _, d := range dialects {
			var joined strings.Builder
			for row := range d.rows(text) {
				for _, c := range row {
					joined.WriteString(c.raw + c.end)
				}
			}
			if joined.String() != text {
				t.Errorf("%+v gives %q", d, joined.String())
			}
		}
	})
}

func TestAShardsJournalOpens(t *testing.T) {
	sample := string(kit.Must(os.ReadFile(kit.Root("testdata/formats/v3/shard.journal.jsonl"))))
	torn := sample[:len(sample)-20]
	entries := map[string][]entry{}
	kit.Check(t, readJournal(strings.NewReader(torn+sample), entries))
	found := entries[digest("s.tar")]
	if len(entries) != 1 || len(found) != 1 || len(found[0].members) != 2 {
		t.Fatalf("%+v", entries)
	}
	good, bad := found[0].members[0], found[0].members[1]
	if good.Member != "a.wav" || good.inputMember() != "a.flac" || good.Audio.Rate != 8000 || !bad.Failed() {
		t.Errorf("%+v", found[0].members)
	}
}

func TestALedgerKnowsItsCorpora(t *testing.T) {
	for sample, want := range map[string]bool{"v2": true, "v3": false} {
		written := ledger{source: "../other"}
		kit.Check(t, json.Unmarshal(kit.Must(os.ReadFile(kit.Root("testdata/formats", sample, ledgerName))), &written))
		if written.mayReplace("noisy.txt") != want || written.Digests["noisy.txt"] != digest("words\n") {
			t.Errorf("%s: %+v", sample, written)
		}
	}
}
