// Package memfile is a file in memory, for writers that go back to their header.
package memfile

import (
	"fmt"
	"io"
)

// File is an io.WriteSeeker. The zero value is empty.
type File struct {
	Data []byte
	// Limit, unless it is 0, is the most bytes that it takes.
	Limit int64
	at    int64
}

func (f *File) Write(p []byte) (int, error) {
	if f.Limit > 0 && f.at+int64(len(p)) > f.Limit {
		return 0, fmt.Errorf("the output passes the limit of %d MiB", f.Limit>>20)
	}
	overwritten := copy(f.Data[f.at:], p)
	f.Data = append(f.Data, p[overwritten:]...)
	f.at += int64(len(p))
	return len(p), nil
}

// Seek moves within what has been written.
func (f *File) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += f.at
	case io.SeekEnd:
		offset += int64(len(f.Data))
	}
	if offset < 0 || offset > int64(len(f.Data)) {
		return f.at, fmt.Errorf("%d is outside the %d bytes written", offset, len(f.Data))
	}
	f.at = offset
	return offset, nil
}
