package audiofile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/codec/flac"
)

// The signature and STREAMINFO take 42 bytes. Rate, channels, depth and length share one word of them.
const (
	flacSignature  = "fLaC"
	flacHeaderSize = 42
	flacFormatWord = 18
	flacFrameMask  = 1<<36 - 1
	flacLastBlock  = 0x80
	// maxFLACFrame is in bytes, and above eight channels of the longest block stored verbatim.
	maxFLACFrame = 4 << 20
)

func (r *Reader) startFLAC(in *bufio.Reader) error {
	header := make([]byte, flacHeaderSize)
	if _, err := io.ReadFull(in, header); err != nil || header[4]&^flacLastBlock != 0 {
		return damagedf("broken FLAC: no stream information")
	}
	word := binary.BigEndian.Uint64(header[flacFormatWord:])
	stream := flac.Stream{Rate: int(word >> 44), Channels: int(word>>41&7) + 1, Bits: int(word>>36&31) + 1}
	r.Format = Format{Container: "FLAC", Rate: stream.Rate, Channels: stream.Channels, Bits: stream.Bits, Frames: int64(word & flacFrameMask)}
	for block, total := header[4:8], 0; block[0]&flacLastBlock == 0; {
		_, err := io.ReadFull(in, block)
		size := int(binary.BigEndian.Uint32(block) & 0xffffff)
		total += 4 + size
		if err == nil && total <= maxHeaderBytes {
			_, err = in.Discard(size)
		}
		if err != nil || total > maxHeaderBytes {
			return damagedf("broken FLAC: the metadata does not end")
		}
	}
	r.next = (&flacReader{Reader: r, in: in, decoder: flac.Decoder{Stream: stream}}).frame
	return nil
}

// flacReader hands the decoder whole frames, whose sizes nothing tells beforehand.
type flacReader struct {
	*Reader
	in           io.Reader
	decoder      flac.Decoder
	buffer, held []byte
	ended        bool
}

// fill reads until more than n bytes are held, or the input ends.
func (f *flacReader) fill(n int) error {
	const readSize = 1 << 17 // many frames, so that few are cut and have to be decoded again
	if len(f.held) > n || f.ended {
		return nil
	}
	f.buffer = slices.Grow(append(f.buffer[:0], f.held...), n+readSize)
	count, err := io.ReadAtLeast(f.in, f.buffer[len(f.held):cap(f.buffer)], n+1-len(f.held))
	f.held = f.buffer[:len(f.held)+count]
	f.ended = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	if f.ended {
		return nil
	}
	return err
}

func (f *flacReader) frame() ([]float32, error) {
	if err := f.fill(len(flacSignature)); err != nil {
		return nil, err
	}
	switch {
	case len(f.held) == 0:
		return nil, io.EOF
	case string(f.held[:min(len(f.held), len(flacSignature))]) == flacSignature:
		return nil, unsupportedf("another FLAC file follows after %d samples: join them with a tool that decodes them", f.decoded)
	case f.held[0] != 0xff && (f.Frames > 0 && f.decoded >= f.Frames || tagSize(f.held) > 0):
		return nil, io.EOF // a tag follows
	}
	for {
		samples, size, err := f.decoder.Decode(f.held)
		short := errors.Is(err, io.ErrUnexpectedEOF)
		switch {
		case err == nil:
			f.held = f.held[size:]
			return samples, nil
		case short && f.ended:
			return nil, err
		case !short || len(f.held) > maxFLACFrame:
			return nil, damagedf("broken FLAC: after %d samples, %v", f.decoded, err)
		}
		if err := f.fill(len(f.held) * 3 / 2); err != nil {
			return nil, err
		}
	}
}

// flacWriter gathers samples into blocks for the encoder.
type flacWriter struct {
	out     io.Writer
	encoder flac.Encoder
	block   []int32
}

func newFLACWriter(out io.Writer, f Format) (*flacWriter, error) {
	const streamInfoSize = 34
	if f.Channels > 8 {
		return nil, fmt.Errorf("FLAC holds at most 8 channels, not %d", f.Channels)
	}
	header := make([]byte, flacHeaderSize) // the sizes of frames and the MD5 sum stay unknown
	copy(header, flacSignature)
	header[4], header[7] = flacLastBlock, streamInfoSize
	binary.BigEndian.PutUint16(header[8:], flac.BlockSize)
	binary.BigEndian.PutUint16(header[10:], flac.BlockSize)
	copy(header[flacFormatWord:], flacFormat(f, 0))
	_, err := out.Write(header)
	return &flacWriter{out: out, encoder: flac.Encoder{Stream: flac.Stream{Rate: f.Rate, Channels: f.Channels, Bits: f.Bits}}}, err
}

func (w *flacWriter) write(samples []float32) error {
	depth := w.encoder.Bits
	full := flac.BlockSize * w.encoder.Channels
	for _, x := range samples {
		w.block = append(w.block, quantize(x, depth))
		if len(w.block) == full {
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

// flush writes the block as it stands. Only the last may be short.
func (w *flacWriter) flush() error {
	if len(w.block) == 0 {
		return nil
	}
	_, err := w.out.Write(w.encoder.Encode(w.block))
	w.block = w.block[:0]
	return err
}

func flacFormat(f Format, frames int64) []byte {
	word := uint64(f.Rate)<<44 | uint64(f.Channels-1)<<41 | uint64(f.Bits-1)<<36 | uint64(frames)&flacFrameMask
	return binary.BigEndian.AppendUint64(nil, word)
}
