package audiofile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/mewkiz/flac"
	"github.com/mewkiz/flac/frame"
	"github.com/mewkiz/flac/meta"

	"github.com/vts-speech/enhance/internal/vec"
)

// The signature and STREAMINFO take 42 bytes. Rate, channels, depth and length share one word of them.
const (
	flacHeaderSize = 42
	flacFormatWord = 18
	flacBlock      = 4096
	flacFrameMask  = 1<<36 - 1
)

func (r *Reader) startFLAC(in *bufio.Reader) ([]byte, error) {
	header := make([]byte, flacHeaderSize)
	if _, err := io.ReadFull(in, header); err != nil || header[4]&127 != 0 {
		return nil, errors.New("broken FLAC: no stream information")
	}
	word := binary.BigEndian.Uint64(header[flacFormatWord:])
	r.Format = Format{Container: "FLAC", Rate: int(word >> 44), Channels: int(word>>41&7) + 1,
		Bits: int(word>>36&31) + 1, Frames: int64(word & flacFrameMask)}
	if r.Bits > 24 {
		return header, foreignError(fmt.Sprintf("%d-bit FLAC", r.Bits))
	}
	for block, total := header[4:8], 0; block[0] < 128; {
		_, err := io.ReadFull(in, block)
		size := int(binary.BigEndian.Uint32(block) & 0xffffff)
		if total += 4 + size; err == nil && total <= maxHeaderBytes {
			_, err = in.Discard(size)
		}
		if err != nil || total > maxHeaderBytes {
			return nil, errors.New("broken FLAC: the metadata does not end")
		}
	}
	feed := &flacFeed{in: in}
	var samples []float32
	r.next = func() ([]float32, error) {
		if next, _ := in.Peek(2); r.Frames > 0 && r.decoded >= r.Frames && (len(next) < 2 || next[0] != 0xff) {
			return nil, io.EOF // what may follow is a tag
		}
		f, err := feed.frame(r.Format)
		if err != nil {
			return nil, err
		}
		samples = vec.Resize(samples, int(f.BlockSize)*r.Channels)
		scale := 1 / float32(int32(1)<<(r.Bits-1))
		for c, subframe := range f.Subframes {
			for i, v := range subframe.Samples {
				samples[i*r.Channels+c] = float32(v) * scale
			}
		}
		return samples, nil
	}
	return nil, nil
}

// flacFeed hands frames to the library, which would write to the log for every frame whose header
// says 24 or 176.4 kHz. The feed rewrites those headers to "as the stream says", and so has to
// verify the frame's checksum itself.
type flacFeed struct {
	in     *bufio.Reader
	header []byte // served in place of the input's next bytes
	crc    uint16 // of the input
	ended  bool
}

var flacCRC16 = func() (table [256]uint16) {
	for i := range table {
		crc := uint16(i) << 8
		for range 8 {
			crc = crc<<1 ^ 0x8005*(crc>>15)
		}
		table[i] = crc
	}
	return table
}()

func flacCRC8(data []byte) (crc byte) {
	for _, b := range data {
		crc ^= b
		for range 8 {
			crc = crc<<1 ^ 7*(crc>>7)
		}
	}
	return crc
}

func (f *flacFeed) Read(p []byte) (int, error) {
	n, err := f.in.Read(p)
	for _, b := range p[:n] {
		f.crc = f.crc<<8 ^ flacCRC16[byte(f.crc>>8)^b]
	}
	f.header, f.ended = f.header[copy(p[:n], f.header):], errors.Is(err, io.EOF)
	return n, err
}

func (f *flacFeed) frame(format Format) (*frame.Frame, error) {
	head, err := f.in.Peek(16)
	if len(head) == 0 {
		return nil, err
	}
	f.crc = 0
	if len(head) > 5 && (head[2]&15 == 2 || head[2]&15 == 7) {
		size := 4 + max(1, bits.LeadingZeros8(^head[4]))
		if code := int(head[2] >> 4); code == 6 || code == 7 {
			size += code - 5
		}
		if size < len(head) {
			f.header = bytes.Clone(head[:size])
			f.header[2] &^= 15
			f.header = append(f.header, flacCRC8(f.header))
		}
	}
	rewritten := len(f.header) > 0
	parsed, err := frame.New(f)
	if err == nil {
		if parsed.Channels.Count() != format.Channels || parsed.BitsPerSample != 0 && int(parsed.BitsPerSample) != format.Bits {
			return nil, errors.New("broken FLAC: the channels or the depth change midway")
		}
		parsed.BitsPerSample = uint8(format.Bits)
		if err = parsed.Parse(); rewritten && f.crc == 0 && bytes.Contains(fmt.Append(nil, err), []byte("CRC-16")) {
			err = nil
		}
	}
	switch {
	case err != nil && f.ended:
		return nil, io.ErrUnexpectedEOF
	case err != nil:
		return nil, fmt.Errorf("broken FLAC: %w", err)
	}
	return parsed, nil
}

// flacEncoder gathers samples into blocks for the library.
type flacEncoder struct {
	encoder *flac.Encoder
	format  Format
	held    []float32
	frame   frame.Frame
}

// newFLACEncoder takes a writer that cannot seek: the library would go back and store the size of a
// short last block as the stream's least, which decoders refuse.
func newFLACEncoder(out *bufio.Writer, f Format) (*flacEncoder, error) {
	if f.Channels > 8 {
		return nil, fmt.Errorf("FLAC holds at most 8 channels, not %d", f.Channels)
	}
	encoder, err := flac.NewEncoder(out, &meta.StreamInfo{BlockSizeMin: flacBlock, BlockSizeMax: flacBlock,
		SampleRate: uint32(f.Rate), NChannels: uint8(f.Channels), BitsPerSample: uint8(f.Bits)})
	e := &flacEncoder{encoder: encoder, format: f}
	e.frame.Header = frame.Header{HasFixedBlockSize: true, Channels: frame.Channels(f.Channels - 1), BitsPerSample: uint8(f.Bits)}
	for range f.Channels {
		e.frame.Subframes = append(e.frame.Subframes, &frame.Subframe{})
	}
	return e, err
}

func (e *flacEncoder) write(samples []float32, last bool) error {
	e.held = append(e.held, samples...)
	rest, channels := e.held, e.format.Channels
	for len(rest) >= flacBlock*channels || last && len(rest) > 0 {
		n := min(flacBlock, len(rest)/channels)
		e.frame.BlockSize = uint16(n)
		for c, s := range e.frame.Subframes {
			*s = frame.Subframe{SubHeader: frame.SubHeader{Pred: frame.PredVerbatim}, NSamples: n, Samples: s.Samples[:0]}
			for i := range n {
				s.Samples = append(s.Samples, quantize(rest[i*channels+c], e.format.Bits))
			}
		}
		if err := e.encoder.WriteFrame(&e.frame); err != nil {
			return err
		}
		rest = rest[n*channels:]
	}
	e.held = vec.Drop(e.held, len(e.held)-len(rest))
	return nil
}

func flacFormat(f Format, frames int64) []byte {
	return binary.BigEndian.AppendUint64(nil, uint64(f.Rate)<<44|uint64(f.Channels-1)<<41|uint64(f.Bits-1)<<36|uint64(frames)&flacFrameMask)
}
