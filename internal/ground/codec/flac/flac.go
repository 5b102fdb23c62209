// Package flac decodes and encodes the frames of FLAC (RFC 9639). The metadata before them is left
// to package audiofile.
package flac

import "sync"

// Stream is what STREAMINFO says of every frame.
type Stream struct{ Rate, Channels, Bits int }

// syncCode is the first 15 bits of a frame.
const syncCode = 0x7ffc

// The codes for how two channels are stored together. Lower codes are numbers of separate channels, less one.
const (
	leftSide  = 8
	sideRight = 9
	midSide   = 10
)

// The kinds of subframe. The order of the predictor is added to the last two, for LPC less one.
const (
	constantKind = 0
	verbatimKind = 1
	fixedKind    = 8
	lpcKind      = 32
)

// The values of a frame header's codes. 0 stands for the stream's, or for a value given apart.
var (
	rateCodes  = [16]int{0, 88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000}
	depthCodes = [8]int{0, 8, 12, -1, 16, 20, 24, 32}
)

func crc8(data []byte) (crc byte) {
	for _, b := range data {
		crc ^= b
		for range 8 {
			crc = crc<<1 ^ 7*(crc>>7)
		}
	}
	return crc
}

// crcTables[k] holds the CRC-16 of each byte followed by k zeros.
var crcTables = sync.OnceValue(func() *[8][256]uint16 {
	var tables [8][256]uint16
	for b := range 256 {
		crc := uint16(b) << 8
		for k := range tables {
			for range 8 {
				crc = crc<<1 ^ 0x8005*(crc>>15)
			}
			tables[k][b] = crc
		}
	}
	return &tables
})

func crc16(data []byte) (crc uint16) {
	t := crcTables()
	for ; len(data) >= 8; data = data[8:] {
		rest := t[5][data[2]] ^ t[4][data[3]] ^ t[3][data[4]] ^ t[2][data[5]] ^ t[1][data[6]] ^ t[0][data[7]]
		crc = t[7][byte(crc>>8)^data[0]] ^ t[6][byte(crc)^data[1]] ^ rest
	}
	for _, b := range data {
		crc = crc<<8 ^ t[0][byte(crc>>8)^b]
	}
	return crc
}
