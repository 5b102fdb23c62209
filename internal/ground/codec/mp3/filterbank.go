package mp3

import (
	"math"
	"sync"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// windowTaps is how many slots the polyphase filter spans.
const windowTaps = 16

// longSubbandsOfMixed take the normal window under the mixed flag.
const longSubbandsOfMixed = 2

// matrices holds the hybrid filterbank as matrix products, which package vec does faster than a
// scalar fast transform would.
type matrices struct {
	mdct               [4][2 * slots * slots]float32 // by block type: the inverse transform and its window
	cosines            [subbands * 2 * subbands]float32
	window             [windowTaps]spectrum // each tap, repeated for every slot
	signs              spectrum             // turn over the odd slots of the odd subbands
	aliasCos, aliasSin [8]float32
}

// longWindow returns sample i of 36 of a block type's window.
func longWindow(blockType, i int) float64 {
	const start, stop = 1, 3
	if blockType == stop {
		return longWindow(start, 35-i)
	}
	switch {
	case blockType != start || i < 18:
		return math.Sin(math.Pi / 36 * (float64(i) + 0.5))
	case i < 24:
		return 1
	case i < 30:
		return math.Sin(math.Pi / 12 * (float64(i-18) + 0.5))
	}
	return 0
}

// mdctBasis is the weight of line k in sample i of n.
func mdctBasis(i, k, n int) float64 {
	return math.Cos(math.Pi / float64(2*n) * float64((2*i+1+n/2)*(2*k+1)))
}

var sharedMatrices = sync.OnceValue(func() *matrices {
	m := &matrices{}
	for k := range slots {
		for _, blockType := range []int{0, 1, 3} {
			for i := range 36 {
				m.mdct[blockType][i*slots+k] = float32(longWindow(blockType, i) * mdctBasis(i, k, 36))
			}
		}
		start := 6 + 6*(k%3) // of the short window that line k belongs to
		for i := range 12 {
			taper := math.Sin(math.Pi / 12 * (float64(i) + 0.5))
			m.mdct[shortWindow][(start+i)*slots+k] = float32(taper * mdctBasis(i, k/3, 12))
		}
	}
	for k := range subbands {
		for i := range 2 * subbands {
			m.cosines[k*2*subbands+i] = float32(math.Cos(float64((16+i)*(2*k+1)) * math.Pi / 64))
		}
	}
	for i := range lines {
		slot, subband := i/subbands, i%subbands
		m.signs[i] = float32(1 - 2*(slot&subband&1))
		for tap := range m.window {
			m.window[tap][i] = float32(synthesisWindow[tap*subbands+subband]) / 65536
		}
	}
	for i, c := range aliasCoefficients {
		m.aliasCos[i] = float32(1 / math.Hypot(1, c))
		m.aliasSin[i] = float32(c / math.Hypot(1, c))
	}
	return m
})

// filterbank turns one channel's spectra into samples. Its arrays have a row of subbands for each slot.
type filterbank struct {
	overlap spectrum
	history [2][(windowTaps - 1 + slots) * subbands]float32 // the two halves of the standard's vector V

	rows        spectrum
	block, long [2 * lines]float32
}

// synthesize replaces a granule's lines by its samples.
func (f *filterbank) synthesize(s *spectrum, g *granule) {
	const past = (windowTaps - 1) * subbands
	m := sharedMatrices()
	m.reduceAliases(s, g.kind)
	vec.Transpose(f.rows[:], subbands, s[:], slots, subbands, slots)
	f.transform(m, g)
	f.endOverlap(g)
	vec.Add(f.rows[:], f.block[:], f.overlap[:])
	copy(f.overlap[:], f.block[lines:])
	vec.Mul(f.rows[:], f.rows[:], m.signs[:])
	for half := range f.history {
		v := f.history[half][:]
		copy(v, v[lines:])
		vec.Product(v[past:], subbands, vec.Rows(f.rows[:], subbands), m.cosines[half*subbands:], 2*subbands, slots, subbands, subbands)
	}
	*s = spectrum{}
	for tap := range m.window {
		vec.MulAdd(s[:], m.window[tap][:], f.history[tap%2][past-tap*subbands:])
	}
}

// transform sets f.block to the inverse MDCT of f.rows.
func (f *filterbank) transform(m *matrices, g *granule) {
	vec.Product(f.block[:], subbands, vec.Rows(m.mdct[g.blockType][:], slots), f.rows[:], subbands, 2*slots, slots, subbands)
	if !g.mixed {
		return
	}
	vec.Product(f.long[:], subbands, vec.Rows(m.mdct[0][:], slots), f.rows[:], subbands, 2*slots, slots, subbands)
	for at := 0; at < len(f.block); at += subbands {
		copy(f.block[at:at+longSubbandsOfMixed], f.long[at:])
	}
}

// endOverlap clears the last third of the overlap where short blocks follow. The windows that may come
// before them are zero there. Of any other, that third is an alias that nothing cancels, and ffmpeg drops it too.
func (f *filterbank) endOverlap(g *granule) {
	if g.blockType != shortWindow {
		return
	}
	first := 0
	if g.mixed {
		first = longSubbandsOfMixed
	}
	for slot := 2 * slots / 3; slot < slots; slot++ {
		clear(f.overlap[slot*subbands:][first:subbands])
	}
}

// reduceAliases works across the borders between subbands of long blocks.
func (m *matrices) reduceAliases(s *spectrum, kind blockKind) {
	borders := [...]int{longBlocks: subbands - 1, shortBlocks: 0, mixedBlocks: 1}[kind]
	for border := 1; border <= borders; border++ {
		around := (*[16]float32)(s[border*slots-8:])
		for i := range 8 {
			below, above := around[7-i], around[8+i]
			around[7-i] = below*m.aliasCos[i] - above*m.aliasSin[i]
			around[8+i] = above*m.aliasCos[i] + below*m.aliasSin[i]
		}
	}
}
