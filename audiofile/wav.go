package audiofile

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
)

// The format tags of WAV.
const (
	tagPCM        = 1
	tagFloat      = 3
	tagALaw       = 6
	tagMuLaw      = 7
	tagExtensible = 0xfffe
)

var wavTags = [...]uint16{PCM: tagPCM, Float: tagFloat, MuLaw: tagMuLaw, ALaw: tagALaw}

const maxFormatChunk = 1 << 12

// startWAV reads up to the samples. For an encoding left to ffmpeg, it returns a header to replay.
func (r *Reader) startWAV(in *bufio.Reader) ([]byte, error) {
	header := make([]byte, 12)
	_, _ = io.ReadFull(in, header) // a short file fails at its first chunk
	var order binary.ByteOrder = binary.LittleEndian
	l := layout{bigEndian: string(header[:4]) == "RIFX"}
	if l.bigEndian {
		order = binary.BigEndian
	}
	r.Container = "WAV"
	size64 := int64(unknownSize)
	for offset := int64(0); ; {
		var chunk [8]byte
		if _, err := io.ReadFull(in, chunk[:]); err != nil {
			return nil, damagedf("broken WAV: the file ends before its data chunk")
		}
		id := string(chunk[:4])
		size := int64(order.Uint32(chunk[4:]))
		if id == "data" {
			if r.Channels == 0 {
				return nil, damagedf("broken WAV: no fmt chunk before the data")
			}
			return nil, r.startPCM(in, l, dataSize(size, size64, in))
		}
		parsed := id == "fmt " || id == "ds64"
		offset += 8 + size
		if offset > maxHeaderBytes || parsed && (size < 16 || size > maxFormatChunk) {
			return nil, damagedf("broken WAV: chunk %q claims %d bytes", id, size)
		}
		var body []byte
		if parsed {
			body, _ = in.Peek(int(size))
			body = slices.Clone(body)
		}
		if _, err := in.Discard(int(size)); err != nil {
			return nil, damagedf("broken WAV: the file ends inside chunk %q", id)
		}
		switch id {
		case "ds64":
			size64 = int64(order.Uint64(body[8:]))
		case "fmt ":
			if err := r.parseFormat(body, order, &l); err != nil {
				r.Frames = factLength(in, order)
				return slices.Concat(header, chunk[:], body), err
			}
		}
		if next, _ := in.Peek(4); size%2 == 1 && !knownChunk(next) { // some writers forget the padding
			_, _ = in.Discard(1)
		}
	}
}

// factLength returns the samples that a compressed WAV claims in the chunk that comes next, or 0.
func factLength(in *bufio.Reader, order binary.ByteOrder) int64 {
	chunk, _ := in.Peek(12)
	if len(chunk) < 12 || string(chunk[:4]) != "fact" || order.Uint32(chunk[8:]) >= 0x7fffe000 {
		return 0
	}
	return int64(order.Uint32(chunk[8:]))
}

func knownChunk(id []byte) bool {
	return slices.Contains([]string{"fmt ", "data", "fact", "LIST", "JUNK", "bext", "cue ", "id3 "}, string(id))
}

// dataSize sees through the sizes that programs write when they cannot seek back.
func dataSize(size, size64 int64, in *bufio.Reader) int64 {
	switch {
	case size == math.MaxUint32 && size64 > 0:
		return size64
	case size == 0:
		if next, _ := in.Peek(4); knownChunk(next) {
			return 0
		}
		return unknownSize
	case size >= math.MaxUint32-1, size >= 0x7fffe000 && size <= 0x80000000:
		return unknownSize
	}
	return size
}

func (r *Reader) parseFormat(body []byte, order binary.ByteOrder, l *layout) error {
	tag := order.Uint16(body)
	align := int(order.Uint16(body[12:]))
	depth := int(order.Uint16(body[14:]))
	r.Channels = int(order.Uint16(body[2:]))
	r.Rate = int(order.Uint32(body[4:]))
	r.Bits = (depth + 7) / 8 * 8
	if tag == tagExtensible {
		if len(body) < 40 {
			return damagedf("broken WAV: an extensible fmt chunk without its subformat")
		}
		tag = order.Uint16(body[24:])
		if tag == 0 { // a big-endian GUID
			tag = order.Uint16(body[26:])
		}
	}
	encoding := slices.Index(wavTags[:], tag)
	if encoding < 0 {
		names := map[uint16]string{2: "ADPCM", 0x11: "IMA ADPCM", 0x31: "GSM", 0x55: "MP3"}
		if name, ok := names[tag]; ok {
			return foreignError(name + " WAV")
		}
		return foreignError(fmt.Sprintf("WAV with format tag %#x", tag))
	}
	r.Encoding = Encoding(encoding)
	if err := r.validate(); err != nil {
		return err
	}
	l.padded24 = r.Bits == 24 && align == 4*r.Channels
	if align != r.Channels*r.Bits/8 && !l.padded24 {
		return damagedf("broken WAV: a block of %d bytes cannot hold %d channels of %d bits", align, r.Channels, depth)
	}
	return nil
}

// wavHeader returns everything before size bytes of samples. Its length does not depend on size.
func wavHeader(f Format, size int64, rf64 bool) []byte {
	le, align := binary.LittleEndian, f.Channels*f.Bits/8
	format := le.AppendUint16(le.AppendUint16(nil, wavTags[f.Encoding]), uint16(f.Channels))
	format = le.AppendUint32(le.AppendUint32(format, uint32(f.Rate)), uint32(f.Rate*align))
	format = le.AppendUint16(le.AppendUint16(format, uint16(align)), uint16(f.Bits))
	size32 := func(n int64) uint32 {
		if rf64 || size == unknownSize {
			return math.MaxUint32
		}
		return uint32(n)
	}
	chunk := func(id string, body []byte) []byte {
		return append(le.AppendUint32([]byte(id), uint32(len(body))), body...)
	}
	chunks := chunk("fmt ", format)
	frames := size / int64(max(align, 1))
	if f.Encoding != PCM {
		chunks = append(chunk("fmt ", append(format, 0, 0)), chunk("fact", le.AppendUint32(nil, size32(frames)))...)
	}
	chunks = le.AppendUint32(append(chunks, "data"...), size32(size))
	magic := "RIFF"
	total := 4 + int64(len(chunks)) + size + size%2
	if rf64 {
		sizes := le.AppendUint64(le.AppendUint64(le.AppendUint64(nil, uint64(total+36)), uint64(size)), uint64(frames))
		magic = "RF64"
		chunks = append(chunk("ds64", le.AppendUint32(sizes, 0)), chunks...)
	}
	return slices.Concat(le.AppendUint32([]byte(magic), size32(total)), []byte("WAVE"), chunks)
}
