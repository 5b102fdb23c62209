// Package audiofile reads and writes audio as blocks of interleaved samples in ±1.
//
// Input is recognised by its content: WAV (RIFF, RIFX, RF64), FLAC, MP3 and NIST SPHERE, and other
// formats through ffmpeg if that is on the PATH. Output is WAV or FLAC.
//
// Most programs need only package enhance, and this one for their files.
package audiofile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Encoding is how a sample is stored.
type Encoding int

// The encodings.
const (
	PCM Encoding = iota
	Float
	MuLaw
	ALaw
)

func (e Encoding) String() string {
	if e < PCM || e > ALaw {
		return "unknown"
	}
	return [...]string{"PCM", "float", "mu-law", "A-law"}[e]
}

// Format describes a recording.
type Format struct {
	Container string // "WAV", "FLAC", "MP3", "SPHERE", "raw", or the name of what ffmpeg decoded
	Rate      int    // Hz
	Channels  int
	Encoding  Encoding
	Bits      int   // of a stored sample; 16 for lossy formats
	Frames    int64 // samples in a channel as the header claims; 0 if it does not say
}

// Limits on input, above anything real.
const (
	maxChannels    = 256
	maxHeaderBytes = 256 << 20 // of metadata before the samples
)

func (f Format) validate() error {
	if err := resample.CheckRate("sample rate", f.Rate); err != nil {
		return unsupportedf("%v", err)
	}
	switch {
	case f.Channels < 1 || f.Channels > maxChannels:
		return unsupportedf("%d channels is outside 1 to %d", f.Channels, maxChannels)
	case f.Encoding == PCM && f.Bits >= 1 && f.Bits <= 32, f.Encoding == Float && (f.Bits == 32 || f.Bits == 64),
		(f.Encoding == MuLaw || f.Encoding == ALaw) && f.Bits == 8:
		return nil
	}
	return unsupportedf("%d-bit %v is not supported", f.Bits, f.Encoding)
}

// Reader reads a recording. Its errors do not name the file, except those of opening it.
type Reader struct {
	Format
	// Warnings lists what was wrong but could be read past, such as a file cut short.
	// It is complete once Read has returned io.EOF.
	Warnings []string

	next    func() ([]float32, error) // whole frames, or io.EOF
	again   func() io.Reader          // the source from its start, or nil if it can be read only once
	closers []func() error
	pending []float32
	decoded int64
	err     error
	// claimMayCoverChannels is set for SPHERE: Switchboard's sample_count is that of both channels together.
	claimMayCoverChannels bool
}

// Open opens an audio file.
func Open(path string) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		path = "" // ffmpeg cannot read a pipe from its start again
	}
	r := &Reader{again: rereading(file), closers: []func() error{file.Close}}
	return r.opened(r.start(bufio.NewReaderSize(file, bufferSize), path))
}

// NewReader reads a recording from a stream.
func NewReader(source io.Reader) (*Reader, error) {
	if source == nil {
		return nil, errNoStream
	}
	r := &Reader{again: rereading(source)}
	return r.opened(r.start(bufio.NewReaderSize(source, bufferSize), ""))
}

// rereading returns a way to read a source anew from where it stands, without moving it, or nil if there is none.
func rereading(source io.Reader) func() io.Reader {
	file, ok := source.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok {
		return nil
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	return func() io.Reader { return io.NewSectionReader(file, start, math.MaxInt64-start) }
}

// NewRawReader reads samples that have no header. 8-bit PCM is unsigned, as in WAV.
func NewRawReader(source io.Reader, f Format, bigEndian bool) (*Reader, error) {
	if source == nil {
		return nil, errNoStream
	}
	f.Container = "raw"
	r := &Reader{Format: f}
	return r.opened(r.startPCM(bufio.NewReaderSize(source, bufferSize), layout{bigEndian: bigEndian}, unknownSize))
}

const bufferSize = 1 << 15

var errNoStream = errors.New("the source or sink is nil")

func (r *Reader) opened(err error) (*Reader, error) {
	if err == nil {
		err = r.validate()
	}
	if err != nil {
		_ = r.Close()
		return nil, err
	}
	return r, nil
}

// foreignError says that a recording is in a format that only ffmpeg may read.
type foreignError string

func (e foreignError) Error() string { return string(e) }

// guard turns a panic in a decoder into an error.
func guard(err *error) {
	if cause := recover(); cause != nil {
		*err = damagedf("damaged audio data (%v)", cause)
	}
}

func (r *Reader) start(in *bufio.Reader, path string) (err error) {
	defer guard(&err)
	if err := skipID3(in); err != nil {
		return err
	}
	head, err := in.Peek(sniffSize)
	if len(head) == 0 {
		if errors.Is(err, io.EOF) {
			return damagedf("empty file: there is no audio in it")
		}
		return err
	}
	var replay []byte // what a header's parser consumed
	name := Sniff(head)
	wiped := len(bytes.Trim(head, "\x00")) == 0
	if (name == "" || name == "AAC") && startsWithWrongBit(in) { // AAC's mark is one bit from MP3's
		name = "MP3"
	}
	switch name {
	case "WAV":
		replay, err = r.startWAV(in)
	case "SPHERE":
		replay, err = r.startSphere(in)
	case "FLAC":
		err = r.startFLAC(in)
	case "MP3":
		err = r.startMP3(in)
	case "":
		if wiped {
			r.Warnings = append(r.Warnings, "the file starts with zeros where a header should be: its start may be lost, and later times may be off")
		}
		err = foreignError(unknownFormat)
	default:
		err = foreignError(name)
	}
	if foreign := foreignError(""); errors.As(err, &foreign) {
		return r.startFFmpeg(string(foreign), path, replay, in)
	}
	return err
}

// Read fills dst with as many whole frames as are at hand, and returns the number of samples.
func (r *Reader) Read(dst []float32) (int, error) {
	if len(dst) < r.Channels {
		return 0, io.ErrShortBuffer
	}
	for len(r.pending) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.err = r.decode()
	}
	n := copy(dst[:len(dst)/r.Channels*r.Channels], r.pending)
	r.pending = r.pending[n:]
	return n, nil
}

func (r *Reader) decode() (err error) {
	defer guard(&err)
	block, err := r.next()
	if r.Encoding == Float {
		if i := vec.BadSample(block); i >= 0 {
			return damagedf("sample %d is %v, which is not audio", r.decoded+int64(i/r.Channels), block[i])
		}
	}
	r.pending = block
	r.decoded = r.decoded + int64(len(block)/r.Channels)
	cutInFrame := errors.Is(err, io.ErrUnexpectedEOF)
	if cutInFrame || errors.Is(err, io.EOF) {
		r.checkLength(cutInFrame)
		return io.EOF
	}
	return err
}

// checkLength holds what was decoded against what the header claims.
func (r *Reader) checkLength(cutInFrame bool) {
	if r.claimMayCoverChannels && r.decoded*int64(r.Channels) == r.Frames {
		r.Frames = r.decoded
	}
	if !cutInFrame && r.decoded >= r.Frames {
		return
	}
	warning := fmt.Sprintf("the file is cut short: it ends after %d samples", r.decoded)
	if r.Frames > r.decoded {
		warning += fmt.Sprintf(" of %d", r.Frames)
	}
	r.Warnings = append(r.Warnings, warning)
}

// ReadAll returns the rest of the samples.
func (r *Reader) ReadAll() ([]float32, error) {
	var all []float32
	for block := make([]float32, 1<<13); ; {
		n, err := r.Read(block)
		all = append(all, block[:n]...)
		if errors.Is(err, io.EOF) {
			return all, nil
		} else if err != nil {
			return nil, err
		}
	}
}

// Close releases the file and any ffmpeg process.
func (r *Reader) Close() error {
	var errs []error
	for _, closer := range r.closers {
		errs = append(errs, closer())
	}
	r.closers = nil
	if r.err == nil {
		r.pending, r.err = nil, os.ErrClosed
	}
	return errors.Join(errs...)
}

// ReadFile returns the interleaved samples of a file. A file cut short gives what is there;
// use [Open] to learn of that.
func ReadFile(path string) ([]float32, Format, error) {
	r, err := Open(path)
	if err != nil {
		return nil, Format{}, fmt.Errorf("%s: %w", path, err)
	}
	defer r.Close()
	samples, err := r.ReadAll()
	if err != nil {
		return nil, Format{}, fmt.Errorf("%s: %w", path, err)
	}
	return samples, r.Format, nil
}
