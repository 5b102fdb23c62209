// Package atomicfile writes files under a temporary name and renames them when they are whole.
package atomicfile

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
)

// Prefix starts the name of every temporary file.
const Prefix = ".enhance-"

// ErrExists says that other content already stands under the final name.
var ErrExists = errors.New("exists with other content: give --overwrite to replace it")

// File is a file being written.
type File struct {
	*os.File
	path string
	lock *os.File // the temporary file again, if other runs know its name
	gone bool     // the temporary name is no longer this file's
}

// Create starts a file, and makes the folders that lead to it. The temporary name follows from the
// final one, so that what a killed run left is found and removed.
func Create(path string) (*File, error) {
	if err := prepare(path); err != nil {
		return nil, err
	}
	sum := sha256.Sum256([]byte(filepath.Base(path)))
	temporary := filepath.Join(filepath.Dir(path), fmt.Sprintf("%s%x", Prefix, sum[:8]))
	removeAbandoned(temporary)
	f, err := open(temporary, path)
	if err == nil && f.claim() {
		return f, nil
	}
	return CreateIn(filepath.Dir(path), path) // another run is writing the same file
}

// CreateIn is like [Create], and keeps the temporary file in scratch, which is on the same file
// system and which the caller clears.
func CreateIn(scratch, path string) (*File, error) {
	if err := prepare(path); err != nil {
		return nil, err
	}
	return open(filepath.Join(scratch, Prefix+rand.Text()[:12]), path)
}

func prepare(path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return errors.New(path + " exists and is not a regular file")
	}
	return os.MkdirAll(filepath.Dir(path), 0o777)
}

func open(temporary, path string) (*File, error) {
	file, err := os.OpenFile(temporary, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	return &File{File: file, path: path}, nil
}

// stillNamed reports whether an open file is still the one under its name.
func stillNamed(file *os.File) bool {
	opened, errOpened := file.Stat()
	named, errNamed := os.Lstat(file.Name())
	return errOpened == nil && errNamed == nil && os.SameFile(opened, named)
}

// removeAbandoned removes a temporary file that no living run has locked.
func removeAbandoned(temporary string) {
	file, err := os.OpenFile(temporary, os.O_RDWR, 0)
	if err != nil {
		return
	}
	defer file.Close()
	if TryLock(file) && stillNamed(file) {
		closeOnWindows(file)
		_ = os.Remove(temporary) // if it stays, another name is taken
	}
}

// closeOnWindows gives up a lock early, since Windows neither renames nor removes an open file.
func closeOnWindows(lock *os.File) {
	if runtime.GOOS == "windows" {
		_ = lock.Close()
	}
}

// claim locks the temporary file. It fails, and closes the file, if another run took it for abandoned first.
func (f *File) claim() bool {
	f.lock, _ = os.OpenFile(f.Name(), os.O_RDWR, 0)
	if f.lock != nil && TryLock(f.lock) && stillNamed(f.File) {
		return true
	}
	f.gone = true
	f.Discard()
	return false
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
	closeOnWindows(f.lock)
	err := os.Rename(f.Name(), f.path)
	f.gone = err == nil
	return err
}

// Discard removes the temporary file, unless it has been committed.
func (f *File) Discard() {
	_ = f.Close()
	closeOnWindows(f.lock)
	if !f.gone {
		_ = os.Remove(f.Name())
	}
	f.gone = true
	_ = f.lock.Close()
}

func sameContent(a, b io.Reader) bool {
	x := make([]byte, 1<<15)
	y := make([]byte, 1<<15)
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
