// Package report writes self-contained HTML pages about a recording or a corpus run.
package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
)

//go:embed page.html
var pageSource string

// page is what the template shows. Users' text reaches it only as strings, which the template escapes.
type page struct {
	Title    string
	Facts    []fact
	Notes    []string
	Versions []version
	Charts   []chart
	Changed  []excerpt
	Tables   []table
}

type fact struct{ Name, Value string }

type version struct {
	Name, Note     string
	Wide           bool
	Picture, Audio template.URL
	Top, Middle    string // frequencies
	Times          []tick
}

// excerpt is the start of a file of a corpus, to listen to.
type excerpt struct {
	Name, Facts, Note string
	Before, After     template.URL
}

type table struct {
	Title   string
	Columns []string
	Rows    [][]string
	Note    string
}

func (p *page) write(out io.Writer) error {
	t, err := template.New("page").Parse(pageSource)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := t.Execute(&text, p); err != nil {
		return err
	}
	_, err = text.WriteTo(out)
	return err
}

func dataURL(kind string, data []byte) template.URL {
	return template.URL("data:" + kind + ";base64," + base64.StdEncoding.EncodeToString(data))
}
