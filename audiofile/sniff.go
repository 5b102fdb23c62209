package audiofile

import (
	"bufio"
	"errors"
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

// skipID3 passes over the ID3v2 tags that may stand before MP3 and FLAC.
func skipID3(in *bufio.Reader) error {
	for {
		tag, _ := in.Peek(10)
		if len(tag) < 10 || string(tag[:3]) != "ID3" {
			return nil
		}
		size := 0
		for _, b := range tag[6:] {
			size = size<<7 | int(b&127)
		}
		if hasFooter := tag[5]&16 != 0; hasFooter {
			size += 10
		}
		if _, err := in.Discard(10 + size); err != nil {
			return errors.New("the file ends inside its ID3 tag")
		}
	}
}
