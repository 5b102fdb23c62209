package score

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Normalize folds case and compatible characters, and drops punctuation. That parts words, but for an
// apostrophe within a word, and a point or a comma within a number.
func (t Transcripts) Normalize() {
	fold := cases.Fold()
	for id, words := range t {
		text := []rune(fold.String(norm.NFKC.String(strings.Join(words, " "))))
		plain := slices.Clone(text)
		for i, r := range text {
			between := func(is func(rune) bool) bool { return i > 0 && i+1 < len(text) && is(text[i-1]) && is(text[i+1]) }
			switch {
			case (r == '\'' || r == '’') && between(unicode.IsLetter):
				plain[i] = '\''
			case (r == '.' || r == ',') && between(unicode.IsDigit):
			case unicode.IsPunct(r):
				plain[i] = ' '
			}
		}
		t[id] = strings.Fields(string(plain))
	}
}
