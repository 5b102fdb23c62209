package hmm

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/lexfile"
)

// Lexicon maps words to their pronunciations, as names of models.
type Lexicon struct {
	entries map[string][]pronunciation
	outputs map[string]string // what is printed for a word, where that is not the word
	origins map[string]string // the phone that each specialised one comes from
}

type pronunciation struct {
	phones      []string
	probability float64
}

// ReadLexicon reads lines of a word and its phones, in the manner of Sphinx, HTK or Kaldi. A word may
// stand several times, or as WORD(2). HTK's output symbol and a probability may follow it, and so may
// the columns of Kaldi's lexiconp_silprob.txt. Errors give name and line.
func ReadLexicon(name string, source io.Reader) (*Lexicon, error) {
	entries, err := lexfile.Read(name, source)
	if err != nil {
		return nil, err
	}
	l := &Lexicon{entries: map[string][]pronunciation{}, outputs: map[string]string{}}
	for _, e := range entries {
		if e.Output != e.Word {
			l.outputs[e.Word] = e.Output
		}
		known := slices.ContainsFunc(l.entries[e.Word], func(p pronunciation) bool { return slices.Equal(p.phones, e.Phones) })
		if !known {
			l.entries[e.Word] = append(l.entries[e.Word], pronunciation{e.Phones, e.Probability})
		}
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

// output returns what a recognizer prints for a word, which may be nothing.
func (l *Lexicon) output(word string) string {
	if output, differs := l.outputs[word]; differs {
		return output
	}
	return word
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
	if sink == nil {
		return errNil
	}
	out := bufio.NewWriter(sink)
	for _, word := range l.Words() {
		for _, p := range l.entries[word] {
			fmt.Fprintln(out, lexfile.Entry{Word: word, Output: l.output(word), Probability: p.probability, Phones: p.phones}.Line())
		}
	}
	return out.Flush()
}
