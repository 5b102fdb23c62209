package audiofile

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
)

const maxSphereHeader = 1 << 20

// startSphere reads a NIST SPHERE header, which it returns in case ffmpeg must see it.
func (r *Reader) startSphere(in *bufio.Reader) ([]byte, error) {
	start, _ := in.Peek(16)
	size, err := strconv.Atoi(strings.TrimSpace(string(start[len("NIST_1A"):])))
	if err != nil || size < 16 || size > maxSphereHeader {
		return nil, damagedf("broken SPHERE: bad header size")
	}
	header, err := io.ReadAll(io.LimitReader(in, int64(size)))
	if err != nil || len(header) < size {
		return nil, damagedf("broken SPHERE: the file ends inside its header")
	}
	fields := map[string]string{"channel_count": "1", "sample_n_bytes": "2", "sample_coding": "pcm", "sample_count": "0"}
	text, _, _ := strings.Cut(string(header), "end_head")
	for line := range strings.Lines(text) {
		if words := strings.Fields(line); len(words) >= 3 {
			fields[words[0]] = words[2]
		}
	}
	var numbers [4]int64
	for i, name := range []string{"sample_rate", "channel_count", "sample_n_bytes", "sample_count"} {
		v, err := strconv.ParseFloat(fields[name], 64)
		if err != nil || !(v >= 0 && v < 1<<40) {
			return nil, damagedf("broken SPHERE: %s is %q", name, fields[name])
		}
		numbers[i] = int64(v)
	}
	r.Format = Format{Container: "SPHERE", Rate: int(numbers[0]), Channels: int(numbers[1]), Bits: 8 * int(numbers[2])}
	r.Frames = numbers[3]
	r.claimMayCoverChannels = true
	switch coding := fields["sample_coding"]; coding {
	case "pcm":
	case "ulaw", "mu-law":
		r.Encoding, r.Bits = MuLaw, 8
	case "alaw":
		r.Encoding, r.Bits = ALaw, 8
	default:
		if strings.Contains(coding, "law") && strings.Contains(coding, "shorten") { // ffmpeg has Shorten only for PCM
			return nil, unsupportedf("SPHERE coded as %q is not supported: convert it with `sph2pipe -f wav IN OUT.wav`, "+
				"or name that command in a wav.scp and give --allow-pipes", coding)
		}
		return header, foreignError(fmt.Sprintf("SPHERE coded as %q", coding))
	}
	order := fields["sample_byte_format"]
	l := layout{signed8: true, bigEndian: strings.HasSuffix("3210", order)}
	if r.Bits > 8 && (len(order) < 2 || !l.bigEndian && !strings.HasPrefix("0123", order)) {
		return nil, unsupportedf("SPHERE with sample_byte_format %q is not supported", order)
	}
	bytes := numbers[3] * int64(r.Channels*r.Bits/8)
	if bytes == 0 {
		bytes = unknownSize
	}
	return nil, r.startPCM(in, l, bytes)
}
