// Package atomicfile writes files under a temporary name and renames them when they are whole.
package atomicfile

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// Prefix starts the name of every temporary file.
const Prefix = ".enhance-"

// ErrExists says that other content already stands under the final name.
var ErrExists = errors.New("exists with other content: give --overwrite to replace it")

// File is a file being written.
type File struct {
	*os.File
	path string
}

// Create starts a file, and makes the folders that lead to it.
func Create(path string) (*File, error) { return CreateIn(filepath.Dir(path), path) }

// CreateIn is like [Create], and keeps the temporary file in scratch, on the same file system.
func CreateIn(scratch, path string) (*File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New(path + " exists and is not a regular file")
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(filepath.Join(scratch, Prefix+rand.Text()[:12]), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	return &File{file, path}, nil
}

// Commit gives the file its final name. Without replace, a file that is there stays: that is
// success if it has the same content, and [ErrExists] if not.
func (f *File) Commit(replace bool) error {
	defer f.Discard()
	if _, err := os.Lstat(f.path); err == nil && !replace {
		if old, err := os.Open(f.path); err == nil {
			defer old.Close()
			if sameContent(old, io.NewSectionReader(f, 0, 1<<62)) {
				return nil
			}
		}
		return fmt.Errorf("%s %w", f.path, ErrExists)
	}
	if err := f.Close(); err != nil {
		return err
	}
	return os.Rename(f.Name(), f.path)
}

// Discard removes the temporary file, unless it has been committed.
func (f *File) Discard() {
	_ = f.Close()
	_ = os.Remove(f.Name())
}

func sameContent(a, b io.Reader) bool {
	x, y := make([]byte, 1<<15), make([]byte, 1<<15)
	for {
		n, errA := io.ReadFull(a, x)
		m, _ := io.ReadFull(b, y)
		if !bytes.Equal(x[:n], y[:m]) {
			return false
		} else if errA != nil {
			return errors.Is(errA, io.EOF) || errors.Is(errA, io.ErrUnexpectedEOF)
		}
	}
}

// Write makes a file of what fill writes.
func Write(path string, replace bool, fill func(io.Writer) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	if err := fill(f); err != nil {
		f.Discard()
		return err
	}
	return f.Commit(replace)
}

// WriteBytes makes a file of data, in place of any that is there.
func WriteBytes(path string, data []byte) error {
	return Write(path, true, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}
