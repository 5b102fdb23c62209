// Package npy writes the header of NumPy's file format.
package npy

import (
	"encoding/binary"
	"fmt"
	"strings"
)

// Magic starts every file.
const Magic = "\x93NUMPY"

// Header returns what stands before a matrix of little-endian float32. With byColumns, the values
// that follow are a column after a column.
func Header(rows, columns int, byColumns bool) []byte {
	const preamble, alignment = len(Magic) + 4, 64
	order := "False"
	if byColumns {
		order = "True"
	}
	text := fmt.Sprintf("{'descr': '<f4', 'fortran_order': %s, 'shape': (%d, %d), }", order, rows, columns)
	text += strings.Repeat(" ", alignment-1-(len(text)+preamble)%alignment) + "\n"
	header := binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(text)))
	return append(header, text...)
}
