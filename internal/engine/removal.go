package engine

import (
	"math"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A stretch may have been speech if it stood well over the fitted noise, was cut deeply, and lasted
// as long as a word. Knocks and clinks are shorter.
const (
	suspectOverNoise, suspectCut = 10 * logpower.Decibel, 8 * logpower.Decibel
	suspectSeconds               = 0.3
)

// removalWeights sums the bands that gains are for to the power of the samples.
type removalWeights struct {
	toPower      []float32
	analysis     frontend.Analysis
	fromDetail   bool // those bands are the rows' detail
	frameSeconds float64
}

func newRemovalWeights(e *Engine) *removalWeights {
	a := e.gainAnalysis()
	return &removalWeights{logpower.Weights(a), a, e.fine != nil, float64(a.FrameShift) / float64(a.SampleRate)}
}

// span is a stretch of a recording, in seconds.
type span struct{ from, to float64 }

func (s span) seconds() float64 { return s.to - s.from }

// removal measures what the gains take away. Frames and their noise wait for their gains.
type removal struct {
	weights *removalWeights
	powers  frames.RowQueue       // logarithms
	noise   frames.Queue[float64] // the log level of each frame's fitted noise
	scratch frames.Matrix

	frames           int
	before, after    float64
	touched          bool
	current, longest span // of suspect frames
}

func (r *removal) expectNoise(f *fit, count int) {
	level := math.Inf(1)
	if f != nil {
		level = f.noiseLevel
	}
	if r.weights != nil {
		r.noise.Repeat(level, count)
	}
}

func (r *removal) hear(rows frames.Rows) {
	if !r.weights.fromDetail {
		logpower.Set(&r.scratch, r.weights.analysis, rows)
		r.powers.Push(r.scratch)
		return
	}
	for t := range rows.Len() {
		r.powers.Push(frames.Of(fineOf(rows, t), r.weights.analysis.Bands))
	}
}

// account takes the gains of the frames that have waited longest.
func (r *removal) account(gains frames.Matrix) {
	n := gains.Len()
	before := r.powers.Take(n)
	noise := r.noise.Take(n)
	r.scratch.Resize(n, gains.Width)
	vec.Add(r.scratch.Data, before.Data, gains.Data)
	vec.Exp(r.scratch.Data, r.scratch.Data)
	vec.Exp(before.Data, before.Data)
	r.touched = r.touched || vec.Dot(gains.Data, gains.Data) > 0
	for t := range n {
		heard := float64(vec.Dot(before.Row(t), r.weights.toPower))
		left := float64(vec.Dot(r.scratch.Row(t), r.weights.toPower))
		r.before += heard
		r.after += left
		r.frames++
		r.current.to = float64(r.frames) * r.weights.frameSeconds
		suspect := left < heard*deepCutShare && math.Log(heard) > noise[t]+suspectOverNoise
		if !suspect {
			r.current.from = r.current.to
		}
		if r.current.seconds() > r.longest.seconds() {
			r.longest = r.current
		}
	}
}

var deepCutShare = math.Exp(-suspectCut)

func (r *removal) merge(other *removal) {
	r.before += other.before
	r.after += other.after
	r.touched = r.touched || other.touched
	if other.longest.seconds() > r.longest.seconds() {
		r.longest = other.longest
	}
}
