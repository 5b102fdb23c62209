package featfile

import (
	"bytes"
	"errors"
	"os"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio"
	"gonum.org/v1/gonum/mat"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

var values = []float32{1, -2.5, 3e-7, 4, 5, 6e9}

func encoded(f Format, data []float32) []byte {
	var out bytes.Buffer
	w := kit.Must(NewWriter(&out, f, Header{Frames: len(data) / 3, Dim: 3, Key: "key", Kind: "MFCC_0_D_A_Z", Period: 0.01}))
	return kit.Must(&out, errors.Join(w.Write(data), w.Close())).Bytes()
}

func TestRoundTrip(t *testing.T) {
	for f := NumPy; f <= Text; f++ {
		for _, want := range [][]float32{values, nil} {
			data, offset := encoded(f, want), map[Format]int{Kaldi: 4}[f]
			if sniffed, ok := Sniff(data, int64(len(data))); f != Text && (!ok || sniffed != f) {
				t.Errorf("%v is taken for %v", f, sniffed)
			}
			kit.Close(t, f.String(), kit.Must(Read(bytes.NewReader(data[offset:]), f, 3)).Data, want, 0)
			if _, err := Read(bytes.NewReader(data[offset:max(offset, len(data)-2)]), f, 3); err == nil && f != Text {
				t.Errorf("%v cut short is read", f)
			}
		}
	}
	if header := string(encoded(HTK, values)[:12]); header != "\x00\x00\x00\x02\x00\x01\x86\xa0\x00\x0c\x2b\x06" {
		t.Errorf("HTK header %q", header)
	}
}

func TestNumPyAgainstNpyio(t *testing.T) {
	var flat []float32
	r := kit.Must(npyio.NewReader(bytes.NewReader(encoded(NumPy, values))))
	kit.Check(t, r.Read(&flat))
	kit.Close(t, "ours", flat, values, 0)
	if r.Header.Descr.Shape[0] != 2 {
		t.Errorf("shape %v", r.Header.Descr.Shape)
	}
	var file bytes.Buffer
	kit.Check(t, npyio.Write(&file, mat.NewDense(2, 3, []float64{1, 2, 3, 4, 5, 6})))
	kit.Close(t, "theirs", kit.Must(Read(bytes.NewReader(file.Bytes()), NumPy, 0)).Data, []float64{1, 2, 3, 4, 5, 6}, 0)
	columns := bytes.Replace(file.Bytes(), []byte("False"), []byte("True "), 1)
	kit.Close(t, "by columns", kit.Must(Read(bytes.NewReader(columns), NumPy, 0)).Data, []float64{1, 3, 5, 2, 4, 6}, 0)
}

func TestRealArchives(t *testing.T) {
	dir := kit.Shared(t, "data/formats/ark-kaldi-io")
	load := func(name string) (map[string]*Matrix, []Entry) {
		data, all := kit.Must(os.ReadFile(dir+"/"+name)), map[string]*Matrix{}
		entries := kit.Must(Index(bytes.NewReader(data)))
		for _, e := range entries {
			all[e.Key] = kit.Must(Read(bytes.NewReader(data[e.Offset:]), Kaldi, 0))
		}
		return all, entries
	}
	for _, c := range []struct {
		name, binary string
		tolerance    float64
	}{{"feats_ascii.ark", "feats.ark", 1e-4}, {"feats_compressed.ark", "feats.ark", 0.5}, {"conf_ascii.ark", "conf.ark", 1e-5}} {
		got, entries := load(c.name)
		want, _ := load(c.binary)
		for _, e := range entries {
			kit.Close(t, c.name, got[e.Key].Data, want[e.Key].Data, c.tolerance)
		}
		if len(entries) < 2 || c.name == "feats_ascii.ark" && entries[1].Offset != 35877 {
			t.Errorf("%s: %v", c.name, entries)
		}
	}
	if _, err := Index(kit.Must(os.Open(dir + "/ali.ark"))); err == nil || !strings.Contains(err.Error(), "alignment") {
		t.Errorf("an alignment gives %v", err)
	}
}

var compressed = map[string]Format{ // each holds 0 and 2
	"\x00BCM2 \x00\x00\x00\x00\x00\x00\x00\x40\x01\x00\x00\x00\x02\x00\x00\x00\x00\x00\xff\xff":        Kaldi,
	"\x00BCM3 \x00\x00\x00\x00\x00\x00\x00\x40\x01\x00\x00\x00\x02\x00\x00\x00\x00\xff":                Kaldi,
	"\x00\x00\x00\x06\x00\x01\x86\xa0\x00\x02\x04\x06\x40\x00\x00\x00\x40\x00\x00\x00\xff\xfe\x00\x02": HTK,
}

func TestCompressedForms(t *testing.T) {
	for data, f := range compressed {
		kit.Close(t, f.String(), kit.Must(Read(strings.NewReader(data), f, 0)).Data, []float32{0, 2}, 0)
	}
}

func FuzzRead(f *testing.F) {
	for format := NumPy; format <= Text; format++ {
		f.Add(encoded(format, values))
	}
	for data := range compressed {
		f.Add([]byte(data))
	}
	f.Add([]byte("\x00BFM \x04\xff\xff\xff\x7f\x04\x00\x00\x01\x00"))
	f.Add([]byte("key  [\n 1 2\n 3 4 ]\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = Index(bytes.NewReader(data))
		for format := NumPy; format <= Text; format++ {
			if m, err := Read(bytes.NewReader(data), format, 3); err == nil && (len(m.Data) != m.Frames*m.Dim || len(m.Data) > len(data)) {
				t.Errorf("%v: %d values in %+v", format, len(m.Data), m.Header)
			}
		}
	})
}
