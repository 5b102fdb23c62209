package textio

import (
	"bytes"
	"compress/gzip"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

const table = "caf\u00e9 my file.wav\nb x\n"

func savedForms() []string {
	forms := []string{table, "\ufeff" + table, strings.ReplaceAll(table, "\n", "\r\n"), strings.ReplaceAll(table, "\n", "\r"),
		"\n\n  cafe\u0301\tmy file.wav \n \n\ufeffb\u00a0x\x1a"}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			forms = append(forms, kit.Must(unicode.UTF16(order, mark).NewEncoder().String(table)))
		}
	}
	return forms
}

func TestEditKeepsTheForm(t *testing.T) {
	zipped := func(text string) string {
		packed, err := Zip(text)
		if err != nil {
			t.Fatal(err)
		}
		return string(packed)
	}
	for before, after := range map[string]string{
		"\ufeffa\r\n":           "\ufeffb\r\n",
		"a\xe9":                 "b\xe9",
		"\xff\xfea\x00\xe9\x00": "\xff\xfeb\x00\xe9\x00",
		"\x00a\x00;":            "\x00b\x00;",
		zipped("\xfe\xff\x00a"): zipped("\xfe\xff\x00b"),
		"\xff\xfec\x00\x00\xd8": "\xff\xfec\x00\x00\xd8",
	} {
		got, err := Edit([]byte(before), func(text string) string { return strings.Replace(text, "a", "b", 1) })
		if err != nil || string(got) != after {
			t.Errorf("%q becomes %q: %v", before, got, err)
		}
	}
	if _, err := Edit([]byte(zipped("a")[:12]), strings.ToUpper); err == nil {
		t.Error("a cut gzip is read")
	}
}

func TestSavedFormsReadAlike(t *testing.T) {
	for _, text := range savedForms() {
		var got []string
		for _, row := range kit.Must(Table("", strings.NewReader(text))) {
			got = append(got, row.Key, row.Value)
		}
		if !slices.Equal(got, []string{"caf\u00e9", "my file.wav", "b", "x"}) {
			t.Errorf("%q reads as %q", text, got)
		}
	}
}

func TestErrorsGiveTheLine(t *testing.T) {
	for text, want := range map[string]string{"a 1\r\n\r\ncaf\xe9 2": "t:3: this is not UTF-8", "a 1\na 2": `t:2: "a" already`, "a\n" + strings.Repeat("x", MaxLine+1): "t:2: the line is longer"} {
		if _, err := Table("t", strings.NewReader(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if got := Printable("a\x1b[2J\né"); got != `a\x1b[2J\né` {
		t.Errorf("Printable gives %q", got)
	}
}

func FuzzTable(f *testing.F) {
	for _, text := range savedForms() {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		rows, _ := Table("", bytes.NewReader(data))
		for _, row := range rows {
			if row.Key == "" || strings.ContainsAny(row.Key+row.Value, "\r\n") {
				t.Errorf("row %+v", row)
			}
		}
	})
}

func TestGzippedText(t *testing.T) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write([]byte("a 1\r\nb 2\r\n"))
	_ = w.Close()
	if rows, err := Table("t", bytes.NewReader(zipped.Bytes())); err != nil || len(rows) != 2 || rows[1].Value != "2" {
		t.Errorf("%v, %v", rows, err)
	}
	if _, err := Table("t", bytes.NewReader(zipped.Bytes()[:zipped.Len()-6])); err == nil {
		t.Error("a gzip file that is cut short is read")
	}
}
