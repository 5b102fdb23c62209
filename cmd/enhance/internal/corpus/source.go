package corpus

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"slices"
	"sync"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/internal/ground/tail"
)

// Source reads items for one goroutine. It keeps a recording open from one of its segments to a
// later one, so that the work stays linear in the audio.
type Source struct {
	Options
	// Format is that of the item that was last opened.
	Format audiofile.Format

	reader    *audiofile.Reader
	item      Item
	at, end   int64 // in frames
	release   func()
	exited    func() error // how the item's command ended
	block     []float32
	parts     []*Source // for the files of rendered items, which stay open likewise
	shortfall string
}

// Open starts on an audio item.
func (s *Source) Open(ctx context.Context, it Item) error {
	if it.Err != nil {
		return it.Err
	}
	frames := func(seconds float64) int64 { return int64(math.Round(seconds * float64(s.Format.Rate))) }
	if s.reader == nil || it.Recording == "" || it.Recording != s.item.Recording || frames(it.Start) < s.at {
		if err := s.reopen(ctx, it); err != nil {
			s.closeItem()
			return err
		}
	}
	s.item, s.shortfall = it, ""
	s.end = frames(it.Start)
	for s.at < s.end {
		if _, err := s.read(); errors.Is(err, io.EOF) {
			return fmt.Errorf("the segment starts at %g s, after its recording ends", it.Start)
		} else if err != nil {
			return err
		}
	}
	s.end = math.MaxInt64
	if it.End > 0 {
		s.end = frames(it.End)
	}
	return nil
}

func (s *Source) reopen(ctx context.Context, it Item) (err error) {
	s.closeItem()
	var in io.Reader
	switch {
	case it.rendering != nil:
	case it.content != nil && it.content.file != "":
		return s.reopenNamed(ctx, it.content.file)
	case it.content != nil && s.Raw == nil && needsFFmpeg(it.content.data):
		it.Path, err = s.spill(it.content.data)
	case it.content != nil:
		in = bytes.NewReader(it.content.data)
	case it.Command != "":
		in, err = s.start(ctx, it.Command)
	case it.Path == "-":
		in = s.Stdin
	case s.Raw != nil || it.Offset > 0:
		var file *os.File
		file, err = os.Open(it.Path)
		in, s.release = file, func() { _ = file.Close() }
		if it.Offset > 0 {
			in = io.NewSectionReader(file, it.Offset, 1<<62)
		}
	}
	switch {
	case err != nil:
	case it.rendering != nil:
		s.reader, err = s.openRendering(ctx, it.rendering)
	case s.Raw != nil:
		s.reader, err = audiofile.NewRawReader(in, *s.Raw, s.BigEndian)
	case in != nil:
		s.reader, err = audiofile.NewReader(in)
	default:
		s.reader, err = audiofile.Open(it.Path)
	}
	if err != nil {
		if s.exited != nil { // a command that failed explains more than the audio it did not write
			if failure := s.exited(); failure != nil {
				return failure
			}
		}
		return bare(err)
	}
	s.Format, s.at = s.reader.Format, 0
	return nil
}

// reopenNamed opens the file that a row names in place of its audio.
func (s *Source) reopenNamed(ctx context.Context, path string) error {
	if fileStamp(path) == "" { // a pipe would hang the run
		return fmt.Errorf("the row has no bytes, and there is no file %s", path)
	}
	return s.reopen(ctx, Item{Path: path})
}

func needsFFmpeg(data []byte) bool {
	return len(data) > 0 && !slices.Contains([]string{"WAV", "FLAC", "MP3", "SPHERE"}, audiofile.Sniff(data))
}

// spill puts a member in a temporary file while it is open: from a pipe, ffmpeg cannot read every format.
func (s *Source) spill(data []byte) (path string, err error) {
	file, err := os.CreateTemp("", "enhance-member-")
	if err != nil {
		return "", err
	}
	s.release = func() { _ = os.Remove(file.Name()) }
	_, err = file.Write(data)
	return file.Name(), errors.Join(err, file.Close())
}

// bare drops the path from an error about the item's own file, which callers name anyway.
func bare(err error) error {
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		return pathError.Err
	}
	return err
}

func (s *Source) start(ctx context.Context, command string) (io.Reader, error) {
	ctx, cancel := context.WithCancel(ctx)
	cmd := exec.CommandContext(ctx, "sh", "-c", command)
	messages := &tail.Buffer{}
	cmd.Stderr, cmd.WaitDelay = messages, tail.Patience
	output, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		cancel()
		return nil, err
	}
	exited := sync.OnceValue(func() error {
		_, _ = io.CopyN(io.Discard, output, 1<<20) // what follows the samples
		_ = output.Close()
		if err := cmd.Wait(); err != nil {
			return fmt.Errorf("the command failed (%w): %s", err, messages.LastLine())
		}
		return nil
	})
	s.exited, s.release = exited, func() {
		cancel()
		_, _ = output.Close(), exited()
	}
	return output, nil
}

func (s *Source) read() ([]float32, error) {
	if s.block == nil {
		s.block = make([]float32, 1<<14)
	}
	channels := int64(s.Format.Channels)
	n, err := s.reader.Read(s.block[:min(s.end-s.at, int64(len(s.block))/channels)*channels])
	s.at += int64(n) / channels
	if errors.Is(err, io.EOF) && s.exited != nil && s.exited() != nil {
		err = s.exited()
	}
	return s.block[:n], bare(err)
}

// Next returns the item's next interleaved samples, valid until the next call, or io.EOF.
func (s *Source) Next() ([]float32, error) {
	if s.at >= s.end {
		return nil, io.EOF
	}
	block, err := s.read()
	if missing := float64(s.end-s.at) / float64(s.Format.Rate); errors.Is(err, io.EOF) && s.item.Recording != "" && s.item.End > 0 && missing > 0.02 {
		s.shortfall = fmt.Sprintf("the segment ends %.2f s after its recording", missing)
	}
	return block, err
}

// Progress returns the seconds of the open recording that have been read, and its length if that is known.
func (s *Source) Progress() (done, total float64) {
	return float64(s.at) / float64(s.Format.Rate), float64(s.Format.Frames) / float64(s.Format.Rate)
}

// FromPipe reports whether the open item may still be being spoken.
func (s *Source) FromPipe() bool { return s.item.Path == "-" || fileStamp(s.item.Path) == "" }

// NamedChannel returns the channel, from 0, that the open item names, or −1.
func (s *Source) NamedChannel() int { return s.item.Channel - 1 }

// Warnings lists what was wrong with the item, once it is read.
func (s *Source) Warnings() []string {
	warnings := append([]string(nil), s.reader.Warnings...)
	if s.shortfall != "" {
		warnings = append(warnings, s.shortfall)
	}
	return warnings
}

// Close releases the open recording. The Source can be used again.
func (s *Source) Close() {
	s.closeItem()
	for _, part := range s.parts {
		part.Close()
	}
}

func (s *Source) closeItem() {
	if s.reader != nil {
		_ = s.reader.Close()
	}
	if s.release != nil {
		s.release()
	}
	s.reader, s.release, s.exited = nil, nil, nil
}

// Matrix reads an item of stored features. dim is for Sphinx files, which do not say theirs.
func (it Item) Matrix(dim int) (*featfile.Matrix, error) {
	if it.Err != nil {
		return nil, it.Err
	}
	file, err := os.Open(it.Path)
	if err != nil {
		return nil, bare(err)
	}
	defer file.Close()
	m, err := featfile.Read(io.NewSectionReader(file, it.Offset, 1<<62), it.Format, dim)
	if err != nil || it.Range == "" {
		return m, err
	}
	return cut(m, it.Range)
}
