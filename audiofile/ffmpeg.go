package audiofile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/vts-speech/enhance/internal/ground/tail"
)

// startFFmpeg decodes the file at path, or without one the header and the rest of the stream.
func (r *Reader) startFFmpeg(name, path string, header []byte, rest io.Reader) error {
	program, err := exec.LookPath("ffmpeg")
	if err != nil && name == unknownFormat {
		return unsupportedf("unrecognised format: not WAV, FLAC, MP3 or SPHERE, and there is no ffmpeg on the PATH to try")
	} else if err != nil {
		return unsupportedf("%s is not supported without ffmpeg on the PATH", name)
	}
	// The list of protocols keeps a playlist that poses as audio off the network.
	input, protocol := "file:"+path, "file"
	var stdin io.Reader
	if path == "" {
		input = "pipe:0"
		protocol = "pipe"
		stdin = io.MultiReader(bytes.NewReader(header), rest)
	}
	cmd := exec.Command(program, "-nostdin", "-hide_banner", "-nostats", "-v", "level+info", "-protocol_whitelist", protocol, "-i", input,
		"-map", "0:a:0", "-c:a", "pcm_f32le", "-f", "wav", "pipe:1")
	var messages ffmpegLog
	cmd.Stdin = stdin
	cmd.Stderr = &messages
	cmd.WaitDelay = tail.Patience
	output, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return fmt.Errorf("%s: ffmpeg: %w", name, err)
	}
	wait := sync.OnceValue(cmd.Wait)
	stop := func() error {
		_, _ = cmd.Process.Kill(), wait()
		return nil
	}
	r.closers = append(r.closers, stop)
	failure := func() error {
		return unsupportedf("%s, which ffmpeg cannot decode: %s", name, strings.TrimPrefix(messages.lastError, input+": "))
	}
	decoded := &Reader{}
	if _, err := decoded.startWAV(bufio.NewReaderSize(output, bufferSize)); err != nil {
		_, _ = output.Close(), wait()
		return failure()
	}
	r.Format = Format{Container: name, Rate: decoded.Rate, Channels: decoded.Channels, Bits: 16, Frames: r.Frames}
	r.next = func() ([]float32, error) {
		err := decoded.decode()
		if errors.Is(err, io.EOF) {
			if wait() != nil || r.decoded == 0 && (messages.lastError != "" || r.Frames > 0) {
				return nil, failure()
			}
			if messages.lastError != "" {
				r.Warnings = append(r.Warnings, "ffmpeg: "+messages.lastError)
			}
			if r.Frames == 0 && messages.fallsShort(float64(r.decoded)/float64(r.Rate)) {
				r.Frames = int64(messages.seconds * float64(r.Rate))
			}
		}
		if err != nil {
			return nil, err
		}
		return decoded.pending, nil
	}
	return nil
}

// ffmpegLog reads ffmpeg's messages, each of which has its level in brackets.
type ffmpegLog struct {
	line      []byte
	lastError string
	seconds   float64 // the length that the input claims
	unsure    bool    // the length is a guess, or that of several streams
}

var (
	ffmpegError    = regexp.MustCompile(`\[(?:error|fatal|panic)\] (.*)`)
	ffmpegDuration = regexp.MustCompile(`^\[info\]   Duration: (\d+):(\d+):([\d.]+),`)
)

func (l *ffmpegLog) Write(p []byte) (int, error) {
	const maxLine = 4096
	for _, b := range p {
		if b == '\n' {
			l.read(strings.TrimSpace(string(l.line)))
			l.line = l.line[:0]
		} else if len(l.line) < maxLine {
			l.line = append(l.line, b)
		}
	}
	return len(p), nil
}

func (l *ffmpegLog) read(line string) {
	if match := ffmpegError.FindStringSubmatch(line); match != nil {
		l.lastError = match[1]
	}
	if match := ffmpegDuration.FindStringSubmatch(line); match != nil {
		length, _ := time.ParseDuration(match[1] + "h" + match[2] + "m" + match[3] + "s") // 0 is no claim
		l.seconds = length.Seconds()
	}
	if strings.Contains(line, "Estimating duration from bitrate") || strings.Contains(line, "Stream #0:1") {
		l.unsure = true
	}
}

// fallsShort reports whether so many seconds are clearly less than the input claims.
func (l *ffmpegLog) fallsShort(seconds float64) bool {
	const slack = 0.3 // seconds: a claim may count two frames of a codec's delay and padding, at 8 kHz
	return !l.unsure && seconds < l.seconds-slack
}
