package audiofile

import (
	"bufio"
	"encoding/binary"
	"fmt"

	"github.com/vts-speech/enhance/internal/ground/codec/mp3"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// mp3Reader decodes the frames that its scanner finds, and puts silence in place of lost ones. Files
// that were joined with cat are read as parts, each without its own delay and padding.
type mp3Reader struct {
	*Reader
	scanner *mp3Scanner
	decoder *mp3.Decoder
	part    mp3Part
	cuts    mp3Cuts  // nil until they are needed
	ahead   mp3Frame // found, and not yet decoded
	loudest float32  // mean square of a recent frame

	silenced    int   // frames
	firstSilent int64 // sample
}

// mp3Part is what is left of the stretch that a Xing or VBRI frame describes.
type mp3Part struct {
	skip    int   // samples that come before the recording
	frames  int   // of MP3; 0 if unknown
	keep    int64 // samples of the recording in them
	counted bool  // the description gave the number of frames
}

func (r *Reader) startMP3(in *bufio.Reader) error {
	scanner := newMP3Scanner(in)
	h := scanner.last
	if h.Size == 0 {
		return foreignError("MP3 of a free bit rate")
	}
	r.Format = Format{Container: "MP3", Rate: h.Rate, Channels: h.Channels, Bits: 16}
	m := &mp3Reader{Reader: r, scanner: scanner, decoder: &mp3.Decoder{}}
	r.next = m.frame
	first, found := scanner.inStep()
	if found && !m.startPart(first.Header, first.data) {
		m.ahead = first
	}
	return nil
}

func (m *mp3Reader) frame() ([]float32, error) {
	if m.ahead.data == nil {
		return nil, m.findFrame()
	}
	h := m.ahead.Header
	if m.ahead.lostBefore > 0 {
		m.ahead.lostBefore--
		m.countSilence()
		return m.part.trim(m.decoder.Lose(h), h.Channels), nil
	}
	samples, err := m.decoder.Decode(h, m.ahead.data)
	if m.isBurst(samples) {
		clear(samples)
		m.decoder = &mp3.Decoder{} // half of the burst is still in the old one
		m.countSilence()
	} else if err != nil {
		m.countSilence()
	}
	m.ahead = mp3Frame{}
	return m.part.trim(samples, h.Channels), nil
}

// isBurst reports whether a frame has come out as the loud noise that damaged data gives.
func (m *mp3Reader) isBurst(samples []float32) bool {
	const (
		impossible = 4    // mean square: 6 dB over a square wave at full scale
		suspect    = 0.02 // −17 dB, above speech at its usual level
		leap       = 4    // 6 dB over the loudest of late
		fade       = 0.95 // a frame, so that "of late" is about a second
	)
	power := vec.Dot(samples, samples) / float32(len(samples))
	if !(power < impossible) || m.ahead.doubtful && power > max(suspect, leap*m.loudest) {
		return true
	}
	m.loudest = max(fade*m.loudest, power)
	return false
}

// findFrame sets the frame ahead, unless the next one only describes a part.
func (m *mp3Reader) findFrame() error {
	complete := m.part.counted && m.part.frames == 0
	frame, err := m.scanner.next()
	if err != nil {
		m.warn(complete)
		if m.scanner.endedWhole() {
			m.warnOfMissingFrames()
		}
		return err
	}
	if frame.Rate != m.Rate || frame.Channels != m.Channels {
		return unsupportedf("after %d samples, the MP3 changes from %d Hz in %d channels to %d Hz in %d: split it there",
			m.decoded, m.Rate, m.Channels, frame.Rate, frame.Channels)
	}
	frame.lostBefore += m.cutBefore(frame)
	if complete { // nothing is missing between parts
		frame.lostBefore = 0
		m.part.counted = false
	}
	if !m.startPart(frame.Header, frame.data) {
		m.ahead = frame
	}
	return nil
}

func (m *mp3Reader) countSilence() {
	if m.silenced == 0 {
		m.firstSilent = m.decoded
	}
	m.silenced++
}

// warn lists the damage, at the end of the file. A complete one has all the frames that it claims.
func (m *mp3Reader) warn(complete bool) {
	add := func(format string, args ...any) { m.Warnings = append(m.Warnings, fmt.Sprintf(format, args...)) }
	seconds := func(samples int64) float64 { return float64(samples) / float64(m.Rate) }
	s := m.scanner
	if s.mended > 0 {
		add("a wrong bit was put right in the header of %d of the MP3 frames", s.mended)
	}
	if m.silenced > 0 {
		doubt := ""
		if s.guessed {
			doubt = "; that length is an estimate, so later times may be off"
		}
		add("silence stands for %.2f s of damaged MP3 frames, the first at %.2f s%s",
			seconds(int64(m.silenced)*int64(s.last.Samples())), seconds(m.firstSilent), doubt)
	}
	if s.foreign > 0 {
		add("%d bytes are not MP3 frames, and were passed over", s.foreign)
	}
	if s.endsInZeros() && !complete {
		add("the file has %d bytes of zeros after %.2f s, as a download has that did not finish", s.gap.zeros, seconds(m.decoded))
	}
}

func (m *mp3Reader) warnOfMissingFrames() {
	if m.part.frames > 0 {
		m.Warnings = append(m.Warnings, fmt.Sprintf("%d of its MP3 frames are missing: unless they were the last, later times may be off", m.part.frames))
	}
}

// startPart reports whether a frame is a description of those that follow, and takes it up.
func (m *mp3Reader) startPart(h mp3.Header, frame []byte) bool {
	part, found := describedPart(h, frame)
	if found {
		m.warnOfMissingFrames()
		m.part, m.decoder = part, &mp3.Decoder{}
		m.Frames = m.decoded + max(m.Frames-m.decoded, 0) + part.keep
	}
	return found
}

// describedPart reads Fraunhofer's VBRI tag, or the Xing tag and LAME's after it.
func describedPart(h mp3.Header, frame []byte) (part mp3Part, found bool) {
	const (
		decoderDelay = 529
		vbriStart    = 36
		lameSize     = 24
	)
	be := binary.BigEndian
	if len(frame) >= vbriStart+4 && string(frame[vbriStart:][:4]) == "VBRI" {
		return part, true
	}
	tag := frame[min(mp3.HeaderSize+h.SideSize(), len(frame)):]
	if len(tag) < 12 || string(tag[:4]) != "Xing" && string(tag[:4]) != "Info" {
		return part, false
	}
	flags, fields := tag[7], tag[8:]
	if flags&1 != 0 {
		part.frames = int(be.Uint32(fields))
		part.counted = part.frames > 0
		part.keep = int64(part.frames) * int64(h.Samples())
	}
	for bit, size := range []int{4, 4, 100, 4} { // frames, bytes, a table for seeking, quality
		if flags>>bit&1 != 0 {
			fields = fields[min(size, len(fields)):]
		}
	}
	if len(fields) >= lameSize && (string(fields[:3]) == "LAM" || string(fields[:3]) == "Lav") {
		both := int(be.Uint32(fields[20:]) & 0xffffff)
		delay, padding := both>>12, both&0xfff
		part.skip = delay + decoderDelay
		part.keep = max(0, part.keep-int64(delay+max(padding, decoderDelay)))
	}
	return part, true
}

// trim returns what belongs to the recording of a frame's samples. Frames past the part's last all do.
func (p *mp3Part) trim(samples []float32, channels int) []float32 {
	skipped := min(p.skip, len(samples)/channels)
	p.skip -= skipped
	samples = samples[skipped*channels:]
	if p.frames <= 0 {
		return samples
	}
	kept := min(p.keep, int64(len(samples)/channels))
	p.keep -= kept
	p.frames--
	return samples[:int(kept)*channels]
}
