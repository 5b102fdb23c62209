package corpus

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/audiofile"
)

// OtherManifestName takes ManifestName's place in OUT where that is the name of IN.
const OtherManifestName = "manifest.enhance.jsonl"

func (r *Run) manifestName() string {
	if r.Corpus.Kind == Listing && folded(filepath.Base(r.Corpus.Path)) == ManifestName {
		return OtherManifestName
	}
	return ManifestName
}

// rewrittenListing returns IN as it comes out in OUT, without the entries that failed. It is nil if none is left.
func (r *Run) rewrittenListing(records []Record) ([]byte, error) {
	out, err := filepath.Abs(r.Out)
	if err != nil {
		return nil, err
	}
	rewrite := r.audioEntries
	if r.Features != nil {
		rewrite = r.featureEntries
	}
	lines, err := rewrite(records, out)
	lines = slices.DeleteFunc(lines, func(line string) bool { return line == "" })
	if err != nil || len(lines) == 0 {
		return nil, err
	}
	text := strings.Join(lines, "\n") + "\n"
	if r.Corpus.listing.array {
		text = "[\n" + strings.Join(lines, ",\n") + "\n]\n"
	}
	if !strings.EqualFold(filepath.Ext(r.Corpus.Path), ".gz") {
		return []byte(text), nil
	}
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err = io.WriteString(packer, text)
	err = errors.Join(err, packer.Close())
	return packed.Bytes(), err
}

func (r *Run) audioEntries(records []Record, out string) (lines []string, err error) {
	l := r.Corpus.listing
	find := func(source string, command bool) (audioOutput, bool) {
		i, known := l.index[l.key(source, command)]
		if !known || records[i].Failed() {
			return audioOutput{}, false
		}
		path := filepath.Join(out, r.Names[i])
		return audioOutput{path, func() (audiofile.Format, error) { return formatOf(path) }}, true
	}
	for _, entry := range l.entries {
		line, err := l.form.rewrite(entry.text, find)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", r.Corpus.Path, entry.line, err)
		}
		lines = append(lines, line)
	}
	return lines, nil
}

func formatOf(path string) (audiofile.Format, error) {
	reader, err := audiofile.Open(path)
	if err != nil {
		return audiofile.Format{}, err
	}
	return reader.Format, reader.Close()
}

func (r *Run) featureEntries(records []Record, out string) (lines []string, err error) {
	l := r.Corpus.listing
	for i, it := range r.Items {
		if records[i].Failed() {
			continue
		}
		entry := l.entries[it.entry]
		line, err := l.form.withFeatures(entry.text, it, featureOutput{
			path: filepath.Join(out, r.Names[i]), format: *r.Features, frames: records[i].Frames,
			dim: r.FeatureDim, rate: r.FeatureRate, shift: r.FrameShift,
		})
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", r.Corpus.Path, entry.line, err)
		}
		lines = append(lines, line)
	}
	return lines, nil
}
