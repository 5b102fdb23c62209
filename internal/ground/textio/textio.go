// Package textio is the one place where text files are read, in the forms that people save them in.
package textio

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// MaxLine is the longest line, in bytes. Kaldi's spk2utt puts all of a speaker's utterances on one.
const MaxLine = 16 << 20

const gzipMark = "\x1f\x8b"

// unzip undoes gzip, if that is what the source is.
func unzip(source io.Reader) (io.Reader, error) {
	if source == nil {
		return nil, errors.New("the source is nil")
	}
	in := bufio.NewReader(source)
	if head, _ := in.Peek(2); string(head) != gzipMark {
		return in, nil
	}
	plain, err := gzip.NewReader(in)
	if err != nil {
		return nil, fmt.Errorf("broken gzip: %w", err)
	}
	return plain, nil
}

// Extension returns the lower-case extension of a text file's name, before any ".gz".
func Extension(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}

// markSize is how many bytes wideEncoding needs.
const markSize = 4

// wideEncoding returns the UTF-16 or UTF-32 that a text starts in, or nil. A byte-order mark is left to
// be a character. Unmarked UTF-16 shows by the zero half of its first character.
func wideEncoding(head []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), len(head) > 1 && head[0] != 0 && head[1] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case starts("\xfe\xff"), len(head) > 1 && head[0] == 0 && head[1] != 0:
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// decode returns the text as UTF-8.
func decode(source io.Reader) io.Reader {
	in := bufio.NewReader(source)
	head, _ := in.Peek(markSize)
	if wide := wideEncoding(head); wide != nil {
		return wide.NewDecoder().Reader(in)
	}
	return in
}

// splitLines ends a line at LF, CR or CRLF.
func splitLines(data []byte, atEOF bool) (int, []byte, error) {
	i := bytes.IndexAny(data, "\r\n")
	switch {
	case i < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case i < 0, data[i] == '\r' && i+1 == len(data) && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[i:], []byte("\r\n")):
		return i + 2, data[:i], nil
	}
	return i + 1, data[:i], nil
}

// Lines calls take with each line that is not blank, trimmed, and its number. Errors come back as
// "name:line: cause".
func Lines(name string, source io.Reader, take func(number int, line string) error) error {
	source, err := unzip(source)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	scanner := bufio.NewScanner(decode(source))
	scanner.Buffer(nil, MaxLine)
	scanner.Split(splitLines)
	number := 1
	for ; scanner.Scan(); number++ {
		line := strings.TrimFunc(scanner.Text(), func(r rune) bool {
			return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a' // joined files repeat their marks
		})
		var err error
		if !utf8.ValidString(line) || strings.ContainsRune(line, 0) {
			err = errors.New("this is not UTF-8 or UTF-16 text: save the file as UTF-8")
		} else if line != "" {
			err = take(number, line)
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", name, number, err)
		}
	}
	if errors.Is(scanner.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("%s:%d: the line is longer than %d MiB", name, number, MaxLine>>20)
	} else if scanner.Err() != nil {
		return fmt.Errorf("%s: %w", name, scanner.Err())
	}
	return nil
}

// Parse opens a file and hands it to a parser that takes a name and a reader.
func Parse[T any](path string, parse func(name string, source io.Reader) (T, error)) (T, error) {
	file, err := os.Open(path)
	if err != nil {
		var none T
		return none, err
	}
	defer file.Close()
	return parse(path, file)
}

// Words splits a line at white space, and composes accents so that equal words compare equal.
func Words(line string) []string { return strings.Fields(norm.NFC.String(line)) }

// Row is a line of a Kaldi table.
type Row struct {
	Key, Value string
	Line       int
}

// Table reads lines of a key and the rest. A key may stand only once.
func Table(name string, source io.Reader) ([]Row, error) {
	var rows []Row
	seen := map[string]int{}
	err := Lines(name, source, func(number int, line string) error {
		key, value := Cut(line)
		if first, ok := seen[key]; ok {
			return fmt.Errorf("%q already stands on line %d", key, first)
		}
		seen[key] = number
		rows = append(rows, Row{key, value, number})
		return nil
	})
	return rows, err
}

// Cut splits a trimmed line after its first word.
func Cut(line string) (first, rest string) {
	i := strings.IndexFunc(line, unicode.IsSpace)
	if i < 0 {
		i = len(line)
	}
	return norm.NFC.String(line[:i]), strings.TrimSpace(line[i:])
}

// Number reads a finite number.
func Number(word string) (float64, error) {
	v, err := strconv.ParseFloat(word, 64)
	if err != nil || v-v != 0 {
		return 0, fmt.Errorf("%.40q is not a number", word)
	}
	return v, nil
}

// Printable escapes what would let users' text steer a terminal or forge a line of a log.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}
