// Package bitstream reads and writes bits, the most significant first, a machine word at a time.
package bitstream

import "encoding/binary"

// WordBits is how many of the bits that [Reader.Peek] returns are always the stream's.
const WordBits = 57

// Reader reads bits from a slice. Past its end there are zeros, so a parser need only ask
// [Reader.Overrun] when it has finished.
type Reader struct {
	Data []byte
	At   int // in bits
}

// Peek returns the next bits at the top of a word.
func (r *Reader) Peek() uint64 {
	rest := r.Data[min(r.At>>3, len(r.Data)):]
	if len(rest) >= 8 {
		return binary.BigEndian.Uint64(rest) << (r.At & 7)
	}
	var padded [8]byte
	copy(padded[:], rest)
	return binary.BigEndian.Uint64(padded[:]) << (r.At & 7)
}

// Uint takes n ≤ 31 bits.
func (r *Reader) Uint(n int) int {
	word := r.Peek()
	r.At += n
	return int(word >> uint(64-n))
}

// Int takes n ≤ WordBits bits in two's complement.
func (r *Reader) Int(n int) int64 {
	if n == 0 {
		return 0
	}
	word := r.Peek()
	r.At += n
	return int64(word) >> uint(64-n)
}

// Flag takes one bit.
func (r *Reader) Flag() bool { return r.Uint(1) == 1 }

// Overrun reports whether more was taken than there is.
func (r *Reader) Overrun() bool { return r.At > 8*len(r.Data) }

// Writer appends bits to a slice.
type Writer struct {
	Data    []byte
	pending uint64
	count   uint // of the pending bits: under 32
}

// Put adds a value that fits in n ≤ 32 bits.
func (w *Writer) Put(value uint32, n uint) {
	w.pending = w.pending<<(n&63) | uint64(value)
	w.count += n
	if w.count >= 32 {
		w.count -= 32
		w.Data = binary.BigEndian.AppendUint32(w.Data, uint32(w.pending>>(w.count&63)))
	}
}

// PutInt adds the n ≤ 32 low bits of a signed value.
func (w *Writer) PutInt(value int32, n uint) { w.Put(uint32(value)&(1<<n-1), n) }

// Align fills the last byte with zeros, and brings Data up to date.
func (w *Writer) Align() {
	w.Put(0, -w.count&7)
	for w.count > 0 {
		w.count -= 8
		w.Data = append(w.Data, byte(w.pending>>w.count))
	}
}
