package summary

import (
	"math"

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

// span is a stretch of a recording, in seconds.
type span struct{ from, to float64 }

func (s span) seconds() float64 { return s.to - s.from }

// removal measures what the gains take away. Frames and their noise wait for their gains.
type removal struct {
	powers  frames.RowQueue       // logarithms
	noise   frames.Queue[float64] // the log level of each frame's fitted noise
	scratch frames.Matrix

	frames           int
	before, after    float64
	touched          bool
	current, longest span // of suspect frames
}

func (r *removal) expectNoise(f *Finding, count int) {
	level := math.Inf(1)
	if f != nil {
		level = f.SteadyLevel
	}
	r.noise.Repeat(level, count)
}

func (r *removal) hear(s *Scale, rows frames.Rows) {
	s.detail.Powers(&r.scratch, s.model.Analysis, rows)
	r.powers.Push(r.scratch)
}

// account takes the gains of the frames that have waited longest.
func (r *removal) account(s *Scale, gains frames.Matrix) {
	n := gains.Len()
	before := r.powers.Take(n)
	r.scratch.Resize(n, gains.Width)
	vec.Add(r.scratch.Data, before.Data, gains.Data)
	vec.Exp(r.scratch.Data, r.scratch.Data)
	vec.Exp(before.Data, before.Data)
	r.touched = r.touched || vec.Dot(gains.Data, gains.Data) > 0
	for t := range n {
		heard := float64(vec.Dot(before.Row(t), s.toPower))
		left := float64(vec.Dot(r.scratch.Row(t), s.toPower))
		r.count(s, heard, left)
	}
}

// count takes the powers of the frame that has waited longest.
func (r *removal) count(s *Scale, heard, left float64) {
	noise := r.noise.Take(1)[0]
	r.before += heard
	r.after += left
	r.frames++
	r.current.to = float64(r.frames) * s.frameSeconds
	suspect := left < heard*deepCutShare && math.Log(heard) > noise+suspectOverNoise
	if !suspect {
		r.current.from = r.current.to
	}
	if r.current.seconds() > r.longest.seconds() {
		r.longest = r.current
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
