package audiofile_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/vts-speech/enhance/audiofile"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/codec/mp3"
)

// bare are ffmpeg's options for a file that is nothing but frames of sound.
const bare = " -write_xing 0 -id3v2_version 0"

// frameStarts returns where each frame of a sound file without tags starts, and then its length.
func frameStarts(data []byte) []int {
	starts := []int{0}
	for at := 0; at < len(data); {
		h, _ := mp3.ParseHeader(data[at:])
		at += h.Size
		starts = append(starts, at)
	}
	return starts
}

// No encoder at hand sets the mixed flag, so it is set in the start and stop blocks of one that does not.
func TestMP3MixedFlagInStartAndStopBlocks(t *testing.T) {
	const switchedBit, granuleBits = 8*mp3.HeaderSize + 18 + 33, 59 // of MPEG-1 in one channel
	path := encoded(t, ".mp3", "-ar 32000 -ac 1"+bare)[0]
	data := kit.Must(os.ReadFile(path))
	_, plain, _ := read(data)
	bit := func(i int) bool { return data[i/8]&(128>>(i%8)) != 0 }
	starts := frameStarts(data)
	for _, start := range starts[:len(starts)-1] {
		for granule := range 2 {
			at := 8*start + switchedBit + granule*granuleBits
			if oddBlockType := bit(at) && bit(at+2); oddBlockType {
				data[(at+3)/8] |= 128 >> ((at + 3) % 8)
			}
		}
	}
	kit.Check(t, os.WriteFile(path, data, 0o666))
	holdToFFmpeg(t, 2e-5, path)
	if _, mixed, _ := read(data); slices.Equal(mixed, plain) {
		t.Error("the flag changed nothing")
	}
}

// damageable returns files at constant and varying bit rates, with and without padding and a description.
func damageable(t *testing.T) map[string][]byte {
	options := []string{
		"-ar 48000 -ac 1 -b:a 128k" + bare, "-ar 44100 -b:a 64k -id3v2_version 0", "-ar 16000 -ac 1 -b:a 32k" + bare,
		"-ar 8000 -b:a 16k" + bare, "-ar 48000 -q:a 4 -id3v2_version 0", "-ar 22050 -ac 1 -q:a 2" + bare,
	}
	files := map[string][]byte{}
	for i, path := range encoded(t, ".mp3", options...) {
		files[options[i]] = kit.Must(os.ReadFile(path))
	}
	return files
}

func TestAWrongBitInAnMP3HeaderIsPutRight(t *testing.T) {
	const decisiveBits = 23 // those after them leave the frame where it is, and at most change its stereo
	for name, good := range damageable(t) {
		_, want, _ := read(good)
		starts := frameStarts(good)
		for _, frame := range []int{0, 1, 2, 7, 8, len(starts) - 3, len(starts) - 2} {
			for bit := range 8 * mp3.HeaderSize {
				data := slices.Clone(good)
				data[starts[frame]+bit/8] ^= 128 >> (bit % 8)
				r, got, err := read(data)
				switch {
				case err != nil || len(got) != len(want):
					t.Errorf("%s, bit %d of frame %d: %d samples of %d, %v", name, bit, frame, len(got), len(want), err)
				case bit < decisiveBits && !slices.Equal(got, want):
					t.Errorf("%s, bit %d of frame %d: the sound has changed, %v", name, bit, frame, r.Warnings)
				}
			}
		}
	}
}

func TestLostMP3FramesKeepTheTiming(t *testing.T) {
	noise := make([]byte, 1<<13)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for name, good := range damageable(t) {
		_, want, _ := read(good)
		starts := frameStarts(good)
		for frame := 3; frame < 7; frame++ {
			from, next := starts[frame], starts[frame+1]
			over := func(at int, with []byte) []byte { return slices.Concat(good[:at], with, good[at+len(with):]) }
			damaged := map[string][]byte{
				"a header of zeros":    over(from, make([]byte, 4)),
				"a frame of zeros":     over(from, make([]byte, next-from)),
				"a frame of noise":     over(from, noise[:next-from]),
				"bad side information": over(from+4, bytes.Repeat([]byte{0xfe}, 9)),
				"bytes taken out":      slices.Concat(good[:from+40], good[from+50:]),
				"bytes put in":         slices.Concat(good[:from], noise[:1777], good[from:]),
			}
			if strings.Contains(name, "-b:a") { // only a constant bit rate tells how many frames a hole had
				damaged["a hole"] = over(from+50, make([]byte, starts[frame+3]-from))
			}
			for damage, data := range damaged {
				r, got, err := read(data)
				kit.Check(t, err)
				end := len(want) * 9 / 10
				if len(got) != len(want) || !slices.Equal(got[end:], want[end:]) || len(r.Warnings) != 1 {
					t.Errorf("%s, %s at frame %d: %d samples of %d, %v", name, damage, frame, len(got), len(want), r.Warnings)
				}
			}
		}
	}
}

func TestAHoleInAnMP3MovesNothingWithoutAWarning(t *testing.T) {
	for name, good := range damageable(t) {
		_, want, _ := read(good)
		starts := frameStarts(good)
		for first := 3; first < len(starts)-8; first++ {
			data := slices.Clone(good)
			clear(data[starts[first]:starts[first+2+first%3]])
			r, got, err := read(data)
			kit.Check(t, err)
			if len(got) != len(want) && !strings.Contains(fmt.Sprint(r.Warnings), "later times may be off") {
				t.Errorf("%s, from frame %d: %d samples of %d, %v", name, first, len(got), len(want), r.Warnings)
			}
		}
	}
}

// readTwice is like read, for a source that can be read again.
func readTwice(data []byte) (*audiofile.Reader, []float32) {
	r := kit.Must(audiofile.NewReader(bytes.NewReader(data)))
	return r, kit.Must(r.ReadAll())
}

func TestFramesThatAreCutOutOfACountedMP3KeepTheTiming(t *testing.T) {
	for _, path := range encoded(t, ".mp3", "-ar 44100 -b:a 64k", "-ar 48000 -q:a 4", "-ar 22050 -ac 1 -q:a 2", "-ar 48000 -ac 1 -b:a 128k") {
		good := kit.Must(os.ReadFile(path))
		_, want := readTwice(good)
		tag := bytes.IndexByte(good, 0xff)
		starts := frameStarts(good[tag:])
		const cuts = 24
		placed := 0
		for first := 3; first < 3+cuts; first++ {
			r, got := readTwice(slices.Concat(good[:tag+starts[first]], good[tag+starts[first+1+first%2]:]))
			start, end := max(first-4, 0)*len(want)/len(starts), len(want)*19/20
			if len(got) == len(want) && slices.Equal(got[:start], want[:start]) && slices.Equal(got[end:], want[end:]) {
				placed++
			} else if !strings.Contains(fmt.Sprint(r.Warnings), "later times may be off") {
				t.Errorf("%s, from frame %d: %d samples of %d, %v", path, first, len(got), len(want), r.Warnings)
			}
		}
		if placed < cuts*3/4 { // some leave no seam
			t.Errorf("%s: only %d of %d cuts were found", path, placed, cuts)
		}
	}
}

func TestTwoCutsInAPaddedMP3AreBothPlaced(t *testing.T) {
	good := kit.Must(os.ReadFile(encoded(t, ".mp3", "-ar 44100 -b:a 64k -id3v2_version 0")[0]))
	starts := frameStarts(good)
	_, want := readTwice(good)
	r, got := readTwice(slices.Concat(good[:starts[9]], good[starts[10]:starts[20]], good[starts[21]:], make([]byte, 100)))
	if end := len(want) * 3 / 4; len(got) != len(want) || !slices.Equal(got[end:], want[end:]) {
		t.Errorf("%d samples of %d, %v", len(got), len(want), r.Warnings)
	}
}

func TestASeamWithoutMissingFramesGetsNoSilence(t *testing.T) {
	good := kit.Must(os.ReadFile(encoded(t, ".mp3", "-ar 44100 -b:a 64k -id3v2_version 0")[0]))
	starts := frameStarts(good)
	flipped := slices.Clone(good)
	flipped[starts[9]+mp3.HeaderSize] ^= 4 // in the number of bytes that it takes
	for _, size := range []int{len(good), starts[30] + 50} {
		_, want := readTwice(good[:size])
		if _, got := readTwice(flipped[:size]); len(got) != len(want) {
			t.Errorf("%d samples of %d", len(got), len(want))
		}
	}
}

func TestAWipedStartOrACutWithNoPlaceGetsAWarning(t *testing.T) {
	good := kit.Must(os.ReadFile(encoded(t, ".mp3", "-ar 44100 -b:a 64k -id3v2_version 0")[0]))
	starts := frameStarts(good)
	for damage, data := range map[string][]byte{
		"three frames cut out at two places": slices.Concat(good[:starts[9]], good[starts[10]:starts[20]], good[starts[22]:]),
		"that in the first of two files":     slices.Concat(good[:starts[9]], good[starts[10]:starts[20]], good[starts[22]:], good),
		"a cut, and a lost end":              slices.Concat(good[:starts[9]], good[starts[10]:starts[30]]),
		"a wiped start":                      slices.Concat(make([]byte, 512), good[512:]),
	} {
		path := filepath.Join(t.TempDir(), "damaged.mp3")
		kit.Check(t, os.WriteFile(path, data, 0o600))
		r := kit.Must(audiofile.Open(path))
		kit.Must(r.ReadAll())
		kit.Check(t, r.Close())
		if !strings.Contains(fmt.Sprint(r.Warnings), "later times may be off") {
			t.Errorf("%s: %q", damage, r.Warnings)
		}
	}
}

func TestAWrongGainInAnMP3GivesNoBurst(t *testing.T) {
	const gainByte, gainTopBits = mp3.HeaderSize + 4, 0x01e0 // of MPEG-1 in one channel
	data := kit.Must(os.ReadFile(encoded(t, ".mp3", "-ar 48000 -ac 1"+bare)[0]))
	_, want, _ := read(data)
	gain := data[frameStarts(data)[20]+gainByte:]
	binary.BigEndian.PutUint16(gain, binary.BigEndian.Uint16(gain)|gainTopBits)
	r, got, err := read(data)
	kit.Check(t, err)
	if len(got) != len(want) || slices.Max(got) > 2*slices.Max(want) || len(r.Warnings) != 1 {
		t.Errorf("%d samples of %d, up to %g, %v", len(got), len(want), slices.Max(got), r.Warnings)
	}
}

func TestAnMP3ThatEndsInZerosGetsAWarning(t *testing.T) {
	for name, good := range damageable(t) {
		starts := frameStarts(good)
		for _, c := range []struct {
			kept, zeros int
			warns       bool
		}{{starts[9] + 30, 1500, true}, {starts[9], 20000, true}, {len(good), 500, false}} {
			r, _, err := read(slices.Concat(good[:c.kept], make([]byte, c.zeros)))
			kit.Check(t, err)
			if strings.Contains(fmt.Sprint(r.Warnings), "zeros") != c.warns {
				t.Errorf("%s, %d zeros after %d bytes of %d: %v", name, c.zeros, c.kept, len(good), r.Warnings)
			}
		}
	}
}
