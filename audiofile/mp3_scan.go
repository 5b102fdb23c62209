package audiofile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/codec/mp3"
)

// mp3Scanner finds the frames among tags and damage.
type mp3Scanner struct {
	in  *bufio.Reader
	err error // of the source, but for its end

	last     mp3.Header // of the latest frame, or at the start of one that is borne out
	lastData []byte
	sizes    frameSizes
	gap      mp3Gap // since the latest frame
	found    int64  // frames
	bits     reservoir

	guessed bool // at the number of frames in a gap
	mended  int  // headers
	foreign int  // bytes that were neither frames, tags nor zeros
}

// mp3Frame is a whole frame, valid until the next is found.
type mp3Frame struct {
	mp3.Header
	data       []byte
	number     int64
	lostBefore int  // frames
	afterSeam  bool // nothing lies between it and the frame before, and yet it does not go on from that
	doubtful   bool // damage follows, which may start within it
}

const (
	// leastRun frames in a row tell a stream from bytes that only look like a header.
	leastRun = 3
	// startReach is how far, in bytes, the first run is looked for: past a few of the largest frames.
	startReach = 8 << 10
)

// newMP3Scanner takes the format from the first run of frames, since the very first header may be wrong.
func newMP3Scanner(in *bufio.Reader) *mp3Scanner {
	s := &mp3Scanner{in: in}
	s.last, _ = s.headerAt(0)
	for at := 0; at < startReach && !s.endsAt(at); at++ {
		h, ok := s.headerAt(at)
		if !ok || !s.runAt(at, h, leastRun) {
			continue
		}
		second, hasSecond := s.headerAt(at + h.Size)
		third, hasThird := s.headerAt(at + h.Size + second.Size)
		s.last = h
		if hasSecond && hasThird && second.SameSettings(third) { // they outvote the first
			s.last = second
		}
		break
	}
	return s
}

// peek returns up to n bytes from a place ahead, valid until the next call.
func (s *mp3Scanner) peek(at, n int) []byte {
	data, err := s.in.Peek(at + n)
	if err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	return data[min(at, len(data)):]
}

func (s *mp3Scanner) headerAt(at int) (mp3.Header, bool) {
	h, ok := mp3.ParseHeader(s.peek(at, mp3.HeaderSize))
	return h, ok && h.Size > 0
}

// endsAt reports whether the file ends just at a place ahead, or a tag starts there.
func (s *mp3Scanner) endsAt(at int) bool {
	return len(s.peek(0, at+1)) == at || s.tagAt(at) > 0
}

// tagAt is like tagSize, and is not taken in by three letters amid damage, which could claim the whole file.
func (s *mp3Scanner) tagAt(at int) int {
	const latestID3 = 4
	head := s.peek(at, tagHeadSize)
	size := tagSize(head)
	if size > 0 && bytes.HasPrefix(head, []byte("ID3")) && (head[3] > latestID3 || head[6]|head[7]|head[8]|head[9] > 127) {
		return 0
	}
	return size
}

// runAt reports whether so many frames of a format follow each other from a place ahead, or fewer up to an end.
func (s *mp3Scanner) runAt(at int, format mp3.Header, frames int) bool {
	for range frames {
		h, ok := s.headerAt(at)
		if !ok || !h.SameFormat(format) {
			return s.endsAt(at)
		}
		at += h.Size
	}
	return true
}

// next returns the next frame. Its format differs from the last one's only if a run of frames bears that out.
func (s *mp3Scanner) next() (mp3Frame, error) {
	for s.err == nil {
		if s.gap.size == 0 || s.gap.afterTag {
			if frame, found := s.inStep(); found {
				return frame, nil
			}
		}
		h, ok := s.headerAt(0)
		if ok && s.startsAgain(h) {
			return s.take(h), nil
		}
		if ok && s.gap.size == 0 && h.SameFormat(s.last) && len(s.peek(0, h.Size)) < h.Size && s.err == nil {
			return mp3Frame{}, io.ErrUnexpectedEOF
		}
		if len(s.peek(0, 1)) == 0 && s.err == nil {
			s.foreign += s.gap.size - s.gap.zeros
			return mp3Frame{}, io.EOF
		}
		s.skip()
	}
	return mp3Frame{}, s.err
}

// startsAgain reports whether a header that is out of step is a true one.
func (s *mp3Scanner) startsAgain(h mp3.Header) bool {
	if h.SameSettings(s.last) {
		return s.runAt(0, h, leastRun-1) // the settings are as much evidence as a frame
	}
	return s.runAt(0, h, leastRun) && (h.SameFormat(s.last) || !s.endsAt(h.Size))
}

// inStep takes the frame that is due here, if it is there.
func (s *mp3Scanner) inStep() (mp3Frame, bool) {
	h, ok := s.headerAt(0)
	ok = ok && h.SameFormat(s.last)
	followed := ok && s.runAt(h.Size, h, 1)
	if followed && s.sizes.keeps(h) && h.Checksum == s.last.Checksum {
		return s.take(h), true
	}
	if right, found := s.mend(h, followed); found {
		s.mended++
		return s.take(right), true
	}
	if followed || ok && s.isWhole(h) {
		doubtful := !followed && !slices.ContainsFunc(s.neighbours(h.Size), h.SameSettings)
		frame := s.take(h)
		frame.doubtful = doubtful
		return frame, true
	}
	return mp3Frame{}, false
}

// isWhole reports whether all of a frame is there before the next one, or the end.
func (s *mp3Scanner) isWhole(h mp3.Header) bool {
	for at := 1; at < h.Size; at++ {
		if inner, ok := s.headerAt(at); ok && inner.SameSettings(h) && s.runAt(at, h, leastRun-1) {
			return false
		}
	}
	return len(s.peek(0, h.Size)) == h.Size
}

// take consumes the frame that starts here, and ends the gap before it.
func (s *mp3Scanner) take(h mp3.Header) mp3Frame {
	data := s.peek(0, h.Size)
	lost := s.lostFrames(h, data)
	if lost == 0 {
		s.foreign += s.gap.size - s.gap.zeros
	}
	afterSeam := s.bits.follow(h, data) && s.gap == mp3Gap{}
	s.gap = mp3Gap{}
	s.found++
	s.last = h
	s.lastData = append(s.lastData[:0], data...)
	_, _ = s.in.Discard(len(data)) // it is in the buffer
	if _, describes := describedPart(h, s.lastData); describes {
		s.sizes, s.bits = frameSizes{}, reservoir{}
		afterSeam = false
	} else {
		s.sizes.add(h)
	}
	return mp3Frame{Header: h, data: s.lastData, number: s.found, lostBefore: lost, afterSeam: afterSeam}
}

// endedWhole reports whether nothing but tags and padding has followed the last frame. A file that was cut short seldom ends so.
func (s *mp3Scanner) endedWhole() bool {
	return s.err == nil && len(s.peek(0, 1)) == 0 && s.gap.size == s.gap.zeros && !s.endsInZeros()
}

// skip passes over a tag, or else over the bytes up to the next that may start a frame or a tag.
func (s *mp3Scanner) skip() {
	size := s.tagAt(0)
	s.gap.afterTag = size > 0
	if s.gap.size == 0 {
		h, ok := s.headerAt(0)
		s.gap.hasHeader = ok && h.SameSettings(s.last)
	}
	if size == 0 {
		data := s.peek(0, s.in.Buffered())
		size = min(1, len(data))
		for size < len(data) && !mayStartSomething(data[size]) {
			size++
		}
		s.gap.size += size
		s.gap.zeros += bytes.Count(data[:size], []byte{0})
	}
	if _, err := s.in.Discard(size); err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
}

// mayStartSomething reports whether a byte is the first of a header, or of "TAG", "ID3" or "APETAGEX".
func mayStartSomething(b byte) bool { return b == 0xff || b == 'T' || b == 'I' || b == 'A' }
