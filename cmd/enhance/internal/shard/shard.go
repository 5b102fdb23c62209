// Package shard streams the files in which large corpora are stored, tar and Parquet, a sample at a
// time, and writes them again in the same form.
package shard

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/audiofile"
)

// MaxSample is the most bytes of a member with its fellows, which are held in memory: 9 hours of 16 kHz WAV.
const MaxSample = 1 << 30

// Form is a kind of shard.
type Form int

// The forms. The zero value is no shard.
const (
	Tar Form = iota + 1
	Parquet
)

// FormOf goes by a file's name.
func FormOf(name string) Form {
	name = strings.ToLower(name)
	switch {
	case strings.HasSuffix(name, ".tar") || namesGzip(name):
		return Tar
	case strings.HasSuffix(name, ".parquet"):
		return Parquet
	}
	return 0
}

func namesGzip(name string) bool {
	name = strings.ToLower(name)
	return strings.HasSuffix(name, ".tar.gz") || strings.HasSuffix(name, ".tgz")
}

// Sample is what stays or goes together: a tar's neighbouring members of one key, or a row.
type Sample struct {
	// Members are all of a tar's, and of a row those that hold audio.
	Members []*Member
	// Shar is the member that describes the one before it, in lhotse's Shar; otherwise nil.
	Shar *Member
	// Progress is the share of the shard that has been read.
	Progress float64
	// Warning, on the last sample, says what is wrong with the end of the shard.
	Warning string

	row *row
}

// Member is a file in a tar, or audio in a row. Its Name and Data may be changed before it is written.
type Member struct {
	Name  string
	Data  []byte
	Audio bool
	// File holds the audio of a row that has only a path.
	File string

	header *tarHeader
	place  audioPlace
}

// Size returns the bytes of all members.
func (s *Sample) Size() (size int64) {
	for _, m := range s.Members {
		size += int64(len(m.Data))
	}
	return size
}

// Reader reads a shard from its start. Its errors do not name the file.
type Reader interface {
	// Next returns the next sample, which stays valid, or io.EOF.
	Next() (*Sample, error)
	// NewWriter starts a shard of the same form for this one's samples. It is gzipped if its name
	// says so. rate, unless it is 0, is that of all the new audio.
	NewWriter(out io.Writer, name string, rate int) (Writer, error)
	Close() error
}

// Writer takes a Reader's samples, in their order.
type Writer interface {
	Write(*Sample) error
	// Drop leaves a sample out, and in a tar what later members belong to it or link to it. TarWriter sees to earlier ones.
	Drop(*Sample)
	// Close completes the shard. It does not close the sink.
	Close() error
}

// Open starts on a shard. namesAudio says which names are those of audio, whatever they hold.
func Open(path string, namesAudio func(name string) bool) (Reader, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	var reader Reader
	if FormOf(path) == Parquet {
		reader, err = openParquet(file, info.Size(), namesAudio)
	} else {
		reader, err = openTar(file, info.Size(), namesAudio)
	}
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return reader, nil
}

// holdsAudio goes by content, for a member whose name says nothing. It leaves out MP3, whose mark any
// array may start with, and the containers of video and pictures, which cleaning would destroy.
func holdsAudio(data []byte) bool {
	return slices.Contains([]string{"WAV", "FLAC", "SPHERE", "Ogg", "AIFF"}, audiofile.Sniff(data))
}

// MayHoldSound reports whether data start as audio or video do. It leaves out MP3, whose mark any array may start with.
func MayHoldSound(data []byte) bool {
	container := audiofile.Sniff(data)
	return container != "" && container != "MP3"
}

func tooLarge(what string, size, limit int64) error {
	return fmt.Errorf("%s has %d MiB, and the limit is %d MiB", what, size>>20, limit>>20)
}
