package frontend

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// GainTrack is a queue of log power gains: one for each band and frame of an [Analysis].
// Its one reader, which may frame the audio differently, takes the frame nearest in time.
type GainTrack struct {
	analysis      Analysis
	rows          []float32
	first         int // the frame that rows starts with
	spent         int // frames before this one are no longer needed
	closed        bool
	chosen, batch []float32
}

// NewGainTrack returns an empty track.
func NewGainTrack(a Analysis) (*GainTrack, error) {
	if err := a.Validate(); err != nil {
		return nil, err
	}
	return &GainTrack{analysis: a, batch: vec.New(a.Bands * lanes)}, nil
}

// Reset starts a new recording.
func (g *GainTrack) Reset() {
	g.rows = g.rows[:0]
	g.first = 0
	g.spent = 0
	g.closed = false
}

// Write adds frames.
func (g *GainTrack) Write(logGains []float32) {
	g.rows = vec.Drop(g.rows, (g.spent-g.first)*g.analysis.Bands)
	g.first = g.spent
	g.rows = append(g.rows, logGains...)
}

// Flush marks the end of the track. Its last frame then holds for ever; an empty track changes nothing.
func (g *GainTrack) Flush() { g.closed = true }

// spreadTo returns the interpolation from the track's bands to other frequencies.
func (g *GainTrack) spreadTo(hz []float64) vec.Banded {
	return vec.NewBanded(Interpolation(hz, g.analysis.Centres()), g.analysis.Bands)
}

func (g *GainTrack) end() int { return g.first + len(g.rows)/g.analysis.Bands }

func (g *GainTrack) frameAt(seconds float64) int {
	a := &g.analysis
	return max(0, int(math.Floor((seconds-a.centre(0))*float64(a.SampleRate)/float64(a.FrameShift)+0.5001)))
}

func (g *GainTrack) covers(seconds float64) bool { return g.closed || g.frameAt(seconds) < g.end() }

// take returns the gains at n rising times as a batch, or nil if they would change nothing.
func (g *GainTrack) take(n int, time func(i int) float64) []float32 {
	if g.end() == 0 {
		return nil
	}
	bands, neutral := g.analysis.Bands, true
	g.chosen = g.chosen[:0]
	for i := range n {
		g.spent = min(max(g.frameAt(time(i)), g.first), g.end()-1)
		row := g.rows[(g.spent-g.first)*bands:][:bands]
		g.chosen = append(g.chosen, row...)
		neutral = neutral && !slices.ContainsFunc(row, func(v float32) bool { return v != 0 })
	}
	clear(g.batch)
	vec.Transpose(g.batch, lanes, g.chosen, bands, n, bands)
	if neutral {
		return nil
	}
	return g.batch
}
