package mp3

import (
	"errors"
	"sync"

	"github.com/vts-speech/enhance/internal/ground/codec/bitstream"
)

// A granule is 576 spectral lines of one channel: 18 in each of 32 subbands.
const (
	subbands = 32
	slots    = 18
	lines    = subbands * slots
)

// blockKind is how a granule's lines are split into bands.
type blockKind int

const (
	longBlocks  blockKind = iota
	shortBlocks           // three windows in time
	mixedBlocks           // long in the lowest two subbands, and short above
)

// shortWindow is the block type that is not a shape of the long window.
const shortWindow = 2

// band is the lines that share a scale factor.
type band struct {
	from, to int
	number   int // in the table of its kind
	window   int // 0 to 2, or wholeGranule
}

const wholeGranule = 3

// maxBands is that of short blocks.
const maxBands = 39

// layouts lists the bands of each kind of block, in the order of the stream, by sample rate.
var layouts = sync.OnceValue(func() map[int][3][]band {
	const firstShortOfMixed = 3
	all := map[int][3][]band{}
	for rate, edges := range edgesByRate {
		var layout [3][]band
		for i, to := range edges.long[1:] {
			long := band{edges.long[i], to, i, wholeGranule}
			layout[longBlocks] = append(layout[longBlocks], long)
			if to <= 3*edges.short[firstShortOfMixed] {
				layout[mixedBlocks] = append(layout[mixedBlocks], long)
			}
		}
		for i, to := range edges.short[1:] {
			width := to - edges.short[i]
			for window := range 3 {
				from := 3*edges.short[i] + window*width
				layout[shortBlocks] = append(layout[shortBlocks], band{from, from + width, i, window})
			}
		}
		layout[mixedBlocks] = append(layout[mixedBlocks], layout[shortBlocks][3*firstShortOfMixed:]...)
		all[rate] = layout
	}
	return all
})

// granule is the side information of a granule, and then its scale factors.
type granule struct {
	bits        int // of scale factors and Huffman codes
	pairs       int // of lines in the regions of large values
	gain        int
	compression int // says how long the scale factors are
	blockType   int
	mixed       bool // the lowest two subbands take the normal window, whatever the block type
	kind        blockKind
	bands       []band
	tables      [3]int
	regionEnds  [3]int // in lines
	windowGains [4]int // by band.window
	emphasis    bool
	coarse      int // 1 if scale factors count 6 dB, not 3
	quadTable   int
	reuse       int // bits for the groups of scale factors that stand from the frame's first granule

	factors     [maxBands]int
	notPosition [maxBands]bool // as an intensity position, the factor says "none"
}

var errSideInformation = errors.New("the side information of a frame is not valid")

// readSide fills the granules, and returns how many bytes before the frame their data starts.
func readSide(in *bitstream.Reader, h Header, granules *[2][2]granule) (back int, err error) {
	var reuse [2][2]int
	if h.lowRate {
		back = in.Uint(8)
		in.At += h.Channels // private bits
	} else {
		back = in.Uint(9)
		in.At += 7 - 2*h.Channels
		for c := range h.Channels {
			reuse[1][c] = in.Uint(4)
		}
	}
	for i := range h.granules() {
		for c := range h.Channels {
			granules[i][c] = granule{reuse: reuse[i][c]}
			if err := granules[i][c].readSide(in, h); err != nil {
				return 0, err
			}
		}
	}
	return back, nil
}

func (g *granule) readSide(in *bitstream.Reader, h Header) error {
	g.bits = in.Uint(12)
	g.pairs = in.Uint(9)
	g.gain = in.Uint(8)
	if h.lowRate {
		g.compression = in.Uint(9)
	} else {
		g.compression = in.Uint(4)
	}
	switched := in.Flag()
	if switched {
		g.readSwitchedBlock(in, edgesByRate[h.Rate])
	} else {
		g.readPlainBlock(in, edgesByRate[h.Rate])
	}
	if !h.lowRate {
		g.emphasis = in.Flag()
	}
	g.coarse = in.Uint(1)
	g.quadTable = 32 + in.Uint(1)
	g.bands = layouts()[h.Rate][g.kind]
	if 2*g.pairs > lines || switched && g.blockType == 0 {
		return errSideInformation
	}
	return nil
}

func (g *granule) readPlainBlock(in *bitstream.Reader, edges bandEdges) {
	for i := range g.tables {
		g.tables[i] = in.Uint(5)
	}
	first := in.Uint(4) + 1
	second := min(first+in.Uint(3)+1, len(edges.long)-1)
	g.regionEnds = [3]int{edges.long[first], edges.long[second], lines}
}

func (g *granule) readSwitchedBlock(in *bitstream.Reader, edges bandEdges) {
	g.blockType = in.Uint(2)
	g.mixed = in.Flag()
	for i := range 2 {
		g.tables[i] = in.Uint(5)
	}
	for window := range 3 {
		g.windowGains[window] = in.Uint(3)
	}
	g.regionEnds = [3]int{edges.long[8], lines, lines}
	if g.blockType != shortWindow {
		return
	}
	g.regionEnds[0] = 3 * edges.short[3]
	g.kind = shortBlocks
	if g.mixed {
		g.kind = mixedBlocks
	}
}

// groups splits the scale factors into four runs, each of one length in bits.
type groups struct{ counts, lengths [4]int }

func (g *granule) highRateGroups() groups {
	low := [16]int{0, 0, 0, 0, 3, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4}[g.compression]
	high := [16]int{0, 1, 2, 3, 0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 2, 3}[g.compression]
	counts := [3][4]int{{6, 5, 5, 5}, {9, 9, 6, 12}, {8, 9, 6, 12}}[g.kind]
	return groups{counts, [4]int{low, low, high, high}}
}

// lowRateSchemes is section 2.4.3.2 of ISO/IEC 13818-3. From its first value on, the compression
// holds the four lengths as digits. The last three schemes are for intensity positions.
var lowRateSchemes = [6]struct {
	first  int
	bases  [4]int
	counts [3][4]int // by blockKind
}{
	{0, [4]int{5, 5, 4, 4}, [3][4]int{{6, 5, 5, 5}, {9, 9, 9, 9}, {6, 9, 9, 9}}},
	{400, [4]int{5, 5, 4, 1}, [3][4]int{{6, 5, 7, 3}, {9, 9, 12, 6}, {6, 9, 12, 6}}},
	{500, [4]int{4, 3, 1, 1}, [3][4]int{{11, 10, 0, 0}, {18, 18, 0, 0}, {15, 18, 0, 0}}},
	{0, [4]int{5, 6, 6, 1}, [3][4]int{{7, 7, 7, 0}, {12, 12, 12, 0}, {6, 15, 12, 0}}},
	{180, [4]int{4, 4, 4, 1}, [3][4]int{{6, 6, 6, 3}, {12, 9, 9, 6}, {6, 12, 9, 6}}},
	{244, [4]int{4, 3, 1, 1}, [3][4]int{{8, 8, 5, 0}, {15, 12, 9, 0}, {6, 18, 9, 0}}},
}

func (g *granule) lowRateGroups(positions bool) groups {
	const emphasizedScheme = 2
	value, scheme := g.compression, 2
	if positions {
		value, scheme = g.compression/2, 5
	}
	for value < lowRateSchemes[scheme].first {
		scheme--
	}
	g.emphasis = scheme == emphasizedScheme
	s := &lowRateSchemes[scheme]
	value -= s.first
	result := groups{counts: s.counts[g.kind]}
	for i := 3; i >= 0; i-- {
		result.lengths[i] = value % s.bases[i]
		value /= s.bases[i]
	}
	return result
}

// readFactors reads the scale factors. first is the same channel's first granule of the frame.
func (g *granule) readFactors(in *bitstream.Reader, h Header, channel int, first *granule) {
	const highRateNoPosition = 7
	var runs groups
	if h.lowRate {
		runs = g.lowRateGroups(h.intensity && channel == 1)
	} else {
		runs = g.highRateGroups()
	}
	at := 0
	for i, length := range runs.lengths {
		reused := g.kind == longBlocks && g.reuse&(8>>i) != 0
		for range runs.counts[i] {
			if reused {
				g.factors[at] = first.factors[at]
			} else {
				g.factors[at] = in.Uint(length)
			}
			if h.lowRate {
				g.notPosition[at] = length > 0 && g.factors[at] == 1<<length-1
			} else {
				g.notPosition[at] = g.factors[at] >= highRateNoPosition
			}
			at++
		}
	}
}
