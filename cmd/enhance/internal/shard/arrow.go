package shard

import (
	"encoding/binary"
	"math"
	"slices"
)

// Arrow stores a schema as a message: a mark, a length, and a FlatBuffer. These are the numbers of the
// fields that lead to its metadata, in Arrow's Message.fbs and Schema.fbs.
const (
	messageHeader  = 2
	schemaMetadata = 2
	pairKey        = 0
	pairValue      = 1
)

const (
	arrowMark      = 0xFFFFFFFF // which Arrow before 0.15 did not write
	arrowAlignment = 8
	wordSize       = 4
	// nowhere is the place of a field that is absent. Like all places outside a buffer, it reads as zeros.
	nowhere = math.MaxInt32
)

// flatBuffer is read by places, which count bytes from its start.
type flatBuffer []byte

func (b flatBuffer) bytes(at, size int64) []byte {
	if at < 0 || at+size > int64(len(b)) {
		return nil
	}
	return b[at : at+size]
}

func (b flatBuffer) number(at, size int64) int64 {
	var word [wordSize]byte
	copy(word[:], b.bytes(at, size))
	return int64(binary.LittleEndian.Uint32(word[:]))
}

// target returns where an offset leads.
func (b flatBuffer) target(at int64) int64 { return at + b.number(at, wordSize) }

// field returns the place of a table's field, from the list of 16-bit offsets that follows two sizes.
func (b flatBuffer) field(table, number int64) int64 {
	const short = 2
	list := table - int64(int32(b.number(table, wordSize)))
	entry := (2 + number) * short
	offset := b.number(list+entry, short)
	if entry >= b.number(list, short) || offset == 0 {
		return nowhere
	}
	return table + offset
}

// text returns the string that an offset leads to.
func (b flatBuffer) text(at int64) []byte {
	start := b.target(at)
	return b.bytes(start+wordSize, b.number(start, wordSize))
}

// findValue returns the place of the offset to a key's value, in a schema's metadata.
func (b flatBuffer) findValue(key string) (at int64, found bool) {
	schema := b.target(b.field(b.target(0), messageHeader))
	pairs := b.target(b.field(schema, schemaMetadata))
	for i := range min(b.number(pairs, wordSize), int64(len(b))) {
		pair := b.target(pairs + (i+1)*wordSize)
		if string(b.text(b.field(pair, pairKey))) == key {
			at = b.field(pair, pairValue)
			return at, b.bytes(at, wordSize) != nil
		}
	}
	return 0, false
}

// setArrowValue changes a key's value in the metadata of a schema's message. Offsets only lead forward, so
// the new one can stand at the end, and nothing else moves.
func setArrowValue(message []byte, key, value string) (changed []byte, found bool) {
	start := wordSize
	if flatBuffer(message).number(0, wordSize) == arrowMark {
		start += wordSize
	}
	at, found := flatBuffer(message[min(start, len(message)):]).findValue(key)
	if !found {
		return message, false
	}
	align := func(data []byte) []byte { return append(data, make([]byte, -len(data)&(arrowAlignment-1))...) }
	changed = align(slices.Clone(message))
	body := flatBuffer(changed[start:])
	clear(body.text(at))
	binary.LittleEndian.PutUint32(body[at:], uint32(int64(len(body))-at))
	changed = binary.LittleEndian.AppendUint32(changed, uint32(len(value)))
	changed = align(append(changed, value+"\x00"...))
	binary.LittleEndian.PutUint32(changed[start-wordSize:], uint32(len(changed)-start))
	return changed, true
}
