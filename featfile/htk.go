package featfile

import (
	"bufio"
	"fmt"
	"slices"
	"strings"
)

const (
	htkHeaderSize = 12
	htkCompressed = 0o2000
	htkChecksum   = 0o10000
	// htkQualifiers holds the letter for each bit of a kind, from bit 6 up.
	htkQualifiers = "ENDACZK0VT"
)

var htkBases = []string{"WAVEFORM", "LPC", "LPREFC", "LPCEPSTRA", "LPDELCEP", "IREFC", "MFCC", "FBANK", "MELSPEC", "USER", "DISCRETE", "PLP"}

func parseKind(name string) (uint16, error) {
	parts := strings.Split(name, "_")
	if name == "" {
		parts[0] = "USER"
	}
	kind := slices.Index(htkBases, parts[0])
	for _, qualifier := range parts[1:] {
		bit := strings.Index(htkQualifiers, qualifier)
		if len(qualifier) != 1 || bit < 0 {
			kind = -1
			break
		}
		kind |= 64 << bit
	}
	if kind < 0 || kind&(htkCompressed|htkChecksum) != 0 {
		return 0, fmt.Errorf("bad parameter kind %q", name)
	}
	return uint16(kind), nil
}

// htkSize returns the size of the file that has this header, or −1 if it is no header of features.
func htkSize(header []byte) int64 {
	kind := be.Uint16(header[10:])
	width := int64(be.Uint16(header[8:]))
	if base := int(kind & 63); base == 0 || base == 5 || base == 10 || base >= len(htkBases) || width == 0 || width%2 != 0 {
		return -1
	}
	return htkHeaderSize + int64(be.Uint32(header))*width + 2*int64(kind/htkChecksum&1)
}

func readHTK(in *bufio.Reader) (*Matrix, error) {
	header, err := readBytes(in, htkHeaderSize)
	if err != nil {
		return nil, err
	}
	frames := int64(be.Uint32(header))
	width := int64(be.Uint16(header[8:]))
	kind := be.Uint16(header[10:])
	compressed := kind&htkCompressed != 0
	if htkSize(header) < 0 || !compressed && width%4 != 0 {
		return nil, fmt.Errorf("not HTK features: parameter kind %#o with %d bytes a frame", kind, width)
	}
	if compressed { // two vectors of floats, counted as four frames, come before 16-bit values
		frames, width = frames-4, 2*width
	}
	m, err := newMatrix(frames, width/4)
	if err != nil {
		return nil, err
	}
	m.Kind = htkBases[kind&63]
	m.Period = float64(be.Uint32(header[4:])) / 1e7
	for _, qualifier := range "0ENDATZV" {
		if kind&(64<<strings.IndexRune(htkQualifiers, qualifier)) != 0 {
			m.Kind += "_" + string(qualifier)
		}
	}
	if !compressed {
		return m, m.fill(in, 4, be)
	}
	data, err := readBytes(in, (frames+4)*width/2)
	if err != nil {
		return nil, err
	}
	scale := floats(data[:8*m.Dim], 4, be)
	for i := range m.Frames * m.Dim {
		m.Data = append(m.Data, (float32(int16(be.Uint16(data[8*m.Dim+2*i:])))+scale[m.Dim+i%m.Dim])/scale[i%m.Dim])
	}
	return m, nil
}
