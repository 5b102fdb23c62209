// Package mp3 decodes the frames of MPEG-1, MPEG-2 and MPEG-2.5 layer III (ISO/IEC 11172-3 and 13818-3).
// Finding the frames among tags is left to package audiofile.
package mp3

// HeaderSize is the length of a frame's header in bytes.
const HeaderSize = 4

// Header is the start of a frame.
type Header struct {
	Rate     int // Hz
	Channels int
	Size     int // of the whole frame in bytes; 0 in a stream of free bit rate

	lowRate            bool // MPEG-2 or 2.5, with one granule in a frame
	checksum           bool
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
	h.checksum = data[1]&1 == 0
	mode := data[3] >> 6
	h.Channels = 2
	if mode == mono {
		h.Channels = 1
	}
	h.midSide = mode == jointStereo && data[3]&0x20 != 0
	h.intensity = mode == jointStereo && data[3]&0x10 != 0
	kilobits := highRateKilobits[bitRate]
	if h.lowRate {
		kilobits = lowRateKilobits[bitRate]
	}
	if kilobits > 0 {
		padding := int(data[2] >> 1 & 1)
		h.Size = h.Samples()/8*kilobits*1000/h.Rate + padding
	}
	return h, true
}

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
