package audiofile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"sync"

	"github.com/vts-speech/enhance/internal/tail"
)

// startFFmpeg decodes the file at path, or without one the header and the rest of the stream.
func (r *Reader) startFFmpeg(name, path string, header []byte, rest io.Reader) error {
	program, err := exec.LookPath("ffmpeg")
	if err != nil && name == unknownFormat {
		return errors.New("unrecognised format: not WAV, FLAC, MP3 or SPHERE, and there is no ffmpeg on the PATH to try")
	} else if err != nil {
		return fmt.Errorf("%s is not supported without ffmpeg on the PATH", name)
	}
	// The list of protocols keeps a playlist that poses as audio off the network.
	input, protocol := "file:"+path, "file"
	var stdin io.Reader
	if path == "" {
		input, protocol, stdin = "pipe:0", "pipe", io.MultiReader(bytes.NewReader(header), rest)
	}
	cmd := exec.Command(program, "-nostdin", "-v", "error", "-protocol_whitelist", protocol, "-i", input,
		"-map", "0:a:0", "-c:a", "pcm_f32le", "-f", "wav", "pipe:1")
	var messages tail.Buffer
	cmd.Stdin, cmd.Stderr, cmd.WaitDelay = stdin, &messages, tail.Patience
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
		return fmt.Errorf("%s, which ffmpeg cannot decode: %s", name, strings.TrimPrefix(messages.LastLine(), input+": "))
	}
	decoded := &Reader{}
	if _, err := decoded.startWAV(bufio.NewReaderSize(output, bufferSize)); err != nil {
		_, _ = output.Close(), wait()
		return failure()
	}
	r.Format = Format{Container: name, Rate: decoded.Rate, Channels: decoded.Channels, Bits: 16}
	r.next = func() ([]float32, error) {
		err := decoded.decode()
		if errors.Is(err, io.EOF) {
			if wait() != nil {
				return nil, failure()
			}
			if line := messages.LastLine(); line != "" {
				r.Warnings = append(r.Warnings, "ffmpeg: "+line)
			}
		}
		if err != nil {
			return nil, err
		}
		return decoded.pending, nil
	}
	return nil
}
