package bins

import (
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Band is neighbouring tokens of a trunk, each of so many bins.
type Band struct {
	Tokens, Bins int
	// Phase says that its tokens see the phases, and give a complex filter. Others give real gains.
	Phase bool
}

// TrunkShape is the architecture of a trunk.
type TrunkShape struct {
	Bands []Band // from the bass up; those with Phase come first
	// A token enters with the frames from so many Behind to so many Ahead. A causal trunk waits for no others.
	Behind, Ahead int
	Width         int
	Layers        []layers.Layer
	Causal        bool
}

// taps are the bins that a complex filter takes, by their distance in frames and in bins.
var taps = [...]struct{ frames, bins int }{{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}}

// A frame's features are planes of spectra.Bins values: two of its powers, and the turns of the phase since
// the last frame and from the bin below. Its outputs are the gain's logit, and the taps' complex weights.
const (
	powerFeatures, allFeatures = 2, 6
	allOutputs                 = 1 + 2*len(taps)
)

// quadSize values are moved together between planes and tokens.
const quadSize = 4

func (b Band) planes() (features, outputs int) {
	if b.Phase {
		return allFeatures, allOutputs
	}
	return powerFeatures, 1
}

func (s TrunkShape) net() layers.Shape {
	shape := layers.Shape{Width: s.Width, Layers: s.Layers, Causal: s.Causal}
	for _, b := range s.Bands {
		features, outputs := b.planes()
		in := (s.Behind + 1 + s.Ahead) * features * b.Bins
		shape.Groups = append(shape.Groups, layers.Group{Tokens: b.Tokens, In: vec.Pad(in), Out: vec.Pad(outputs * b.Bins)})
	}
	return shape
}

// maxReach is the most frames to either side that a token enters with. So many ahead fit into a stream's
// 100 ms, beside a frame, resampling and a frame of features.
const maxReach = 2

func (s TrunkShape) valid() bool {
	bins, phaseEnded := 0, false
	for _, b := range s.Bands {
		inQuads := b.Bins > 0 && b.Bins <= spectra.Bins && b.Bins%quadSize == 0
		if !inQuads || (b.Phase && phaseEnded) {
			return false
		}
		phaseEnded = !b.Phase
		bins += b.Tokens * b.Bins
	}
	if bins != spectra.Bins {
		return false
	}
	leastReach := 0
	if s.Bands[0].Phase { // its taps take both neighbouring frames
		leastReach = 1
	}
	return min(s.Behind, s.Ahead) >= leastReach && max(s.Behind, s.Ahead) <= maxReach && s.net().Valid()
}

// Trunk is the network that estimates the clean spectra. Goroutines may share it.
type Trunk struct {
	*layers.Net
	Shape TrunkShape
	// phaseBins is how many bins, from the lowest, get a complex filter.
	phaseBins int
	// features and outputs are the planes that a frame has.
	features, outputs int
	// For each band: where the quads of its tokens come from among the features, and go to among the outputs.
	entering, leaving [][]move
}

// move pairs two places, in quads.
type move struct{ token, plane int32 }

// NewTrunk returns a trunk of a valid shape, which has no parameters yet.
func NewTrunk(s TrunkShape) *Trunk {
	shape := s.net()
	t := &Trunk{Net: layers.New(shape), Shape: s}
	t.features, t.outputs = s.Bands[0].planes()
	first := 0
	for i, b := range s.Bands {
		features, outputs := b.planes()
		var planes []int
		for frame := range s.Behind + 1 + s.Ahead {
			for feature := range features {
				planes = append(planes, frame*t.features+feature)
			}
		}
		t.entering = append(t.entering, b.moves(first, shape.Groups[i].In, planes))
		planes = planes[:0]
		for output := range outputs {
			planes = append(planes, output)
		}
		t.leaving = append(t.leaving, b.moves(first, shape.Groups[i].Out, planes))
		first += b.Tokens * b.Bins
		if b.Phase {
			t.phaseBins = first
		}
	}
	return t
}

// moves pairs the values of tokens of a width with those of some planes, from the band's first bin on.
func (b Band) moves(first, width int, planes []int) (moves []move) {
	for token := range b.Tokens {
		for i, plane := range planes {
			for bin := 0; bin < b.Bins; bin += quadSize {
				moves = append(moves, move{
					token: int32((token*width + i*b.Bins + bin) / quadSize),
					plane: int32((plane*spectra.Bins + first + token*b.Bins + bin) / quadSize),
				})
			}
		}
	}
	return moves
}

func toTokens(tokens, planes []float32, moves []move) {
	to, from := vec.Quads(tokens), vec.Quads(planes)
	for _, m := range moves {
		to[m.token] = from[m.plane]
	}
}

func toPlanes(planes, tokens []float32, moves []move) {
	to, from := vec.Quads(planes), vec.Quads(tokens)
	for _, m := range moves {
		to[m.plane] = from[m.token]
	}
}
