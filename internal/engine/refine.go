package engine

import (
	"math"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// RefinerInputs returns the width of a refiner's input for a front end.
func RefinerInputs(a frontend.Analysis) int { return 4*a.Bands + a.TextureSize() }

// describe appends the refiner's inputs for frames: the VTS gain, the frame against the noise and
// against the channel, the spread of the noise, and the texture. None depends on the level.
func (s *solver) describe(dst, rows, frames, gains []float32) []float32 {
	n := len(frames) / s.bands
	size := RefinerInputs(s.Model.Analysis)
	bands := s.bands
	start := len(dst)
	dst = append(dst, make([]float32, n*size)...)
	if s.env == nil || n == 0 {
		return dst
	}
	d := s.description()
	for t := range n {
		in := dst[start+t*size:][:size]
		frame := frames[t*bands:]
		vec.Affine(in[:bands], gains[t*bands:], 2, 2)
		vec.Sub(in[bands:2*bands], frame, d.noise.Mean)
		vec.Sub(in[2*bands:3*bands], frame, d.channel)
		copy(in[3*bands:], d.spread)
		vec.Affine(in[4*bands:], rows[t*len(rows)/n+bands+1:], 1.5, 0)
	}
	vec.Affine(dst[start:], dst[start:], 0.33, 0)
	vec.Clamp(dst[start:], dst[start:], -5, 5)
	return dst
}

// described is a settled environment as one noise and one channel.
type described struct {
	env             *distortion.Environment
	noise           distortion.Noise
	channel, spread []float32
}

func (s *solver) description() *described {
	if s.described.env != s.env {
		s.described = described{s.env, s.env.MeanNoise(), s.env.MeanChannel(s.described.channel), make([]float32, s.bands)}
		for b := range s.bands {
			s.described.spread[b] = 2 * float32(math.Log(float64(s.described.noise.Covariance[vec.Packed(b, b)])))
		}
	}
	return &s.described
}

// refine appends to dst the gains that the refiner can give after these inputs.
func (s *solver) refine(dst, inputs []float32, last bool) []float32 {
	for out := s.runner.Run(inputs, last); len(out) > 0; out = out[vec.Pad(s.bands):] {
		dst = append(dst, out[:s.bands]...)
	}
	return dst
}

// Example returns the refiner's inputs for the rows, with texture, of a recording of a few seconds,
// fitted as a whole or as a live stream.
func (e *Engine) Example(rows []float32, live bool) ([]float32, error) {
	a := e.Model.Analysis
	width := a.Bands + 1 + a.TextureSize()
	if live {
		l := newLiveTracker(e, width)
		defer l.release()
		l.describing = true
		err := l.estimate(rows, true)
		return l.inputs, err
	}
	s := e.solvers.Get().(*solver)
	defer e.solvers.Put(s)
	s.frames = Powers(s.frames, a, rows, width)
	if err := s.fit(); err != nil {
		return nil, err
	}
	err := s.estimateWindow()
	return s.describe(nil, rows, s.frames, s.gains), err
}
