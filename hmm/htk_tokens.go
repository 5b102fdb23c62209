package hmm

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

// scanner hands out the tokens of HTK model files. After its first error it hands out nothing.
type scanner struct {
	name  string
	lines []string
	at    []int // each line's number
	line  int
	rest  string
	token string // the next one; a quoted string keeps its opening quote
	where int    // the line of the last token taken
	err   error
}

func newScanner(name string, source io.Reader) (*scanner, error) {
	s := &scanner{name: name, line: -1, where: 1}
	err := textio.Lines(name, source, func(number int, line string) error {
		s.lines = append(s.lines, line)
		s.at = append(s.at, number)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("%w (binary HTK files are not supported)", err)
	}
	s.take()
	return s, nil
}

func (s *scanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = fmt.Errorf("%s:%d: %s", s.name, s.where, fmt.Sprintf(format, args...))
	}
	s.token = ""
}

// take returns the next token: <KEYWORD> in capitals, ~x, a string, or "" at the end.
func (s *scanner) take() string {
	token := s.token
	if s.line >= 0 && s.line < len(s.at) {
		s.where = s.at[s.line]
	}
	s.rest = strings.TrimSpace(s.rest)
	for s.rest == "" && s.line < len(s.lines) {
		s.line++
		if s.line < len(s.lines) {
			s.rest = s.lines[s.line]
		}
	}
	s.token = ""
	if s.rest == "" || s.err != nil {
		return token
	}
	end := len(s.rest)
	switch s.rest[0] {
	case '<':
		if i := strings.IndexByte(s.rest, '>'); i > 0 {
			end = i + 1
		}
		s.token = strings.ToUpper(s.rest[:end])
	case '~':
		end = min(end, 2)
		s.token = s.rest[:end]
	case '"':
		var err error
		s.token, end, err = unquote(s.rest)
		if err != nil {
			s.where = s.at[s.line]
			s.fail("%v", err)
		}
	default:
		if i := strings.IndexAny(s.rest, " \t<"); i > 0 {
			end = i
		}
		s.token = s.rest[:end]
	}
	s.rest = s.rest[end:]
	return token
}

// unquote reads a string with HTK's escapes: a backslash before a character or three octal digits.
func unquote(text string) (token string, length int, err error) {
	out := []byte{'"'}
	for i := 1; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			return string(out), i + 1, nil
		case c == '\\' && i+1 < len(text):
			if code, err := strconv.ParseUint(text[i+1:min(i+4, len(text))], 8, 8); err == nil {
				out = append(out, byte(code))
				i = i + 3
			} else {
				out, i = append(out, text[i+1]), i+1
			}
		default:
			out = append(out, c)
		}
	}
	return "", len(text), errors.New("a string has no closing quote")
}

func quote(name string) string {
	out := []byte{'"'}
	for _, c := range []byte(name) {
		switch {
		case c == '"' || c == '\\':
			out = append(out, '\\', c)
		case c < ' ' || c > '~':
			out = fmt.Appendf(out, `\%03o`, c)
		default:
			out = append(out, c)
		}
	}
	return string(out) + `"`
}

func (s *scanner) accept(token string) bool {
	found := s.token == token
	if found {
		s.take()
	}
	return found
}

var unsupported = map[string]string{
	"<INVCOVAR>": "full covariances", "<FULLC>": "full covariances", "~i": "full covariances", "<LLTCOVAR>": "Cholesky covariances",
	"<LLTC>": "Cholesky covariances", "~c": "Cholesky covariances", "<INVDIAGC>": "inverse variances", "<XFORM>": "transforms",
	"<XFORMC>": "transforms", "~x": "transforms", "~a": "transforms", "~j": "transforms", "<INPUTXFORM>": "transforms",
	"<PARENTXFORM>": "transforms", "~b": "base classes", "~r": "regression trees", "<RCLASS>": "regression classes",
	"<TMIX>": "tied mixtures", "<DPROB>": "discrete outputs", "<DISCRETE>": "discrete outputs", "<SWEIGHTS>": "stream weights",
	"~w": "stream weights", "<DURATION>": "duration models", "~d": "duration models", "<POISSOND>": "duration models",
	"<GAMMAD>": "duration models", "<GEND>": "duration models",
}

func (s *scanner) unexpected(wanted string) {
	switch token := s.take(); {
	case unsupported[token] != "":
		s.fail("%s (%s) are not supported", unsupported[token], token)
	case token == "":
		s.fail("expected %s, and the file ends", wanted)
	default:
		s.fail("expected %s, found %.40q", wanted, token)
	}
}

func (s *scanner) expect(token string) {
	if !s.accept(token) {
		s.unexpected(token)
	}
}

func (s *scanner) macroName() string {
	if s.token == "" || s.token == `"` || s.token[0] == '<' || s.token[0] == '~' {
		s.unexpected("a name")
	}
	return strings.TrimPrefix(s.take(), `"`)
}

func (s *scanner) number() float32 {
	v, err := strconv.ParseFloat(s.token, 32)
	if err != nil || v-v != 0 {
		s.unexpected("a number")
		return 0
	}
	s.take()
	return float32(v)
}

func (s *scanner) integer(what string, low, high int) int {
	v, err := strconv.Atoi(s.token)
	if err != nil {
		s.unexpected(what)
		return low
	}
	s.take()
	if v < low || v > high {
		s.fail("%s is %d, outside %d to %d", what, v, low, high)
	}
	return min(max(v, low), high)
}

func (s *scanner) numbers(n int) (values []float32) {
	for len(values) < n && s.err == nil {
		values = append(values, s.number())
	}
	return values
}
