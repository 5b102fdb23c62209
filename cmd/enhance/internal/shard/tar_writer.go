package shard

import (
	"archive/tar"
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/vts-speech/enhance/internal/ground/atomicfile"
)

// TarWriter is the Writer of a tar, in which what belongs to a member may stand anywhere.
type TarWriter struct {
	archive    *tar.Writer
	flush      []func() error
	gzipped    bool
	namesAudio func(string) bool
	// These go by cleaned names.
	renamed map[string]string // the new names of members
	dropped map[string]bool
	orphans map[string]bool // the stems of audio that was dropped

	loose   []placed // what was written of samples without audio
	leftOut []string
}

// placed is a member's name, and the member that it is a link to, or "".
type placed struct{ name, target string }

func (r *tarReader) NewWriter(out io.Writer, name string, _ int) (Writer, error) {
	w := &TarWriter{gzipped: namesGzip(name), namesAudio: r.namesAudio,
		renamed: map[string]string{}, dropped: map[string]bool{}, orphans: map[string]bool{}}
	return w, w.start(out)
}

func (w *TarWriter) start(out io.Writer) error {
	buffered := bufio.NewWriterSize(out, bufferSize)
	w.loose = nil
	if !w.gzipped {
		w.archive = tar.NewWriter(buffered)
		w.flush = []func() error{w.archive.Close, buffered.Flush}
		return nil
	}
	packer, err := gzip.NewWriterLevel(buffered, gzip.BestSpeed) // audio hardly packs at any level
	w.archive = tar.NewWriter(packer)
	w.flush = []func() error{w.archive.Close, packer.Close, buffered.Flush}
	return err
}

// Drop implements Writer.
func (w *TarWriter) Drop(s *Sample) {
	for _, m := range s.Members {
		w.drop(m)
	}
}

func (w *TarWriter) drop(m *Member) {
	name := path.Clean(m.header.Name)
	w.dropped[name] = true
	if m.Audio || m.IsLink() && w.namesAudio(name) {
		w.orphans[stem(name)] = true
	}
}

// IsLink reports whether a member stands for another file.
func (m *Member) IsLink() bool { return m.header != nil && linkTarget(m.header) != "" }

// linkTarget returns the member that a link leads to, or "".
func linkTarget(h *tar.Header) string {
	switch h.Typeflag {
	case tar.TypeLink:
		return path.Clean(h.Linkname)
	case tar.TypeSymlink:
		return path.Join(path.Dir(h.Name), h.Linkname)
	}
	return ""
}

// isOrphan reports whether a member links to one that was dropped, or has such audio's name before its extensions.
func (w *TarWriter) isOrphan(m placed) bool {
	for name := path.Clean(m.name); path.Ext(name) != ""; name = stem(name) {
		if w.orphans[stem(name)] {
			return true
		}
	}
	return w.dropped[m.target]
}

// Write implements Writer.
func (w *TarWriter) Write(s *Sample) error {
	loose := !slices.ContainsFunc(s.Members, func(m *Member) bool { return m.Audio })
	for _, m := range s.Members {
		if loose && w.isOrphan(placed{m.Name, linkTarget(m.header)}) {
			w.drop(m)
			w.leftOut = append(w.leftOut, m.Name)
			continue
		}
		h := w.headerOf(m)
		if err := w.writeMember(h, m.Data); err != nil {
			return fmt.Errorf("%s: %w", m.Name, err)
		}
		if loose {
			w.loose = append(w.loose, placed{h.Name, linkTarget(h)})
		}
	}
	return nil
}

// headerOf has a link follow its member's new name, and take its extension.
func (w *TarWriter) headerOf(m *Member) *tar.Header {
	h := *m.header
	h.Name, h.Size = m.Name, int64(len(m.Data))
	if target, moved := w.renamed[linkTarget(m.header)]; moved {
		h.Name = stem(h.Name) + path.Ext(target)
		h.Linkname = h.Linkname[:strings.LastIndex(h.Linkname, "/")+1] + path.Base(target)
	}
	if h.Name != m.header.Name {
		w.renamed[path.Clean(m.header.Name)] = h.Name
	}
	return &h
}

func (w *TarWriter) writeMember(h *tar.Header, data []byte) error {
	err := w.archive.WriteHeader(h)
	if err != nil { // the member's old format may not hold its new name; a failure to write comes again
		h.Format = tar.FormatUnknown
		err = w.archive.WriteHeader(h)
	}
	if err != nil {
		return err
	}
	_, err = w.archive.Write(data)
	return err
}

// Close implements Writer.
func (w *TarWriter) Close() error {
	for _, flush := range w.flush {
		if err := flush(); err != nil {
			return err
		}
	}
	return nil
}

// LeftOut names the members that went for the sake of audio elsewhere in the tar.
func (w *TarWriter) LeftOut() []string { return w.leftOut }

// Overtaken names the members that were written before what they belong to was dropped or renamed.
func (w *TarWriter) Overtaken() (names []string) {
	for _, m := range w.loose {
		if w.isOrphan(m) || w.renamed[m.target] != "" {
			names = append(names, m.name)
		}
	}
	return names
}

// Mend writes a tar that is complete again, now that the fate of all its members is known.
func (w *TarWriter) Mend(ctx context.Context, file *os.File) error {
	second, err := atomicfile.CreateIn(filepath.Dir(file.Name()), file.Name())
	if err != nil {
		return err
	}
	defer second.Discard()
	reader, err := Open(file.Name(), w.namesAudio)
	if err != nil {
		return err
	}
	defer reader.Close()
	if err := w.start(second); err != nil {
		return err
	}
	if err := Copy(ctx, reader, w, func(*Sample) bool { return true }); err != nil {
		return err
	}
	size, err := io.Copy(io.NewOffsetWriter(file, 0), io.NewSectionReader(second, 0, math.MaxInt64))
	if err != nil {
		return err
	}
	return file.Truncate(size)
}
