package mp3

import (
	"math"
	"sync"

	"github.com/vts-speech/enhance/internal/ground/codec/bitstream"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// spectrum is the lines of a granule.
type spectrum [lines]float32

// codeTable decodes a byte of a Huffman code. An entry is as in huffmanCodes, or with a length of
// 0 the place of the table for the next byte.
type codeTable [256]uint16

// codeTables holds each Huffman table's first codeTable at its number.
var codeTables = sync.OnceValue(func() []codeTable {
	tables := make([]codeTable, len(huffmanCodes))
	for number, codes := range huffmanCodes {
		var next uint32 // the next code, at the top of the word
		for _, entry := range codes {
			table, code, left := number, next, entry>>8
			for ; left > 8; left -= 8 {
				if tables[table][code>>24] == 0 {
					tables[table][code>>24] = uint16(len(tables))
					tables = append(tables, codeTable{})
				}
				table = int(tables[table][code>>24])
				code <<= 8
			}
			for i := range uint32(1) << (8 - left) {
				tables[table][code>>24+i] = entry
			}
			next += 1 << (32 - entry>>8)
		}
	}
	return tables
})

// lookUp returns the value and the length of the code at the top of a word.
func lookUp(tables []codeTable, number int, word uint64) (value, length int) {
	entry := tables[number][word>>56]
	for entry < 256 {
		word <<= 8
		entry = tables[entry][word>>56]
	}
	return int(entry & 255), int(entry >> 8)
}

// magnitudes holds n^(4/3) for every value that can be coded.
var magnitudes = sync.OnceValue(func() []float32 {
	table := make([]float32, 15+1<<13)
	for n := range table {
		table[n] = float32(float64(n) * math.Cbrt(float64(n)))
	}
	return table
})

// read decodes the Huffman codes, which end at a place in bits.
func (s *spectrum) read(in *bitstream.Reader, g *granule, end int) {
	*s = spectrum{}
	at := 0
	for region, table := range g.tables {
		to := max(at, min(g.regionEnds[region], 2*g.pairs))
		readPairs(s[at:to], in, table, end)
		at = to
	}
	readQuads(s[at:], in, g.quadTable, end)
}

// withSign gives a magnitude the sign at the top of a word.
func withSign(magnitude float32, word uint64) float32 {
	return math.Float32frombits(math.Float32bits(magnitude) | uint32(word>>63)<<31)
}

func readPairs(dst []float32, in *bitstream.Reader, table, end int) {
	escape := escapeBits[table]
	if table >= 16 {
		table &^= 7
	}
	if huffmanCodes[table] == nil { // all zeros
		return
	}
	tables := codeTables()
	magnitudes := magnitudes()
	for i := 0; i+1 < len(dst) && in.At < end; i += 2 {
		word := in.Peek() // a pair takes at most 19 + 2·14 bits
		pair, used := lookUp(tables, table, word)
		for k, n := range [2]int{pair >> 4, pair & 15} {
			if n == 15 {
				n += int(word << (used & 63) >> uint(64-escape))
				used += escape
			}
			dst[i+k] = withSign(magnitudes[n], word<<(used&63))
			used += min(n, 1)
		}
		in.At += used
	}
}

func readQuads(dst []float32, in *bitstream.Reader, table, end int) {
	tables := codeTables()
	for i := 0; i+3 < len(dst) && in.At < end; i += 4 {
		word := in.Peek()
		quad, used := lookUp(tables, table, word)
		for k := range 4 {
			n := quad >> (3 - k) & 1
			dst[i+k] = withSign(float32(n), word<<(used&63))
			used += n
		}
		in.At += used
		if in.At > end { // it was only stuffing
			clear(dst[i : i+4])
		}
	}
}

// quarterPowers holds 2^(n/4).
var quarterPowers = [4]float64{1, 1.189207115002721, math.Sqrt2, 1.681792830507429}

// scale applies the gains and scale factors.
func (s *spectrum) scale(g *granule) {
	const unityGain = 210
	for i, b := range g.bands {
		factor := g.factors[i]
		if g.emphasis && b.window == wholeGranule {
			factor += trebleEmphasis[b.number]
		}
		quarters := g.gain - unityGain - 8*g.windowGains[b.window] - factor<<(1+g.coarse)
		gain := math.Ldexp(quarterPowers[quarters&3], quarters>>2)
		vec.Affine(s[b.from:b.to], s[b.from:b.to], float32(gain), 0)
	}
}

// interleave puts each line of short blocks beside the same line of the other two windows.
func (s *spectrum) interleave(g *granule) {
	byWindow := *s
	for _, b := range g.bands {
		if b.window == wholeGranule {
			continue
		}
		start := b.from - b.window*(b.to-b.from)
		for i, v := range byWindow[b.from:b.to] {
			s[start+3*i+b.window] = v
		}
	}
}
