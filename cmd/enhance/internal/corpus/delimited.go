package corpus

import (
	"iter"
	"strings"
)

// dialect is how a table parts its cells. Package csv would not give the bytes back.
type dialect struct {
	separators string
	// quoting lets a quoted cell hold separators and line breaks. Common Voice's tabs and LJSpeech's
	// bars come with stray quotes, which must not.
	quoting bool
}

var (
	tabsOrBars = dialect{"\t|", false}
	dialects   = []dialect{tabsOrBars, {",", true}, {";", true}}
)

// cell is a field as it was written, and the separator or line break after it.
type cell struct{ raw, end string }

// rows splits a text. The cells of all rows, joined, are the text again. A row is valid until the next.
func (d dialect) rows(text string) iter.Seq[[]cell] {
	ends := d.separators + "\r\n"
	return func(yield func([]cell) bool) {
		var row []cell
		for text != "" {
			size := 0
			if d.quoting {
				size = quotedSize(text, ends)
			}
			c := cell{raw: text}
			if i := strings.IndexAny(text[size:], ends); i >= 0 {
				c = cell{text[:size+i], text[size+i:][:1]}
			}
			if strings.HasPrefix(text[len(c.raw):], "\r\n") {
				c.end = "\r\n"
			}
			text = text[len(c.raw)+len(c.end):]
			row = append(row, c)
			if text != "" && strings.Contains(d.separators, c.end) {
				continue
			}
			if !yield(row) {
				return
			}
			row = row[:0]
		}
	}
}

// quotedSize returns the length of the quoted cell that a text starts with, or 0.
func quotedSize(text, ends string) int {
	at := len(text) - len(strings.TrimLeft(text, " "))
	if !strings.HasPrefix(text[at:], `"`) {
		return 0
	}
	for {
		i := strings.IndexByte(text[at+1:], '"')
		if i < 0 {
			return 0
		}
		at += i + 2
		if !strings.HasPrefix(text[at:], `"`) {
			break
		}
	}
	if rest := strings.TrimLeft(text[at:], " "); rest != "" && !strings.Contains(ends, rest[:1]) {
		return 0
	}
	return at
}

// value returns a cell's text, without the spaces and quotes around it.
func (c cell) value() (text string, quoted bool) {
	text = strings.TrimSpace(c.raw)
	if len(text) < 2 || text[0] != '"' || text[len(text)-1] != '"' {
		return text, false
	}
	return strings.ReplaceAll(text[1:len(text)-1], `""`, `"`), true
}

// set changes a cell's text, and keeps what is around it.
func (d dialect) set(c *cell, text string) {
	old, quoted := c.value()
	if text == old {
		return
	}
	if quoted || d.quoting && strings.ContainsAny(text, d.separators+`"`) {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	c.raw = strings.Replace(c.raw, strings.TrimSpace(c.raw), text, 1)
}

// dialectOf returns the one in which most cells at a table's start name something. Failing that, it is
// the one that parts the first line most.
func dialectOf(text string, names func(value string) bool) dialect {
	const sample = 1 << 16 // bytes: hundreds of rows
	best, bestNamed, bestWidth := tabsOrBars, 0, 0
	for _, d := range dialects {
		named, width := 0, 0
		for row := range d.rows(text[:min(len(text), sample)]) {
			if width == 0 {
				width = len(row)
			}
			for _, c := range row {
				if value, _ := c.value(); names(value) {
					named++
				}
			}
		}
		if named > bestNamed || named == bestNamed && width > bestWidth {
			best, bestNamed, bestWidth = d, named, width
		}
	}
	return best
}
