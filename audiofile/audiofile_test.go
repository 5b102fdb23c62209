package audiofile_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/go-audio/audio"
	"github.com/go-audio/wav"

	"github.com/vts-speech/enhance/audiofile"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/store"
)

var le = binary.LittleEndian

func read(data []byte) (*audiofile.Reader, []float32, error) {
	r, err := audiofile.NewReader(iotest.HalfReader(bytes.NewReader(data)))
	if err != nil {
		return nil, nil, err
	}
	defer r.Close()
	samples, err := r.ReadAll()
	return r, samples, err
}

func write(t testing.TB, f audiofile.Format, samples []float32) string {
	file := kit.Must(os.CreateTemp(t.TempDir(), ""))
	w := kit.Must(audiofile.NewWriter(file, f))
	kit.Check(t, errors.Join(w.Write(samples), w.Close(), file.Close()))
	return file.Name()
}

func chunk(id string, size int, body string) string {
	return id + string(le.AppendUint32(nil, uint32(size))) + body
}

func format(tag, channels, bits int) string {
	body := le.AppendUint32(le.AppendUint32(le.AppendUint16(le.AppendUint16(nil, uint16(tag)), uint16(channels)), 16000), 0)
	return chunk("fmt ", 16, string(le.AppendUint16(le.AppendUint16(body, uint16(channels*bits/8)), uint16(bits))))
}

const (
	riff = "RIFF\x00\x00\x00\x00WAVE"
	pcm  = "\x00\x40\x00\xc0" // 0.5, −0.5
)

var (
	mono = format(1, 1, 16)
	good = map[string]string{
		"chunks before fmt": riff + chunk("JUNK", 2, "ab") + chunk("bext", 3, "abc\x00") + chunk("LIST", 4, "INFO") + mono + chunk("data", 4, pcm),
		"padding forgotten": riff + mono + chunk("LIST", 3, "abc") + chunk("data", 4, pcm),
		"chunk after data":  riff + mono + chunk("data", 4, pcm) + chunk("LIST", 4, "INFO"),
		"length 0":          riff + mono + chunk("data", 0, pcm),
		"length of sox":     riff + mono + chunk("data", 0x7ffff000, pcm),
		"length of ffmpeg":  riff + mono + chunk("data", -1, pcm),
		"unsigned 8-bit":    riff + format(1, 1, 8) + chunk("data", 2, "\xc0\x40"),
		"float":             riff + format(3, 1, 32) + chunk("data", 8, "\x00\x00\x00\x3f\x00\x00\x00\xbf"),
		"SPHERE":            fmt.Sprintf("%-128s", "NIST_1A\n    128\nsample_rate -i 16000\nsample_byte_format -s2 10\nend_head\n") + "\x40\x00\xc0\x00",
	}
	bad = map[string]string{
		"empty":              "",
		"NaN":                riff + format(3, 1, 32) + chunk("data", 4, "\x00\x00\xc0\x7f"),
		"64-bit PCM":         riff + format(1, 1, 64) + chunk("data", 0, ""),
		"0 channels":         riff + format(1, 0, 16) + chunk("data", 4, pcm),
		"claims":             riff + chunk("JUNK", 1<<30, ""),
		"no fmt":             riff + chunk("data", 4, pcm),
		"ADPCM":              riff + format(2, 1, 4) + chunk("data", 4, pcm),
		"Ogg":                "OggS and so on, and so on",
		"unrecognised":       "a text that poses as audio",
		"shorten":            fmt.Sprintf("%-128s", "NIST_1A\n    128\nsample_rate -i 16000\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"),
		"stream information": "fLaC\x00\x00",
	}
)

func TestHeadersAsProgramsWriteThem(t *testing.T) {
	t.Setenv("PATH", "")
	for name, data := range good {
		if r, samples, err := read([]byte(data)); err != nil || !slices.Equal(samples, []float32{0.5, -0.5}) || len(r.Warnings) > 0 {
			t.Errorf("%s: %v, %v", name, samples, err)
		}
	}
	for cause, data := range bad {
		if _, _, err := read([]byte(data)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("the error for %s is %v", cause, err)
		}
	}
	if _, samples, err := read([]byte(riff + mono + chunk("data", 0, "") + chunk("LIST", 4, "INFO"))); err != nil || len(samples) > 0 {
		t.Errorf("no samples and then a tag: %v, %v", samples, err)
	}
}

func TestRoundTripAndTruncation(t *testing.T) {
	var logged bytes.Buffer
	log.SetOutput(&logged)
	defer log.SetOutput(os.Stderr)
	samples := kit.Audio(t, "noisy.wav")[:3*(4096+5)]
	for f, tolerance := range map[audiofile.Format]float64{
		{Bits: 8}: 0x1p-8, {Bits: 16}: 0, {Bits: 24}: 0, {Bits: 32}: 0, {Encoding: audiofile.Float, Bits: 32}: 0, {Encoding: audiofile.Float, Bits: 64}: 0,
		{Encoding: audiofile.MuLaw, Bits: 8}: 0.02, {Encoding: audiofile.ALaw, Bits: 8}: 0.02, {Bits: 16, Frames: 1 << 32}: 0,
		{Container: "FLAC", Bits: 16}: 0, {Container: "FLAC", Bits: 24}: 0,
	} {
		f.Rate, f.Channels = 24000, 3
		data := kit.Must(os.ReadFile(write(t, f, samples)))
		r, got, err := read(data)
		kit.Check(t, err)
		kit.Close(t, fmt.Sprint(f), got, samples, tolerance)
		if r.Bits != f.Bits || r.Encoding != f.Encoding || r.Frames != 4101 || len(r.Warnings) > 0 || f.Frames > 0 && string(data[:4]) != "RF64" {
			t.Errorf("%+v reads as %+v, %v", f, r.Format, r.Warnings)
		}
		if r, part, err := read(data[:len(data)-7]); err != nil || len(part) < 3*4096 || !slices.Equal(part, got[:len(part)]) || len(r.Warnings) != 1 {
			t.Errorf("%+v cut short: %d samples, %v", f, len(part), err)
		}
		data[2000] ^= 4
		if f.Container == "FLAC" {
			if _, _, err := read(data); err == nil {
				t.Error("damaged FLAC is read")
			}
		}
	}
	if logged.Len() > 0 {
		t.Errorf("the library printed: %s", &logged)
	}
}

func TestOverflowSaturates(t *testing.T) {
	for _, f := range []audiofile.Format{{Bits: 8}, {Bits: 16}, {Bits: 24}, {Bits: 32}, {Encoding: audiofile.MuLaw, Bits: 8}, {Encoding: audiofile.ALaw, Bits: 8}, {Container: "FLAC", Bits: 16}} {
		f.Rate, f.Channels = 8000, 1
		got, _, err := audiofile.ReadFile(write(t, f, []float32{1, 1.5, 1e9, -1, -1.5, -1e9}))
		kit.Check(t, err)
		kit.Close(t, fmt.Sprint(f), got, []float32{1, 1, 1, -1, -1, -1}, 0.03)
	}
	if w := kit.Must(audiofile.NewWriter(io.Discard, audiofile.Format{Rate: 8000, Channels: 1, Bits: 16})); w.Write([]float32{float32(math.NaN())}) == nil {
		t.Error("NaN is written")
	}
}

func TestGoAudioReadsWhatWeWrite(t *testing.T) {
	samples := kit.Audio(t, "noisy.wav")[:1000]
	for _, bits := range []int{16, 24, 32} {
		data := kit.Must(os.ReadFile(write(t, audiofile.Format{Rate: 16000, Channels: 2, Bits: bits}, samples)))
		kit.Close(t, "go-audio", kit.Must(wav.NewDecoder(bytes.NewReader(data)).FullPCMBuffer()).AsFloat32Buffer().Data, samples, 0)
	}
}

func libsndfile(t *testing.T, paths []string) [][]float32 {
	dir := t.TempDir()
	kit.Run(t, kit.Python(t), append([]string{"-c", `import sys, soundfile
for i, p in enumerate(sys.argv[2:]): soundfile.read(p, dtype="float32")[0].tofile(f"{sys.argv[1]}/{i}")`, dir}, paths...)...)
	all := make([][]float32, len(paths))
	for i := range all {
		all[i] = store.Floats(nil, kit.Must(os.ReadFile(filepath.Join(dir, fmt.Sprint(i)))))
	}
	return all
}

func TestRealWAVsMatchLibsndfile(t *testing.T) {
	var paths []string
	var ours [][]float32
	refused := map[string]string{"no-data": "before its data", "incomplete-chunk": "before its data", "inconsistent": "cannot hold",
		"36bit": "40-bit PCM", "45bit": "48-bit PCM", "53bit": "56-bit PCM", "5S-64bit": "64-bit PCM"}
	for _, path := range kit.Must(filepath.Glob(kit.Shared(t, "data/formats") + "/wav-*/*.wav")) {
		samples, _, err := audiofile.ReadFile(path)
		cause := ""
		for part, why := range refused {
			if strings.Contains(path, part) {
				cause = why
			}
		}
		switch {
		case cause != "" || err != nil:
			if cause == "" || err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("%s: %v", path, err)
			}
		case strings.Contains(path, "pcmwaveformat-24bit-4byte"): // libsndfile takes these for packed samples
			kit.Close(t, path, samples, []float64{-96 * 0x1p-23, 23052 * 0x1p-23, 8388607 * 0x1p-23, -8360672 * 0x1p-23}, 0)
		default:
			paths, ours = append(paths, path), append(ours, samples)
		}
	}
	if len(paths) < 40 {
		t.Fatalf("only %d files were read", len(paths))
	}
	for i, want := range libsndfile(t, paths) {
		kit.Close(t, paths[i], ours[i], want, 1e-7)
	}
}

func TestOtherProgramsFiles(t *testing.T) {
	kit.Need(t, "ffmpeg", "sox")
	source, dir := kit.Root("testdata", "noisy.wav"), t.TempDir()
	for name, options := range map[string]string{
		"a.flac": "-ar 176400 -ac 2", "b.mp3": "-ar 44100 -ac 2", "c.mp3": "-ar 16000", "d.mp3": "-ar 8000", "e.mp3": "-ar 48000 -q:a 5", "f.mp3": "-ar 22050 -ac 2",
		"g.ogg": "", "h.aiff": "", "i.wav": "-c:a pcm_alaw", "j.wav": "-c:a pcm_mulaw", "k.wav": "-c:a adpcm_ms", "l.wav": "-rf64 always", "m.sph": "sox",
	} {
		path := filepath.Join(dir, name)
		if options == "sox" {
			kit.Run(t, "sox", source, "-B", path)
		} else {
			kit.Run(t, "ffmpeg", slices.Concat([]string{"-v", "error", "-i", source}, strings.Fields(options), []string{path})...)
		}
		want := store.Floats(nil, kit.Run(t, "ffmpeg", "-v", "error", "-i", path, "-f", "f32le", "-"))
		got, _, err := audiofile.ReadFile(path)
		kit.Check(t, err)
		kit.Close(t, name, got, want, map[bool]float64{true: 2e-3}[strings.HasSuffix(name, ".mp3")]) // MP3 decoders may round as they like
		if _, piped, err := read(kit.Must(os.ReadFile(path))); err != nil || len(piped) < len(want) {
			t.Errorf("%s from a pipe: %d of %d samples, %v", name, len(piped), len(want), err)
		}
	}
	samples := kit.Audio(t, "noisy.wav")[:4099]
	for _, f := range []audiofile.Format{{Container: "FLAC", Bits: 16}, {Encoding: audiofile.Float, Bits: 32}, {Bits: 24}, {Bits: 16, Frames: 1 << 32}} {
		f.Rate, f.Channels = 11025, 1
		path := write(t, f, samples)
		kit.Close(t, "ffmpeg on ours", store.Floats(nil, kit.Run(t, "ffmpeg", "-v", "error", "-i", path, "-f", "f32le", "-")), samples, 0)
		kit.Close(t, "libsndfile on ours", libsndfile(t, []string{path})[0], samples, 0)
	}
}

func FuzzReader(f *testing.F) {
	f.Setenv("PATH", "")
	for _, seeds := range []map[string]string{good, bad} {
		for _, seed := range seeds {
			f.Add([]byte(seed))
		}
	}
	f.Add(kit.Must(os.ReadFile(write(f, audiofile.Format{Container: "FLAC", Rate: 24000, Channels: 1, Bits: 16}, kit.Audio(f, "noisy.wav")[:400]))))
	f.Add([]byte("\xff\xfb\x90\xc4" + strings.Repeat("\x00", 17) + "Info\x00\x00\x00\x0f" + strings.Repeat("\x00", 400)))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, samples, err := read(data)
		if err == nil && len(samples)%r.Channels != 0 || err != nil && strings.Contains(err.Error(), "runtime error") {
			t.Errorf("%d samples, %v", len(samples), err)
		}
	})
}

// BenchmarkWriters is the reason for a WAV writer of our own: a minute of 16-bit audio each.
func BenchmarkWriters(b *testing.B) {
	const n = 60 * 16000
	b.Run("audiofile", func(b *testing.B) {
		for samples := make([]float32, n); b.Loop(); {
			write(b, audiofile.Format{Rate: 16000, Channels: 1, Bits: 16}, samples)
		}
	})
	b.Run("go-audio", func(b *testing.B) {
		for buffer := (&audio.IntBuffer{Format: &audio.Format{NumChannels: 1}, Data: make([]int, n)}); b.Loop(); {
			file := kit.Must(os.CreateTemp(b.TempDir(), ""))
			e := wav.NewEncoder(file, 16000, 16, 1, 1)
			kit.Check(b, errors.Join(e.Write(buffer), e.Close(), file.Close()))
		}
	})
}
