package audiofile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const unknownSize = -1

// layout is how the bytes of uncompressed samples lie, beyond what Format says.
type layout struct {
	bigEndian bool
	signed8   bool
	padded24  bool // 24 bits in the low end of 4 bytes, as ALSA records them
}

// startPCM reads size bytes of uncompressed samples. It takes what the source has at hand and does
// not wait for a full block, so that live pipes flow.
func (r *Reader) startPCM(in *bufio.Reader, l layout, size int64) error {
	if err := r.validate(); err != nil {
		return err
	}
	if r.Bits%8 != 0 {
		return fmt.Errorf("%d-bit samples do not fill whole bytes", r.Bits)
	}
	width, encoding := r.Bits/8, r.Encoding
	if l.padded24 {
		width = 4
	}
	frame, left := width*r.Channels, int64(math.MaxInt64)
	if size != unknownSize {
		r.Frames = size / int64(frame)
		left = r.Frames * int64(frame)
	}
	var samples []float32
	r.next = func() ([]float32, error) {
		if left == 0 {
			return nil, io.EOF
		}
		if rest, err := in.Peek(frame); err != nil {
			if errors.Is(err, io.EOF) && len(rest) > 1 { // one byte may be a chunk's padding
				err = io.ErrUnexpectedEOF
			}
			return nil, err
		}
		data, _ := in.Peek(int(min(left, int64(in.Buffered()))) / frame * frame)
		samples = vec.Resize(samples, len(data)/width)
		l.decode(samples, data, encoding, width)
		left -= int64(len(data))
		_, err := in.Discard(len(data))
		return samples, err
	}
	return nil
}

func (l layout) decode(dst []float32, data []byte, encoding Encoding, width int) {
	le := binary.LittleEndian
	for i := 0; l.bigEndian && i < len(data); i += width {
		slices.Reverse(data[i : i+width])
	}
	switch {
	case encoding == PCM && width == 2:
		for i := range dst {
			dst[i] = float32(int16(le.Uint16(data[2*i:]))) * 0x1p-15
		}
	case encoding == Float && width == 4:
		for i := range dst {
			dst[i] = math.Float32frombits(le.Uint32(data[4*i:]))
		}
	case encoding == Float:
		for i := range dst {
			dst[i] = float32(math.Float64frombits(le.Uint64(data[8*i:])))
		}
	case encoding == MuLaw:
		for i, b := range data {
			dst[i] = float32(fromMuLaw(b)) * 0x1p-15
		}
	case encoding == ALaw:
		for i, b := range data {
			dst[i] = float32(fromALaw(b)) * 0x1p-15
		}
	default:
		for i := range dst {
			var word uint32
			for _, b := range data[i*width:][:width] {
				word = word>>8 | uint32(b)<<24
			}
			if l.padded24 {
				word <<= 8
			} else if width == 1 && !l.signed8 {
				word ^= 1 << 31
			}
			dst[i] = float32(int32(word)) * 0x1p-31
		}
	}
}

// quantize rounds a sample to a depth. It saturates, and never wraps around.
func quantize(x float32, depth int) int32 {
	top := int64(1) << (depth - 1)
	scaled := float64(x) * float64(top)
	switch {
	case scaled >= float64(top-1):
		return int32(top - 1)
	case scaled > float64(-top):
		return int32(int64(scaled+float64(top)+0.5) - top)
	}
	return int32(-top)
}

// encode returns samples as WAV stores them, in data's storage if they fit.
func encode(data []byte, samples []float32, f Format, scratch *[]float32) []byte {
	le, data := binary.LittleEndian, data[:0]
	if f.Encoding == PCM && f.Bits == 16 {
		const rounder = 3 << 22 // adding it leaves the nearest whole number in the low bits
		*scratch = vec.Resize(*scratch, len(samples))
		vec.Clamp(*scratch, samples, -1, 1-0x1p-15)
		vec.Affine(*scratch, *scratch, 0x1p15, rounder)
		data = slices.Grow(data, 2*len(samples))[:2*len(samples)]
		for i, x := range *scratch {
			le.PutUint16(data[2*i:], uint16(math.Float32bits(x)))
		}
		return data
	}
	for _, x := range samples {
		switch {
		case f.Encoding == Float && f.Bits == 32:
			data = le.AppendUint32(data, math.Float32bits(x))
		case f.Encoding == Float:
			data = le.AppendUint64(data, math.Float64bits(float64(x)))
		case f.Encoding == MuLaw:
			data = append(data, toMuLaw(quantize(x, 16)))
		case f.Encoding == ALaw:
			data = append(data, toALaw(quantize(x, 16)))
		case f.Bits == 8:
			data = append(data, byte(quantize(x, 8)+128))
		default:
			data = le.AppendUint32(data, uint32(quantize(x, f.Bits)))[:len(data)+f.Bits/8]
		}
	}
	return data
}

// The G.711 codes are a sign, a 3-bit segment and a 4-bit step.

const muLawBias = 0x84

func fromMuLaw(code byte) int32 {
	code = ^code
	v := (int32(code&15)<<3+muLawBias)<<(code>>4&7) - muLawBias
	if code&0x80 != 0 {
		return -v
	}
	return v
}

func toMuLaw(v int32) byte {
	var sign byte
	if v < 0 {
		sign, v = 0x80, -v
	}
	v = min(v+muLawBias, math.MaxInt16)
	segment := bits.Len32(uint32(v)) - 8
	return ^(sign | byte(segment)<<4 | byte(v>>(segment+3))&15)
}

func fromALaw(code byte) int32 {
	code ^= 0x55
	v := int32(code&15)<<4 + 8
	if segment := code >> 4 & 7; segment > 0 {
		v = (v + 0x100) << (segment - 1)
	}
	if code&0x80 == 0 {
		return -v
	}
	return v
}

func toALaw(v int32) byte {
	sign := byte(0x80)
	if v < 0 {
		sign, v = 0, ^v
	}
	segment := max(bits.Len32(uint32(v))-8, 0)
	return (sign | byte(segment)<<4 | byte(v>>(max(segment, 1)+3))&15) ^ 0x55
}
