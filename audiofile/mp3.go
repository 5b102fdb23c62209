package audiofile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/vts-speech/enhance/internal/ground/codec/mp3"
)

// mp3Reader finds the frames among tags and damage. Files that were joined with cat are read as
// parts, each without its own delay and padding.
type mp3Reader struct {
	*Reader
	in      *bufio.Reader
	decoder *mp3.Decoder
	part    mp3Part
	lost    int // bytes that were neither frames nor tags
}

// mp3Part is what is left of the stretch that a Xing or VBRI frame describes.
type mp3Part struct {
	skip   int   // samples that come before the recording
	frames int   // of MP3; 0 if unknown
	keep   int64 // samples of the recording in them
}

func (r *Reader) startMP3(in *bufio.Reader) error {
	head, _ := in.Peek(mp3.HeaderSize)
	h, ok := mp3.ParseHeader(head)
	if !ok || h.Size == 0 {
		return foreignError("MP3 of a free bit rate")
	}
	r.Format = Format{Container: "MP3", Rate: h.Rate, Channels: h.Channels, Bits: 16}
	m := &mp3Reader{Reader: r, in: in, decoder: &mp3.Decoder{}}
	r.next = m.frame
	frame, err := in.Peek(h.Size)
	if err == nil && m.startPart(h, frame) {
		_, _ = in.Discard(h.Size) // it is in the buffer
	}
	return nil
}

func (m *mp3Reader) frame() ([]float32, error) {
	h, frame, err := m.find()
	if errors.Is(err, io.EOF) && m.lost > 0 {
		m.Warnings = append(m.Warnings, fmt.Sprintf("%d bytes are not MP3 frames, and were passed over", m.lost))
	}
	if err != nil {
		return nil, err
	}
	if h.Rate != m.Rate || h.Channels != m.Channels {
		return nil, unsupportedf("after %d samples, the MP3 changes from %d Hz in %d channels to %d Hz in %d: split it there",
			m.decoded, m.Rate, m.Channels, h.Rate, h.Channels)
	}
	if m.startPart(h, frame) {
		return nil, nil
	}
	samples, err := m.decoder.Decode(h, frame)
	if err != nil { // silence keeps the timing
		m.lost += len(frame)
		samples = make([]float32, h.Samples()*h.Channels)
	}
	return m.part.trim(samples, h.Channels), nil
}

// find takes the next whole frame, which is valid until the next read.
func (m *mp3Reader) find() (mp3.Header, []byte, error) {
	for inStep := true; ; {
		head, err := m.in.Peek(tagHeadSize)
		if len(head) == 0 {
			return mp3.Header{}, nil, err
		}
		h, ok := mp3.ParseHeader(head)
		if ok && h.Size > 0 && (inStep || m.followedByFrame(h)) {
			frame, err := m.in.Peek(h.Size)
			if errors.Is(err, io.EOF) {
				err = io.ErrUnexpectedEOF
			}
			_, _ = m.in.Discard(len(frame))
			return h, frame, err
		}
		head, _ = m.in.Peek(tagHeadSize)
		skip := tagSize(head)
		inStep = skip > 0
		if !inStep && head[0] != 0 { // zeros are padding
			m.lost++
		}
		_, _ = m.in.Discard(max(skip, 1)) // the next Peek reports a failure
	}
}

// followedByFrame tells a header from bytes that only look like one.
func (m *mp3Reader) followedByFrame(h mp3.Header) bool {
	data, _ := m.in.Peek(h.Size + mp3.HeaderSize)
	next, ok := mp3.ParseHeader(data[min(h.Size, len(data)):])
	return ok && next.Rate == h.Rate
}

// startPart reports whether a frame is a description of those that follow, and takes it up.
func (m *mp3Reader) startPart(h mp3.Header, frame []byte) bool {
	part, found := describedPart(h, frame)
	if found {
		m.part, m.decoder = part, &mp3.Decoder{}
		m.Frames = m.decoded + max(m.Frames-m.decoded, 0) + part.keep
	}
	return found
}

// describedPart reads Fraunhofer's VBRI tag, or the Xing tag and LAME's after it.
func describedPart(h mp3.Header, frame []byte) (part mp3Part, found bool) {
	const (
		decoderDelay = 529
		vbriStart    = 36
		lameSize     = 24
	)
	be := binary.BigEndian
	if len(frame) >= vbriStart+4 && string(frame[vbriStart:][:4]) == "VBRI" {
		return part, true
	}
	tag := frame[min(mp3.HeaderSize+h.SideSize(), len(frame)):]
	if len(tag) < 12 || string(tag[:4]) != "Xing" && string(tag[:4]) != "Info" {
		return part, false
	}
	flags, fields := tag[7], tag[8:]
	if flags&1 != 0 {
		part.frames = int(be.Uint32(fields))
		part.keep = int64(part.frames) * int64(h.Samples())
	}
	for bit, size := range []int{4, 4, 100, 4} { // frames, bytes, a table for seeking, quality
		if flags>>bit&1 != 0 {
			fields = fields[min(size, len(fields)):]
		}
	}
	if len(fields) >= lameSize && (string(fields[:3]) == "LAM" || string(fields[:3]) == "Lav") {
		both := int(be.Uint32(fields[20:]) & 0xffffff)
		delay, padding := both>>12, both&0xfff
		part.skip = delay + decoderDelay
		part.keep = max(0, part.keep-int64(delay+max(padding, decoderDelay)))
	}
	return part, true
}

// trim returns what belongs to the recording of a frame's samples. Frames past the part's last all do.
func (p *mp3Part) trim(samples []float32, channels int) []float32 {
	skipped := min(p.skip, len(samples)/channels)
	p.skip -= skipped
	samples = samples[skipped*channels:]
	if p.frames <= 0 {
		return samples
	}
	kept := min(p.keep, int64(len(samples)/channels))
	p.keep -= kept
	p.frames--
	return samples[:int(kept)*channels]
}
