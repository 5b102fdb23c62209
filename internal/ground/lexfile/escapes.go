package lexfile

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

// HTK quotes and escapes its strings, and Sphinx and Kaldi do not: their words may start with a quote,
// and X-SAMPA phones hold backslashes. So only the forms that HTK itself writes are undone.
var (
	quotedOrPlain = regexp.MustCompile(`"(?:[^"\\]|\\.)+"(?:\s|$)|\S+`)
	escaped       = regexp.MustCompile(`\\[0-3][0-7]{2}|\\["'\\]|^\\.`)
)

// splitQuoted splits a line at white space, except within double quotes, which it drops.
func splitQuoted(text string) (fields []string) {
	for _, field := range quotedOrPlain.FindAllString(strings.Join(textio.Words(text), " "), -1) {
		field = strings.TrimSpace(field)
		if len(field) > 2 && field[0] == '"' && field[len(field)-1] == '"' {
			field = field[1 : len(field)-1]
		}
		fields = append(fields, field)
	}
	return fields
}

func unescape(field string) string {
	return norm.NFC.String(escaped.ReplaceAllStringFunc(field, func(sequence string) string {
		code, err := strconv.ParseUint(sequence[1:], 8, 8)
		if err == nil && len(sequence) == 4 {
			return string([]byte{byte(code)})
		}
		return sequence[1:]
	}))
}

// escape makes one field of a name. One that would pass for something else ends in an octal code.
func escape(name string, misleading bool) string {
	comment := strings.HasPrefix(name, ";;") || strings.HasPrefix(name, "##") || name == "#"
	var out strings.Builder
	for i, c := range []byte(name) {
		switch {
		case c == '\\' || i == 0 && (c == '\'' || c == '"'):
			out.WriteString(`\` + string(c))
		case c <= unicode.MaxASCII && unicode.IsSpace(rune(c)) || comment && i == 0 || misleading && i == len(name)-1:
			fmt.Fprintf(&out, `\%03o`, c)
		default:
			out.WriteByte(c)
		}
	}
	return out.String()
}
