package hmm

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/vts-speech/enhance/internal/textio"
)

// Lexicon maps words to their pronunciations, as names of models.
type Lexicon struct {
	entries map[string][]pronunciation
	origins map[string]string // the phone that each specialised one comes from
}

type pronunciation struct {
	phones      []string
	probability float64
}

var alternative = regexp.MustCompile(`^(.+)\(\d+\)$`)

// ReadLexicon reads lines of a word and its phones, in the manner of Sphinx, HTK or Kaldi. A word may
// stand several times, or as WORD(2); a probability may follow it. Errors give name and line.
func ReadLexicon(name string, source io.Reader) (*Lexicon, error) {
	l := &Lexicon{entries: map[string][]pronunciation{}}
	err := textio.Lines(name, source, func(_ int, line string) error {
		if strings.HasPrefix(line, ";;") || strings.HasPrefix(line, "##") || strings.HasPrefix(line, "# ") {
			return nil
		}
		fields := textio.Words(line)
		word, p := alternative.ReplaceAllString(fields[0], "$1"), pronunciation{fields[1:], 1}
		if comment := slices.Index(p.phones, "#"); comment > 0 {
			p.phones = p.phones[:comment]
		}
		if len(p.phones) > 1 && strings.HasPrefix(p.phones[0], "[") && strings.HasSuffix(p.phones[0], "]") {
			if output := p.phones[0]; output != "[]" && output != "["+word+"]" {
				return fmt.Errorf("output symbols such as %q are not supported", output)
			}
			p.phones = p.phones[1:]
		}
		if len(p.phones) > 1 && strings.Contains(p.phones[0], ".") {
			if v, err := textio.Number(p.phones[0]); err == nil {
				if p.probability, p.phones = v, p.phones[1:]; v <= 0 || v > 1 {
					return fmt.Errorf("the probability of %q is outside 0 to 1", word)
				}
			}
		}
		if len(p.phones) == 0 {
			return fmt.Errorf("the word %.80q has no pronunciation", word)
		}
		if !slices.ContainsFunc(l.entries[word], func(q pronunciation) bool { return slices.Equal(p.phones, q.phones) }) {
			l.entries[word] = append(l.entries[word], p)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if len(l.entries) == 0 {
		return nil, fmt.Errorf("%s: the lexicon has no words", name)
	}
	return l, nil
}

// WholeWords returns the lexicon in which each word is a model of its own.
func WholeWords(words []string) *Lexicon {
	l := &Lexicon{entries: map[string][]pronunciation{}}
	for _, word := range words {
		l.entries[word] = []pronunciation{{[]string{word}, 1}}
	}
	return l
}

// Words returns the words in order.
func (l *Lexicon) Words() []string { return slices.Sorted(maps.Keys(l.entries)) }

// Phones returns the names of the models that the words use, in order.
func (l *Lexicon) Phones() []string {
	var phones []string
	for _, list := range l.entries {
		for _, p := range list {
			phones = append(phones, p.phones...)
		}
	}
	slices.Sort(phones)
	return slices.Compact(phones)
}

// Write writes the lexicon for [ReadLexicon], and for HTK.
func (l *Lexicon) Write(sink io.Writer) error {
	out := bufio.NewWriter(sink)
	for _, word := range l.Words() {
		for _, p := range l.entries[word] {
			fields := []string{word}
			if p.probability != 1 {
				fields = append(fields, strconv.FormatFloat(p.probability, 'f', -1, 64))
			}
			fmt.Fprintln(out, strings.Join(append(fields, p.phones...), " "))
		}
	}
	return out.Flush()
}
