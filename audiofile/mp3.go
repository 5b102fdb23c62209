package audiofile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/hajimehoshi/go-mp3"
)

func (r *Reader) startMP3(in *bufio.Reader) error {
	head, _ := in.Peek(256)
	frameSize := 576
	switch head[1] >> 3 & 3 {
	case 3:
		frameSize = 1152
	case 0:
		return foreignError("MP3 below 16 kHz (MPEG 2.5)")
	}
	r.Format = Format{Container: "MP3", Channels: 2, Bits: 16}
	if head[3]>>6 == 3 {
		r.Channels = 1
	}
	skip, frames := gapless(head, frameSize)
	decoder, err := mp3.NewDecoder(in)
	if err != nil {
		return fmt.Errorf("broken MP3: %v", err) //nolint:errorlint // an EOF here is no end of samples
	}
	r.Rate, r.Frames = decoder.SampleRate(), frames
	if frames == 0 {
		frames = math.MaxInt64
	}
	data, samples := make([]byte, 4*frameSize), make([]float32, 2*frameSize)
	r.next = func() ([]float32, error) {
		if r.decoded >= frames {
			return nil, io.EOF
		}
		n, err := decoder.Read(data) // always 16-bit stereo
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, fmt.Errorf("broken MP3: %w", err)
		}
		n /= 4
		layout{}.decode(samples[:2*n], data, PCM, 2)
		for i := 0; r.Channels == 1 && i < n; i++ {
			samples[i] = samples[2*i]
		}
		from := min(skip, n)
		skip -= from
		count := int(min(int64(n-from), frames-r.decoded))
		return samples[from*r.Channels:][:count*r.Channels], err
	}
	return nil
}

// gapless reads the Xing and LAME tags of a first frame: how many decoded samples come before the
// recording, and how many it has (0 if unknown).
func gapless(head []byte, frameSize int) (skip int, frames int64) {
	const decoderDelay = 529
	start := head[:min(len(head), 42)]
	at := max(bytes.Index(start, []byte("Xing")), bytes.Index(start, []byte("Info")))
	if at < 0 || len(head) < at+144 {
		return 0, 0
	}
	flags, tag := head[at+7], head[at+8:]
	if flags&1 != 0 {
		frames = int64(binary.BigEndian.Uint32(tag)) * int64(frameSize)
	}
	for bit, size := range []int{4, 4, 100, 4} {
		if flags>>bit&1 != 0 {
			tag = tag[size:]
		}
	}
	if encoder := string(tag[:3]); encoder != "LAM" && encoder != "Lav" {
		return frameSize, frames
	}
	both := int(binary.BigEndian.Uint32(tag[20:]))
	delay, padding := both>>12&0xfff, both&0xfff
	return frameSize + delay + decoderDelay, max(0, frames-int64(delay+max(padding, decoderDelay)))
}
