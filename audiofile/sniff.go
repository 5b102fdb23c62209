package audiofile

import (
	"bufio"
	"bytes"
	"encoding/binary"
)

const (
	sniffSize     = 12
	unknownFormat = "unrecognised format"
)

var signatures = []struct {
	offset      int
	magic, name string
}{
	{8, "WAVE", "WAV"}, {0, "fLaC", "FLAC"}, {0, "NIST_1A", "SPHERE"}, {0, "ID3", "MP3"},
	{0, "OggS", "Ogg"}, {4, "ftyp", "MP4"}, {8, "AIF", "AIFF"}, {0, "caff", "CAF"}, {0, ".snd", "Sun AU"},
	{0, "#!AMR", "AMR"}, {0, "\x1a\x45\xdf\xa3", "Matroska"}, {0, "\x30\x26\xb2\x75", "WMA"},
	{0, "wvpk", "WavPack"}, {0, "MAC ", "Monkey's Audio"}, {0, "riff\x2e\x91", "Wave64"}, {0, "ajkg", "Shorten"},
	{8, "AVI ", "AVI"}, {0, "\xff\xf1", "AAC"}, {0, "\xff\xf9", "AAC"},
}

// Sniff names the audio format that starts with these bytes, of which it needs 12, or returns "".
func Sniff(head []byte) string {
	for _, s := range signatures {
		if end := s.offset + len(s.magic); len(head) >= end && string(head[s.offset:end]) == s.magic {
			return s.name
		}
	}
	if len(head) >= 4 && head[0] == 0xff && head[1]&0xe6 == 0xe2 && head[2]>>4 != 15 && head[2]&12 != 12 {
		return "MP3"
	}
	return ""
}

// tagHeadSize is how many bytes tagSize needs.
const tagHeadSize = 24

// tagSize returns the length of the ID3 or APE tag that starts with these bytes, or 0.
func tagSize(head []byte) int {
	const id3v1Size, id3v2HeaderSize, apeHeaderSize = 128, 10, 32
	starts := func(mark string, size int) bool { return len(head) >= size && string(head[:len(mark)]) == mark }
	switch {
	case starts("TAG", 3):
		return id3v1Size
	case starts("ID3", id3v2HeaderSize):
		size := 0
		for _, b := range head[6:id3v2HeaderSize] {
			size = size<<7 | int(b&127)
		}
		if hasFooter := head[5]&16 != 0; hasFooter {
			size += id3v2HeaderSize
		}
		return id3v2HeaderSize + size
	case starts("APETAGEX", tagHeadSize):
		if isFooter := head[23]&32 == 0; isFooter {
			return apeHeaderSize
		}
		return apeHeaderSize + int(min(binary.LittleEndian.Uint32(head[12:]), maxHeaderBytes))
	}
	return 0
}

// skipID3 passes over the ID3v2 tags that may stand before MP3 and FLAC.
func skipID3(in *bufio.Reader) error {
	for {
		head, _ := in.Peek(sniffSize)
		if !bytes.HasPrefix(head, []byte("ID3")) || tagSize(head) == 0 {
			return nil
		}
		if _, err := in.Discard(tagSize(head)); err != nil {
			return damagedf("the file ends inside its ID3 tag")
		}
	}
}
