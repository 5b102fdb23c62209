package shard

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
)

// lhotse keeps an index beside each file of a Shar: where every cut starts and where the file ends,
// as little-endian 64-bit numbers.

// IndexExtension follows the name of the file that an index is of.
const IndexExtension = ".idx"

// IndexLines returns the index of JSON Lines.
func IndexLines(text []byte) []byte {
	index := binary.LittleEndian.AppendUint64(nil, 0)
	at := 0
	for line := range bytes.Lines(text) {
		at += len(line)
		index = binary.LittleEndian.AppendUint64(index, uint64(at))
	}
	return index
}

// IndexTar returns the index of a tar that is not gzipped, whose members are in pairs.
func IndexTar(path string) (index []byte, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	archive := tar.NewReader(file)
	start := int64(0)
	for count := 0; ; count++ {
		h, err := archive.Next()
		if errors.Is(err, io.EOF) {
			end, err := file.Seek(0, io.SeekEnd)
			return binary.LittleEndian.AppendUint64(index, uint64(end)), err
		}
		if err != nil {
			return nil, err
		}
		if count%2 == 0 {
			index = binary.LittleEndian.AppendUint64(index, uint64(start))
		}
		data, err := file.Seek(0, io.SeekCurrent)
		if err != nil {
			return nil, err
		}
		start = data + (h.Size+blockSize-1)/blockSize*blockSize
	}
}
