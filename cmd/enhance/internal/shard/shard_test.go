package shard

import (
	"archive/tar"
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/parquet-go/parquet-go"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

func namesWAV(name string) bool {
	return strings.HasSuffix(name, ".wav") || strings.HasSuffix(name, ".mp3")
}

func stored(t testing.TB, name string, data []byte) string {
	path := filepath.Join(t.TempDir(), name)
	kit.Check(t, os.WriteFile(path, data, 0o666))
	return path
}

// tarOf holds files whose content is their name, or links where a name has ">".
func tarOf(names ...string) []byte {
	var data bytes.Buffer
	archive := tar.NewWriter(&data)
	for _, name := range names {
		h := &tar.Header{Name: name, Size: int64(len(name))}
		if link, target, isLink := strings.Cut(name, ">"); isLink {
			h = &tar.Header{Typeflag: tar.TypeLink, Name: link, Linkname: target}
		}
		_ = archive.WriteHeader(h)
		_, _ = io.WriteString(archive, name[:h.Size])
	}
	_ = archive.Close()
	return data.Bytes()
}

// samplesOf lists each sample's members.
func samplesOf(path string) (samples []string, err error) {
	reader, err := Open(path, namesWAV)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	for {
		s, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return samples, nil
		}
		if err != nil {
			return nil, err
		}
		var names []string
		for _, m := range s.Members {
			names = append(names, m.Name)
		}
		samples = append(samples, strings.Join(names, " "))
	}
}

// rewritten drops the samples whose first member is named bad, and makes MP3 into WAV.
func rewritten(t *testing.T, path, name string, rate int) string {
	reader := kit.Must(Open(path, namesWAV))
	defer reader.Close()
	var out bytes.Buffer
	writer := kit.Must(reader.NewWriter(&out, name, rate))
	kit.Check(t, Copy(t.Context(), reader, writer, func(s *Sample) bool {
		if len(s.Members) > 0 && strings.HasPrefix(s.Members[0].Name, "bad") {
			writer.Drop(s)
			return false
		}
		for _, m := range s.Members {
			if m.Audio {
				m.Name, m.Data = strings.Replace(m.Name, ".mp3", ".wav", 1), []byte("new")
			}
		}
		return true
	}))
	return stored(t, name, out.Bytes())
}

func TestLinksFollowTheirMembers(t *testing.T) {
	long := strings.Repeat("é", 80)
	in := stored(t, "in.tar", tarOf("v1.0/a.mp3", "v1.0/a.seg.txt", "bad.wav", long+".mp3", "b.mp3>v1.0/a.mp3", "c.wav>bad.wav", "c.txt"))
	want := []string{"v1.0/a.wav v1.0/a.seg.txt", long + ".wav", "b.wav"}
	out := rewritten(t, in, "out.tar.gz", 0)
	if got := kit.Must(samplesOf(out)); !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
	packed := kit.Must(os.ReadFile(out))
	packed[len(packed)-5]++
	if _, err := samplesOf(stored(t, "damaged.tgz", packed)); err == nil {
		t.Error("gzip's checksum is not checked")
	}
}

func TestDamagedTarsAreRefused(t *testing.T) {
	var huge bytes.Buffer
	kit.Check(t, tar.NewWriter(&huge).WriteHeader(&tar.Header{Name: "huge.wav", Size: MaxSample + 1}))
	whole := tarOf("a.wav", "b.wav")
	for cause, data := range map[string][]byte{
		"the limit is 1024 MiB": huge.Bytes(), "cut short within b.wav": whole[:1538], "cut short after a.wav": whole[:1100],
		"no tar": bytes.Repeat([]byte("x"), 1024), "empty": nil,
	} {
		if _, err := samplesOf(stored(t, "in.tar", data)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestATarsEndIsChecked(t *testing.T) {
	whole := tarOf("a.wav")
	for want, data := range map[string][]byte{
		"":                slices.Concat(whole, make([]byte, 8192)),
		"has no end mark": whole[:1024],
		"may be cut":      whole[:600],
		"what follows":    slices.Concat(whole, make([]byte, 8192), whole),
	} {
		reader := kit.Must(Open(stored(t, "in.tar", data), namesWAV))
		if got := kit.Must(reader.Next()).Warning; !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
		kit.Check(t, reader.Close())
	}
}

func TestIndexes(t *testing.T) {
	offsets := func(index []byte) []uint64 {
		values := make([]uint64, len(index)/8)
		kit.Must(binary.Decode(index, binary.LittleEndian, values))
		return values
	}
	// A name that is not ASCII takes two more blocks, before its header.
	index := kit.Must(IndexTar(stored(t, "in.tar", tarOf("a.wav", "a.json", "é.wav", "é.json", "c.wav", "c.json"))))
	if got := offsets(index); !slices.Equal(got, []uint64{0, 4 * 512, 12 * 512, 18 * 512}) {
		t.Errorf("the tar's is %v", got)
	}
	if got := offsets(IndexLines([]byte("ab\nc\n"))); !slices.Equal(got, []uint64{0, 3, 5}) {
		t.Errorf("the lines' is %v", got)
	}
}

func TestAStreamKeepsOrderAndHoldsLittle(t *testing.T) {
	const workers, count = 3, 1000
	var names []string
	for i := range count {
		names = append(names, fmt.Sprintf("%d.wav", i))
	}
	reader := kit.Must(Open(stored(t, "in.tar", tarOf(names...)), namesWAV))
	defer reader.Close()
	var read atomic.Int64
	var finished []string
	overtaken := make(chan struct{})
	kit.Check(t, Stream(t.Context(), reader, workers, Stages[string]{
		Prepare: func(s *Sample) string {
			read.Add(1)
			return s.Members[0].Name
		},
		Work: func(_ context.Context, _ int, name string) error {
			switch name {
			case "0.wav":
				<-overtaken
			case "20.wav":
				close(overtaken)
			}
			return nil
		},
		Finish: func(name string) error {
			if held := read.Load() - int64(len(finished)); held > workers*samplesPerWorker+1 {
				return fmt.Errorf("%d samples are held", held)
			}
			finished = append(finished, name)
			return nil
		},
	}))
	if !slices.Equal(finished, names) {
		t.Errorf("%q", finished)
	}
}

type blob struct {
	Bytes []byte `parquet:"bytes,optional,dict"`
	Path  string `parquet:"path,optional"`
}

type datasetRow struct {
	Text    string `parquet:"text"`
	Audio   *blob  `parquet:"audio,optional"`
	Takes   []blob `parquet:"takes,list"`
	Picture blob   `parquet:"picture"`
}

const datasetInfo = `{"info": {"features": {"audio": {"sampling_rate": 8000, "_type": "Audio"}, "picture": {"_type": "Image"},
	"takes": {"feature": {"_type": "Audio"}, "_type": "List"}}}}`

func datasetOf(t testing.TB, rows ...datasetRow) []byte {
	var data bytes.Buffer
	kit.Check(t, parquet.Write(&data, rows, parquet.MaxRowsPerRowGroup(2), parquet.KeyValueMetadata(infoKey, datasetInfo)))
	return data.Bytes()
}

func TestParquetKeepsAllButTheAudio(t *testing.T) {
	old, picture := []byte("old"), blob{[]byte("fLaC"), "odd.wav"}
	out := rewritten(t, stored(t, "in.parquet", datasetOf(t,
		datasetRow{"one", &blob{old, "a.mp3"}, []blob{{old, ""}, {nil, "b.wav"}}, picture},
		datasetRow{"two", &blob{old, "bad.wav"}, nil, picture},
		datasetRow{"three", nil, nil, picture},
	)), "out.parquet", 16000)
	rows := kit.Must(parquet.ReadFile[datasetRow](out))
	got := fmt.Sprintf("%s %s %s %s %s %t", rows[0].Text, *rows[0].Audio, rows[0].Takes, rows[0].Picture, rows[1].Text, rows[1].Audio == nil)
	if len(rows) != 2 || got != "one {new a.wav} [{new } {new b.wav}] {fLaC odd.wav} three true" {
		t.Errorf("%d rows: %s", len(rows), got)
	}
	data := kit.Must(os.ReadFile(out))
	file := kit.Must(parquet.OpenFile(bytes.NewReader(data), int64(len(data))))
	info, _ := file.Lookup(infoKey)
	if info != strings.Replace(datasetInfo, "8000", "16000", 1) || len(file.RowGroups()) != 2 {
		t.Errorf("%d row groups, and %s", len(file.RowGroups()), info)
	}
}

// testdata/types.parquet is from Arrow for Rust, with columns of nulls and of float16, and a map whose parts are called entries.
func TestParquetKeepsTheTypesOfArrow(t *testing.T) {
	typesIn := func(path string) (types []string) {
		reader := kit.Must(Open(path, namesWAV))
		defer reader.Close()
		metadata := reader.(*parquetReader).file.Metadata()
		for _, e := range metadata.Schema[1:] {
			logical := strings.Replace(fmt.Sprintf("%T", e.LogicalType.Value), "*format.IntType", "<nil>", 1) // a bare INT32 is one
			types = append(types, fmt.Sprint(e.Name, e.Type, logical))
		}
		for _, column := range metadata.RowGroups[0].Columns {
			types = append(types, fmt.Sprint(column.MetaData.Type, column.MetaData.NumValues))
		}
		return types
	}
	const in = "testdata/types.parquet"
	if got, want := typesIn(rewritten(t, in, "out.parquet", 0)), typesIn(in); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestARowOffersItsFields(t *testing.T) {
	type decoded struct {
		Array []float32 `parquet:"array,list"`
		Rate  int32     `parquet:"sampling_rate"`
	}
	type fields struct {
		Audio   blob    `parquet:"audio"`
		Rate    string  `parquet:"rate"`
		Samples float64 `parquet:"samples"`
		Other   decoded `parquet:"other"`
		Bare    []byte  `parquet:"bare"`
	}
	var data bytes.Buffer
	wav := kit.Must(os.ReadFile(kit.Root("testdata/noisy.wav")))
	kit.Check(t, parquet.Write(&data, []fields{{blob{wav, "a.wav"}, "16000", 123456789, decoded{[]float32{1}, 44100}, wav}}))
	reader := kit.Must(Open(stored(t, "in.parquet", data.Bytes()), namesWAV))
	defer reader.Close()
	s := kit.Must(reader.Next())
	var offered []string
	for range 2 {
		s.EditNumbers(func(column, old string) (int64, bool) {
			offered = append(offered, old)
			return 8000, column != "path"
		})
	}
	if got := fmt.Sprint(offered, s.SoundColumns()); got != "[a.wav 16000 123456789 a.wav 8000 8000] [other.array bare]" {
		t.Error(got)
	}
}

func TestArrowsSchemaTakesALongerRate(t *testing.T) {
	reader := kit.Must(Open(rewritten(t, "testdata/types.parquet", "out.parquet", 16000), namesWAV))
	defer reader.Close()
	encoded, _ := reader.(*parquetReader).file.Lookup(arrowKey)
	message := kit.Must(base64.StdEncoding.DecodeString(encoded))
	if len(message) == 0 || len(message)%8 != 0 || int(binary.LittleEndian.Uint32(message[4:])) != len(message)-8 {
		t.Fatalf("the message is %q", message)
	}
	body := flatBuffer(message[8:])
	at, _ := body.findValue(infoKey)
	const want = `{"info":{"features":{"audio":{"sampling_rate":16000,"_type":"Audio"}}}}`
	if string(body.text(at)) != want || bytes.Contains(body, []byte("8000")) || !bytes.Contains(body, []byte("Asia/Tokyo")) {
		t.Errorf("the schema is %q", body)
	}
	for i := range message {
		damaged := slices.Clone(message)
		damaged[i] ^= 0xFF
		for _, data := range [][]byte{damaged, message[:i]} {
			if changed, found := setArrowValue(data, infoKey, "new"); found != (len(changed) > len(data)) {
				t.Errorf("with damage at byte %d, %d bytes became %d", i, len(data), len(changed))
			}
		}
	}
}

func FuzzShards(f *testing.F) {
	f.Add("s.tar", tarOf("a.wav", "a.txt", "b.wav>a.wav"))
	f.Add("s.parquet", datasetOf(f, datasetRow{"one", &blob{[]byte("old"), "a.mp3"}, []blob{{nil, "b.wav"}}, blob{}}))
	f.Fuzz(func(t *testing.T, name string, data []byte) {
		if name != "s.parquet" {
			name = "s.tar"
		}
		reader, err := Open(stored(t, name, data), namesWAV)
		if err != nil {
			return
		}
		defer reader.Close()
		if writer, err := reader.NewWriter(io.Discard, name, 8000); err == nil {
			_ = Copy(t.Context(), reader, writer, func(*Sample) bool { return true }) // it must only not panic
		}
	})
}
