package audiofile

import (
	"bufio"
	"bytes"
	"math"

	"github.com/vts-speech/enhance/internal/ground/codec/mp3"
)

// mp3Gap is the bytes between two frames, without the tags among them.
type mp3Gap struct {
	size, zeros int
	hasHeader   bool // it starts as a frame does, and so is one that lost some of its bytes
	afterTag    bool // it ends with a tag
}

// frameSizes describes the frames of a part so far.
type frameSizes struct {
	count, total int64
	kilobits     int // of the latest
	varies       bool
}

func (f *frameSizes) add(h mp3.Header) {
	f.varies = f.varies || f.count > 0 && h.Kilobits != f.kilobits
	f.kilobits = h.Kilobits
	f.count++
	f.total += int64(h.Size)
}

// keeps reports whether the bit rate is constant, and a header has it.
func (f *frameSizes) keeps(h mp3.Header) bool {
	const leastFrames = 4 // a varying bit rate may start with a few alike
	return f.count >= leastFrames && !f.varies && h.Kilobits == f.kilobits
}

// startsWithWrongBit reports whether a file would start with an MP3 frame, but for one bit.
func startsWithWrongBit(in *bufio.Reader) bool {
	s := &mp3Scanner{in: in}
	for _, h := range s.neighbours(0) {
		next, ok := s.headerAt(h.Size)
		if ok && next.SameFormat(h) && s.runAt(h.Size, h, leastRun) {
			return true
		}
	}
	return false
}

// neighbours returns the valid headers that differ by one bit from the bytes at a place ahead.
func (s *mp3Scanner) neighbours(at int) (headers []mp3.Header) {
	var head [mp3.HeaderSize]byte
	copy(head[:], s.peek(at, mp3.HeaderSize))
	for bit := range 8 * len(head) {
		flipped := head
		flipped[bit/8] ^= 1 << (bit % 8)
		if h, ok := mp3.ParseHeader(flipped[:]); ok && h.Size > 0 {
			headers = append(headers, h)
		}
	}
	return headers
}

// mend returns the header that the frame here must have had, if one bit of it is wrong. The header as
// it was read may even be followed by a frame: a doubled bit rate ends just where the next but one starts.
func (s *mp3Scanner) mend(read mp3.Header, followed bool) (right mp3.Header, found bool) {
	describes := false
	if followed {
		_, describes = describedPart(read, s.peek(0, read.Size))
	}
	for _, h := range s.neighbours(0) {
		switch {
		case !h.SameFormat(s.last), found && h.Size >= right.Size:
		case s.sizes.keeps(read) && h.Kilobits != read.Kilobits:
		case followed && h.Size >= read.Size && (describes || !s.restoresChecksum(h, read)): // a description has settings of its own
		case s.leadsOn(h) && !s.swallows(h, read):
			right, found = h, true
		}
	}
	return right, found
}

func (s *mp3Scanner) restoresChecksum(h, read mp3.Header) bool {
	return h.Checksum != read.Checksum && h.Checksum == s.last.Checksum
}

// leadsOn reports whether a frame with this header would end where the stream goes on, or ends.
func (s *mp3Scanner) leadsOn(h mp3.Header) bool {
	next, ok := s.headerAt(h.Size)
	if !ok {
		return h.SameSettings(s.last) && s.endsAt(h.Size)
	}
	_, describes := describedPart(h, s.peek(0, h.Size))
	return (describes || next.SameSettings(h)) && s.runAt(h.Size, h, leastRun-1)
}

// swallows reports whether a longer header fits only by taking in later frames, of which the first is the damaged one.
// The reservoir tells: the frame after a true one takes what that leaves, or else all that it may.
func (s *mp3Scanner) swallows(longer, read mp3.Header) bool {
	if s.sizes.keeps(longer) || !read.SameSettings(longer) || read.Size == 0 || longer.Size <= read.Size || longer.Kilobits == read.Kilobits {
		return false
	}
	_, leavesAsRead, _ := mp3.Reservoir(read, s.peek(0, read.Size))
	next, ok := s.headerAt(longer.Size)
	if !ok {
		return leavesAsRead >= 0
	}
	takes, _, _ := mp3.Reservoir(next, s.peek(longer.Size, next.Size))
	if _, describes := describedPart(read, s.peek(0, read.Size)); describes {
		return takes > 0 // a part's first frame has nothing to take
	}
	return leavesAsRead >= 0 && takes != leavesAsRead+longer.Size-read.Size
}

// lostFrames returns how many frames the gap before a frame stands for. Bytes that were put in stand for none.
func (s *mp3Scanner) lostFrames(h mp3.Header, data []byte) int {
	if s.gap.size == 0 || s.gap.afterTag {
		return 0
	}
	varies := s.sizes.varies || h.Kilobits != s.last.Kilobits
	meanSize := h.MeanSize()
	if varies && s.sizes.count > 0 {
		meanSize = float64(s.sizes.total) / float64(s.sizes.count)
	}
	frames := math.Round(float64(s.gap.size) / meanSize)
	if !varies && frames > 0 && math.Abs(float64(s.gap.size)-frames*meanSize) < 1 { // padding keeps a run within a byte of its mean length
		return int(frames)
	}
	takes, _, _ := mp3.Reservoir(h, data)
	_, left, _ := mp3.Reservoir(s.last, s.lastData)
	switch {
	case varies && h.AllowsSize(s.gap.size):
		s.guessed = true // a few small frames are often as long as one large one
		return 1
	case !s.gap.hasHeader && (takes == left || !varies && takes < left):
		return 0
	case !s.gap.hasHeader && s.gap.size < h.SideSize():
		return 0
	}
	s.guessed = true
	return max(int(frames), 1)
}

// endsInZeros reports whether the zeros after the last frame stand where more frames should be.
func (s *mp3Scanner) endsInZeros() bool {
	const mostPadding = 4 << 10 // files are padded to a disk's block at most
	cutInFrame := bytes.HasSuffix(s.lastData, make([]byte, mp3.HeaderSize))
	mostlyZeros := 2*s.gap.zeros > s.gap.size
	return mostlyZeros && (s.gap.zeros > mostPadding || cutInFrame && s.gap.zeros >= s.last.Size)
}
