package audiofile_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	gomp3 "github.com/hajimehoshi/go-mp3"
	"github.com/mewkiz/flac"

	"github.com/vts-speech/enhance/audiofile"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/codec/mp3"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// encoded has ffmpeg make a file of a second of speech, a little different in each channel, for each set of options.
func encoded(t testing.TB, extension string, options ...string) (paths []string) {
	kit.Need(t, "ffmpeg")
	dir := t.TempDir()
	noisy, clean := kit.Audio(t, "noisy.wav"), kit.Audio(t, "clean.wav")
	var stereo []float32
	for i := 3000; i < 19000; i++ {
		stereo = append(stereo, (noisy[i]+7*clean[i])/8, clean[i])
	}
	args := []string{"-v", "error", "-i", write(t, audiofile.Format{Rate: 16000, Channels: 2, Bits: 16}, stereo)}
	for _, option := range options {
		paths = append(paths, filepath.Join(dir, strings.ReplaceAll("x"+option, ":", "")+extension))
		args = append(append(args, strings.Fields(option)...), paths[len(paths)-1])
	}
	kit.Run(t, "ffmpeg", args...)
	return paths
}

func byFFmpeg(t *testing.T, paths ...string) (all [][]float32) {
	var inputs, outputs []string
	for i, path := range paths {
		inputs = append(inputs, "-i", path)
		outputs = append(outputs, "-map", fmt.Sprint(i), "-f", "f32le", path+".f32")
	}
	kit.Run(t, "ffmpeg", slices.Concat([]string{"-v", "error", "-y"}, inputs, outputs)...)
	for _, path := range paths {
		all = append(all, store.Floats(nil, kit.Must(os.ReadFile(path+".f32"))))
	}
	return all
}

func holdToFFmpeg(t *testing.T, tolerance float64, paths ...string) {
	for i, want := range byFFmpeg(t, paths...) {
		r, got, err := read(kit.Must(os.ReadFile(paths[i])))
		kit.Check(t, err)
		kit.Close(t, paths[i], got, want, tolerance)
		if len(r.Warnings) > 0 {
			t.Errorf("%s: %v", paths[i], r.Warnings)
		}
	}
}

func TestMP3AtEveryRateBitRateAndMode(t *testing.T) {
	for _, rate := range []int{8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000} {
		kilobits := []int{8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160}
		if rate >= 32000 {
			kilobits = []int{32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320}
		} else if rate < 16000 {
			kilobits = kilobits[:8]
		}
		var options []string
		for _, mode := range []string{"-ac 1", "-joint_stereo 1", "-joint_stereo 0"} {
			for _, k := range kilobits {
				options = append(options, fmt.Sprintf("-ar %d %s -b:a %dk", rate, mode, k))
			}
			options = append(options, fmt.Sprintf("-ar %d %s -q:a 2", rate, mode), fmt.Sprintf("-ar %d %s -write_xing 0", rate, mode))
		}
		holdToFFmpeg(t, 2e-5, encoded(t, ".mp3", options...)...)
	}
}

// No encoder at hand writes intensity stereo, so its flag is set in the frames of one that does not.
func TestMP3IntensityStereo(t *testing.T) {
	path := encoded(t, ".mp3", "-ar 44100 -b:a 48k -write_xing 0 -id3v2_version 0")[0]
	data := kit.Must(os.ReadFile(path))
	_, plain, _ := read(data)
	for rest := data; len(rest) > 0; {
		h, _ := mp3.ParseHeader(rest)
		rest[3] |= 0x10
		rest = rest[h.Size:]
	}
	kit.Check(t, os.WriteFile(path, data, 0o666))
	holdToFFmpeg(t, 2e-5, path)
	if _, panned, _ := read(data); slices.Equal(panned, plain) {
		t.Error("the flag changed nothing")
	}
}

func TestJoinedAndDamagedMP3s(t *testing.T) {
	paths := encoded(t, ".mp3", "-ar 22050", "-ar 22050 -write_xing 0", "-ar 44100")
	tagged, untagged, other := kit.Must(os.ReadFile(paths[0])), kit.Must(os.ReadFile(paths[1])), kit.Must(os.ReadFile(paths[2]))
	_, one, _ := read(tagged)
	_, oneBare, _ := read(untagged)
	r, two, err := read(slices.Concat(tagged, fmt.Appendf(nil, "%-128s", "TAG"), tagged))
	if err != nil || len(r.Warnings) > 0 || !slices.Equal(two, slices.Concat(one, one)) {
		t.Errorf("two parts: %d samples of %d, %v, %v", len(two), 2*len(one), r.Warnings, err)
	}
	if _, two, _ := read(slices.Concat(tagged, untagged)); len(two) != len(one)+len(oneBare) {
		t.Errorf("a part without a tag: %d samples of %d", len(two), len(one)+len(oneBare))
	}
	if r, two, _ := read(slices.Concat(tagged, []byte("some rubbish"), tagged)); len(two) != 2*len(one) || len(r.Warnings) != 1 {
		t.Errorf("rubbish between: %d samples, %v", len(two), r.Warnings)
	}
	if r, _, _ := read(tagged[:len(tagged)/2]); len(r.Warnings) != 1 {
		t.Errorf("half a file: %v", r.Warnings)
	}
	if _, _, err := read(slices.Concat(tagged, other)); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("a change of rate: %v", err)
	}
}

func TestFLACOfOtherEncoders(t *testing.T) {
	holdToFFmpeg(t, 0, encoded(t, ".flac", "-compression_level 0", "-compression_level 12", "-ar 11025 -ac 1", "-ar 96000 -sample_fmt s32", "-ar 7350 -ac 6",
		"-ch_mode left_side", "-ch_mode right_side", "-ch_mode mid_side", "-frame_size 192", "-lpc_type none -frame_size 999")...)
	kit.Need(t, "flac")
	samples := kit.Audio(t, "noisy.wav")[:20000]
	for i := range samples {
		samples[i] *= 0.7 * float32(1-i%2*2)
	}
	source := write(t, audiofile.Format{Rate: 16000, Channels: 2, Bits: 32}, samples)
	r, got, err := read(kit.Run(t, "flac", "--silent", "--stdout", source))
	kit.Check(t, err)
	kit.Close(t, "32 bits", got, samples, 1e-9)
	if r.Bits != 32 {
		t.Errorf("%d bits", r.Bits)
	}
}

func TestFLACThatChangesIsRefused(t *testing.T) {
	const header = 42
	file := func(rate, bits int) []byte {
		return kit.Must(os.ReadFile(write(t, audiofile.Format{Container: "flac", Rate: rate, Channels: 1, Bits: bits}, kit.Audio(t, "noisy.wav")[:4096])))
	}
	for want, rest := range map[string][]byte{"from 16000 to 8000 Hz": file(8000, 16)[header:], "depth change": file(16000, 24)[header:], "another FLAC": file(16000, 16)} {
		if _, _, err := read(slices.Concat(file(16000, 16), rest)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAnotherDecoderReadsOurFLAC(t *testing.T) {
	speech := kit.Audio(t, "noisy.wav")
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		f := audiofile.Format{Container: "FLAC", Rate: 16000, Channels: 1 + rng.IntN(3), Bits: 8 * (1 + rng.IntN(3))}
		length := []int{1, 2, 13, 4096, 5000, 200 * 4096}[seed%5+seed/59]
		samples := make([]float32, length*f.Channels)
		for i := range samples {
			spike := float32(rng.IntN(1000) / 999)
			samples[i] = []float32{speech[i/f.Channels%len(speech)], 2*rng.Float32() - 1, 0.25, spike, float32(i / 9 % 2)}[seed/5%5]
		}
		data := kit.Must(os.ReadFile(write(t, f, samples)))
		_, ours, err := read(data)
		kit.Check(t, err)
		kit.Close(t, "round trip", ours, samples, 1.01/float64(int(1)<<(f.Bits-1)))
		kit.Close(t, "mewkiz/flac", ours, byMewkiz(data), 0)
	}
}

func byMewkiz(data []byte) (samples []float32) {
	stream := kit.Must(flac.New(bytes.NewReader(data)))
	for {
		frame, err := stream.ParseNext()
		if errors.Is(err, io.EOF) {
			return samples
		}
		for i := range int(kit.Must(frame, err).BlockSize) {
			for _, channel := range frame.Subframes {
				samples = append(samples, float32(channel.Samples[i])/float32(int(1)<<(frame.BitsPerSample-1)))
			}
		}
	}
}

func TestClaimedLengthIsCheckedThroughFFmpeg(t *testing.T) {
	for extension, codec := range map[string]string{".aiff": "pcm_s16be", ".mka": "flac", ".wav": "adpcm_ms"} {
		path := encoded(t, extension, "-c:a "+codec)[0]
		data := kit.Must(os.ReadFile(path))
		for size, want := range map[int]bool{len(data): false, len(data) * 6 / 10: true} {
			kit.Check(t, os.WriteFile(path, data[:size], 0o666))
			r, err := audiofile.Open(path)
			if err != nil && want {
				continue
			}
			_, err = kit.Must(r, err).ReadAll()
			if noticed := err != nil || strings.Contains(fmt.Sprint(r.Warnings), "cut short"); noticed != want {
				t.Errorf("%d of %d bytes of %s: %v, %v", size, len(data), extension, r.Warnings, err)
			}
			kit.Check(t, r.Close())
		}
	}
}

func TestSwitchboardSPHERE(t *testing.T) {
	sphere := func(coding string, count int) []byte {
		header := fmt.Sprintf("NIST_1A\n    256\nsample_rate -i 8000\nchannel_count -i 2\nsample_n_bytes -i 1\nsample_count -i %d\nsample_coding -s4 %s\nend_head\n", count, coding)
		return fmt.Appendf(nil, "%-256sabcdefgh", header)
	}
	for count, warnings := range map[int]int{4: 0, 8: 0, 10: 1} {
		if r, samples, err := read(sphere("ulaw", count)); err != nil || len(samples) != 8 || len(r.Warnings) != warnings {
			t.Errorf("a count of %d: %v, %v", count, r, err)
		}
	}
	if _, _, err := read(sphere("ulaw,embedded-shorten-v2.00", 4)); !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), "sph2pipe") {
		t.Error(err)
	}
}

// BenchmarkDecoders is the reason for decoders of our own.
func BenchmarkDecoders(b *testing.B) {
	mp3File := kit.Must(os.ReadFile(encoded(b, ".mp3", "-ar 44100 -af aloop=9:16000")[0]))
	flacFile := kit.Must(os.ReadFile(encoded(b, ".flac", "-ar 44100 -af aloop=9:16000")[0]))
	ours := func(data []byte) func() {
		return func() {
			r, block := kit.Must(audiofile.NewReader(bytes.NewReader(data))), make([]float32, 8192)
			for n := 1; n > 0; {
				n, _ = r.Read(block)
			}
		}
	}
	for name, decode := range map[string]func(){
		"MP3/ours":   ours(mp3File),
		"MP3/go-mp3": func() { kit.Must(io.Copy(io.Discard, kit.Must(gomp3.NewDecoder(bytes.NewReader(mp3File))))) },
		"FLAC/ours":  ours(flacFile),
		"FLAC/mewkiz": func() {
			stream := kit.Must(flac.New(bytes.NewReader(flacFile)))
			for err := error(nil); err == nil; {
				_, err = stream.ParseNext()
			}
		},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				decode()
			}
		})
	}
}
