package flac

import (
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/codec/bitstream"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Decoder decodes the frames of a stream.
type Decoder struct {
	Stream
	channels [8][]int64 // the difference of two 32-bit channels has 33 bits
	samples  []float32
}

var (
	errReserved = errors.New("a frame holds a value that the format does not have")
	errChecksum = errors.New("a frame's checksum is wrong")
)

// Decode returns the interleaved samples in ±1 of the frame that data starts with, valid until the
// next call, and the frame's size. If data ends before the frame, the error is io.ErrUnexpectedEOF.
func (d *Decoder) Decode(data []byte) (samples []float32, size int, err error) {
	in := &bitstream.Reader{Data: data}
	err = d.readFrame(in)
	if in.Overrun() {
		return nil, 0, io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, 0, err
	}
	size = in.At / 8
	if crc16(data[:size]) != 0 {
		return nil, 0, errChecksum
	}
	d.samples = vec.Resize(d.samples, len(d.channels[0])*d.Channels)
	scale := 1 / float32(int64(1)<<(d.Bits-1))
	for c, channel := range d.channels[:d.Channels] {
		out, stride := d.samples[c:], d.Channels
		for i, v := range channel {
			out[i*stride] = float32(v) * scale
		}
	}
	return d.samples, size, nil
}

func (d *Decoder) readFrame(in *bitstream.Reader) error {
	length, coupling, err := d.readHeader(in)
	if err != nil {
		return err
	}
	for c := range d.Channels {
		depth := d.Bits
		if c == sideChannel(coupling) {
			depth++
		}
		d.channels[c] = slices.Grow(d.channels[c][:0], length)[:length]
		if err := readSubframe(d.channels[c], in, depth); err != nil {
			return err
		}
	}
	uncouple(d.channels[0], d.channels[1], coupling)
	in.At += -in.At&7 + 16 // padding, and the checksum
	return nil
}

// sideChannel returns the channel that holds a difference, or −1.
func sideChannel(coupling int) int {
	switch coupling {
	case sideRight:
		return 0
	case leftSide, midSide:
		return 1
	}
	return -1
}

func uncouple(first, second []int64, coupling int) {
	switch coupling {
	case leftSide:
		for i, left := range first {
			second[i] = left - second[i]
		}
	case sideRight:
		for i, right := range second {
			first[i] += right
		}
	case midSide:
		for i, side := range second {
			sum := first[i]<<1 | side&1
			first[i], second[i] = (sum+side)>>1, (sum-side)>>1
		}
	}
}

func (d *Decoder) readHeader(in *bitstream.Reader) (length, coupling int, err error) {
	if in.Uint(15) != syncCode {
		return 0, 0, errors.New("no frame starts where one should")
	}
	in.At++ // whether frames or samples are numbered
	lengthCode := in.Uint(4)
	rateCode := in.Uint(4)
	coupling = in.Uint(4)
	depth := depthCodes[in.Uint(3)]
	in.At++
	in.At += 8 * max(1, bits.LeadingZeros64(^in.Peek())) // the number, coded as UTF-8 is
	length = readLength(in, lengthCode)
	rate := readRate(in, rateCode)
	in.At += 8
	channels := coupling + 1
	if coupling >= leftSide {
		channels = 2
	}
	switch {
	case in.Overrun() || crc8(in.Data[:in.At/8]) != 0:
		return 0, 0, errChecksum
	case length == 0 || rateCode == 15 || coupling > midSide || depth < 0:
		return 0, 0, errReserved
	case rate != 0 && rate != d.Rate:
		return 0, 0, fmt.Errorf("the sample rate changes midway, from %d to %d Hz", d.Rate, rate)
	case channels != d.Channels || depth != 0 && depth != d.Bits:
		return 0, 0, errors.New("the channels or the depth change midway")
	}
	return length, coupling, nil
}

func readLength(in *bitstream.Reader, code int) int {
	switch {
	case code <= 1:
		return 192 * code
	case code <= 5:
		return 144 << code
	case code <= 7:
		return in.Uint(8*(code-5)) + 1
	}
	return 1 << code
}

func readRate(in *bitstream.Reader, code int) int {
	switch code {
	case 12:
		return 1000 * in.Uint(8)
	case 13:
		return in.Uint(16)
	case 14:
		return 10 * in.Uint(16)
	}
	return rateCodes[code]
}
