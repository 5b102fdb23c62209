// Package lexfile reads and writes the lines of pronunciation dictionaries: Sphinx's, HTK's and Kaldi's.
package lexfile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

// Entry is one pronunciation of a word.
type Entry struct {
	Word        string
	Output      string // what a recognizer prints for it, which may be nothing
	Probability float64
	Phones      []string
}

// line is a word and what follows it, with the escapes still in.
type line struct {
	number int
	word   string
	output string // HTK's symbol with its brackets, or ""
	rest   []string
}

var alternative = regexp.MustCompile(`^(.+)\(\d+\)$`)

// silenceColumns is the numbers after a word in lexiconp_silprob.txt: a probability, and three about silence.
const silenceColumns = 4

// Read returns a dictionary's entries. Errors give name and line.
func Read(name string, source io.Reader) ([]Entry, error) {
	lines, err := readLines(name, source, splitQuoted)
	if err != nil {
		return nil, err
	}
	columns := numberColumns(lines)
	var entries []Entry
	for _, l := range lines {
		if l.output == "[]" && len(l.rest) == 0 { // HTK's marks for the ends of a sentence
			continue
		}
		entry, err := l.entry(columns(l))
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", name, l.number, err)
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

func readLines(name string, source io.Reader, split func(string) []string) (lines []line, err error) {
	err = textio.Lines(name, source, func(number int, text string) error {
		if strings.HasPrefix(text, ";;") || strings.HasPrefix(text, "##") || strings.HasPrefix(text, "# ") {
			return nil
		}
		fields := split(text)
		l := line{number: number, word: alternative.ReplaceAllString(fields[0], "$1"), rest: fields[1:]}
		if comment := slices.Index(l.rest, "#"); comment > 0 {
			l.rest = l.rest[:comment]
		}
		if len(l.rest) > 1 && bracketed(l.rest[0]) || slices.Equal(l.rest, []string{"[]"}) {
			l.output, l.rest = l.rest[0], l.rest[1:]
		}
		lines = append(lines, l)
		return nil
	})
	return lines, err
}

func bracketed(field string) bool {
	return strings.HasPrefix(field, "[") && strings.HasSuffix(field, "]")
}

var decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)

func isProbability(field string) bool {
	v, err := textio.Number(field)
	return err == nil && v > 0 && v <= 1
}

// leadingNumbers counts the numbers before the phones, of which there must be one.
func (l line) leadingNumbers() (n int) {
	for n < len(l.rest)-1 && decimal.MatchString(l.rest[n]) {
		n++
	}
	return n
}

// dottedNumbers counts a first number only if it has a dot.
func (l line) dottedNumbers() int {
	if l.leadingNumbers() > 0 && strings.Contains(l.rest[0], ".") {
		return 1
	}
	return 0
}

// numberColumns returns the way to count the fields between a word and its phones. It takes the
// whole file to tell, since phones may have numbers for names.
func numberColumns(lines []line) func(line) int {
	numberedPhones, everyProbability := false, true
	for _, l := range lines {
		if len(l.rest) > 0 {
			numberedPhones = numberedPhones || decimal.MatchString(l.rest[len(l.rest)-1])
			everyProbability = everyProbability && l.leadingNumbers() > 0 && isProbability(l.rest[0])
		}
	}
	switch {
	case !numberedPhones:
		return line.leadingNumbers
	case everyProbability:
		return func(line) int { return 1 }
	}
	return line.dottedNumbers
}

func (l line) entry(numbers int) (Entry, error) {
	e := Entry{Word: unescape(l.word), Probability: 1}
	e.Output = e.Word
	if l.output != "" {
		e.Output = unescape(l.output[1 : len(l.output)-1])
	}
	switch {
	case len(l.rest) == 0:
		return e, fmt.Errorf("the word %.80q has no pronunciation", e.Word)
	case numbers > 1 && numbers != silenceColumns:
		return e, errors.New("expected no number before the phones, or one as in lexiconp.txt, or four as in lexiconp_silprob.txt")
	case numbers > 0 && !isProbability(l.rest[0]):
		return e, fmt.Errorf("the probability of %q is outside 0 to 1", e.Word)
	case numbers > 0:
		e.Probability, _ = textio.Number(l.rest[0])
	}
	for _, phone := range l.rest[numbers:] {
		e.Phones = append(e.Phones, unescape(phone))
	}
	return e, nil
}

// Line returns the entry as a line for [Read] and for HTK.
func (e Entry) Line() string {
	fields := []string{escape(e.Word, alternative.MatchString(e.Word))}
	if e.Output != e.Word {
		fields = append(fields, "["+escape(e.Output, false)+"]")
	}
	if e.Probability != 1 {
		fields = append(fields, strconv.FormatFloat(e.Probability, 'f', -1, 64))
	}
	for i, phone := range e.Phones {
		misleading := phone == "#" || i == 0 && len(e.Phones) > 1 && (decimal.MatchString(phone) || bracketed(phone))
		fields = append(fields, escape(phone, misleading))
	}
	return strings.Join(fields, " ")
}

// UpgradeVersion1 rewrites the lexicon of a system of format version 1 for [Read]. There, nothing
// was escaped or silent, and only a number with a dot was a probability.
func UpgradeVersion1(name string, source io.Reader) (string, error) {
	lines, err := readLines(name, source, textio.Words)
	var text strings.Builder
	last := 1
	for _, l := range lines {
		e := Entry{Word: l.word, Output: l.word, Probability: 1, Phones: l.rest[l.dottedNumbers():]}
		if l.dottedNumbers() > 0 {
			e.Probability, _ = textio.Number(l.rest[0])
		}
		text.WriteString(strings.Repeat("\n", l.number-last) + e.Line()) // errors keep their line numbers
		last = l.number
	}
	return text.String(), err
}
