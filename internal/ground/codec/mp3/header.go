// Package mp3 decodes the frames of MPEG-1, MPEG-2 and MPEG-2.5 layer III (ISO/IEC 11172-3 and 13818-3).
// Finding the frames among tags is left to package audiofile.
package mp3

import "encoding/binary"

// HeaderSize is the length of a frame's header in bytes.
const HeaderSize = 4

// Header is the start of a frame.
type Header struct {
	Rate     int // Hz
	Channels int
	Size     int // of the whole frame in bytes; 0 in a stream of free bit rate
	Kilobits int // a second
	Checksum bool

	settings           uint32 // the bits that an encoder keeps from frame to frame
	lowRate            bool   // MPEG-2 or 2.5, with one granule in a frame
	midSide, intensity bool
}

var (
	highRateKilobits = [15]int{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320}
	lowRateKilobits  = [15]int{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160}
)

// ParseHeader reads the header that data starts with, if it is one of layer III.
func ParseHeader(data []byte) (h Header, ok bool) {
	const (
		reservedVersion, mpeg1 = 1, 3
		jointStereo, mono      = 1, 3
		varyingBits            = 0xf330 // the bit rate, padding, the private bit and the kind of joint stereo
	)
	if len(data) < HeaderSize || data[0] != 0xff || data[1]&0xe6 != 0xe2 {
		return h, false
	}
	version := data[1] >> 3 & 3
	bitRate := data[2] >> 4
	rate := data[2] >> 2 & 3
	if version == reservedVersion || bitRate == 15 || rate == 3 {
		return h, false
	}
	h.Rate = [3]int{44100, 48000, 32000}[rate] / [4]int{4, 0, 2, 1}[version]
	h.lowRate = version != mpeg1
	h.Checksum = data[1]&1 == 0
	h.settings = binary.BigEndian.Uint32(data) &^ varyingBits
	mode := data[3] >> 6
	h.Channels = 2
	if mode == mono {
		h.Channels = 1
	}
	h.midSide = mode == jointStereo && data[3]&0x20 != 0
	h.intensity = mode == jointStereo && data[3]&0x10 != 0
	h.Kilobits = h.bitRates()[bitRate]
	if h.Kilobits > 0 {
		padding := int(data[2] >> 1 & 1)
		h.Size = int(h.sizeAt(h.Kilobits)) + padding
	}
	return h, true
}

func (h Header) bitRates() *[15]int {
	if h.lowRate {
		return &lowRateKilobits
	}
	return &highRateKilobits
}

func (h Header) sizeAt(kilobits int) float64 {
	return float64(h.Samples()/8*kilobits*1000) / float64(h.Rate)
}

// MeanSize returns the length in bytes that padding gives frames of this bit rate in the long run.
func (h Header) MeanSize() float64 { return h.sizeAt(h.Kilobits) }

// AllowsSize reports whether a frame of the same stream can be so many bytes long.
func (h Header) AllowsSize(size int) bool {
	for _, kilobits := range h.bitRates()[1:] {
		if padding := size - int(h.sizeAt(kilobits)); padding == 0 || padding == 1 {
			return true
		}
	}
	return false
}

// SameFormat reports whether two frames have the same rate and number of channels.
func (h Header) SameFormat(other Header) bool {
	return h.Rate == other.Rate && h.Channels == other.Channels
}

// SameSettings reports whether two frames agree in all that an encoder keeps throughout a stream.
func (h Header) SameSettings(other Header) bool { return h.settings == other.settings }

func (h Header) granules() int {
	if h.lowRate {
		return 1
	}
	return 2
}

// Samples returns how many samples of each channel the frame holds.
func (h Header) Samples() int { return h.granules() * lines }

// SideSize returns the length of the side information in bytes.
func (h Header) SideSize() int {
	if h.lowRate {
		return [...]int{1: 9, 2: 17}[h.Channels]
	}
	return [...]int{1: 17, 2: 32}[h.Channels]
}

// sideStart returns the place of the side information in the frame.
func (h Header) sideStart() int {
	if h.Checksum {
		return HeaderSize + 2
	}
	return HeaderSize
}
