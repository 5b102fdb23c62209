package flac

import (
	"math/bits"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/codec/bitstream"
)

// BlockSize is the number of samples of each channel in every frame but the last.
const BlockSize = 4096

// blockSizeCode stands for BlockSize in a header, and oddSizeCode for a size in 16 bits.
const blockSizeCode, oddSizeCode = 12, 7

// Encoder encodes the frames of a stream of at most 24 bits.
type Encoder struct {
	Stream
	frames    uint64
	out       bitstream.Writer
	channels  [8][]int64
	mid, side []int64
	designer  designer
	folded    []uint64
}

// Encode returns the frame of 1 to BlockSize interleaved samples of each channel, valid until the next call.
func (e *Encoder) Encode(samples []int32) []byte {
	for c := range e.Channels {
		e.channels[c] = e.channels[c][:0]
		for i := c; i < len(samples); i += e.Channels {
			e.channels[c] = append(e.channels[c], int64(samples[i]))
		}
	}
	coupling := e.Channels - 1
	stored := e.channels[:e.Channels]
	if e.Channels == 2 {
		coupling, stored = e.couple(stored[0], stored[1])
	}
	e.out.Data = e.out.Data[:0]
	e.writeHeader(len(stored[0]), coupling)
	for c, x := range stored {
		depth := uint(e.Bits)
		if c == sideChannel(coupling) {
			depth++
		}
		e.writeSubframe(x, depth)
	}
	e.out.Align()
	e.out.Put(uint32(crc16(e.out.Data)), 16)
	e.out.Align()
	return e.out.Data
}

// couple chooses the way to store two channels in which they are smoothest.
func (e *Encoder) couple(left, right []int64) (coupling int, stored [][]int64) {
	e.mid, e.side = e.mid[:0], e.side[:0]
	for i := range left {
		e.mid = append(e.mid, (left[i]+right[i])>>1)
		e.side = append(e.side, left[i]-right[i])
	}
	l := roughness(left)
	r := roughness(right)
	m := roughness(e.mid)
	s := roughness(e.side)
	switch min(l*r, l*s, s*r, m*s) {
	case l * r:
		return 1, [][]int64{left, right}
	case l * s:
		return leftSide, [][]int64{left, e.side}
	case s * r:
		return sideRight, [][]int64{e.side, right}
	}
	return midSide, [][]int64{e.mid, e.side}
}

// roughness sums the second differences. The size of a channel goes as its logarithm.
func roughness(x []int64) float64 {
	sum := uint64(1)
	for i := 2; i < len(x); i++ {
		sum += fold(x[i] - 2*x[i-1] + x[i-2])
	}
	return float64(sum)
}

func (e *Encoder) writeHeader(length, coupling int) {
	lengthCode := uint32(oddSizeCode)
	if length == BlockSize {
		lengthCode = blockSizeCode
	}
	e.out.Put(syncCode<<1, 16)
	e.out.Put(lengthCode, 4)
	e.out.Put(uint32(max(slices.Index(rateCodes[:], e.Rate), 0)), 4)
	e.out.Put(uint32(coupling), 4)
	e.out.Put(uint32(max(slices.Index(depthCodes[:], e.Bits), 0))<<1, 4)
	e.writeNumber(e.frames)
	e.frames++
	if lengthCode == oddSizeCode {
		e.out.Put(uint32(length-1), 16)
	}
	e.out.Align()
	e.out.Put(uint32(crc8(e.out.Data)), 8)
}

// writeNumber codes a number as UTF-8 would.
func (e *Encoder) writeNumber(n uint64) {
	if n < 0x80 {
		e.out.Put(uint32(n), 8)
		return
	}
	more := (bits.Len64(n) - 2) / 5 // bytes of six bits
	e.out.Put(0xff80>>more&0xff|uint32(n>>(6*more)), 8)
	for i := more - 1; i >= 0; i-- {
		e.out.Put(0x80|uint32(n>>(6*i)&63), 8)
	}
}

func (e *Encoder) writeSubframe(x []int64, depth uint) {
	var used, changed int64
	for _, v := range x {
		used |= v
		changed |= v ^ x[0]
	}
	if changed == 0 {
		e.writeKind(constantKind, 0)
		e.writePlain(x[:1], depth)
		return
	}
	wasted := uint(bits.TrailingZeros64(uint64(used)))
	for i := 0; wasted > 0 && i < len(x); i++ {
		x[i] >>= wasted
	}
	depth -= wasted
	p := e.designer.design(x, depth)
	e.folded = p.residuals(e.folded, x)
	coding := chooseRice(e.folded, p.order)
	if coding.bits+uint64(p.order)*uint64(depth+weightBits) >= uint64(len(x))*uint64(depth) {
		e.writeKind(verbatimKind, wasted)
		e.writePlain(x, depth)
		return
	}
	if p.order == 0 {
		e.writeKind(fixedKind, wasted)
	} else {
		e.writeKind(lpcKind+p.order-1, wasted)
		e.writePlain(x[:p.order], depth)
		e.out.Put(weightBits-1, 4)
		e.out.Put(uint32(p.shift), 5)
		e.writePlain(p.weights[:p.order], weightBits)
	}
	coding.write(&e.out, e.folded, p.order)
}

func (e *Encoder) writeKind(kind int, wasted uint) {
	e.out.Put(uint32(kind), 7)
	if wasted == 0 {
		e.out.Put(0, 1)
		return
	}
	e.out.Put(1, 1)
	e.out.Put(1, wasted)
}

func (e *Encoder) writePlain(x []int64, depth uint) {
	for _, v := range x {
		e.out.PutInt(int32(v), depth)
	}
}
