package engine

import (
	"math"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/vec"
)

const (
	// The guard lets nothing be removed at cleanSNR and above, and below it cutSlope dB for every dB, down to maxCut.
	cleanSNR, cutSlope, maxCut = 30 * decibel, 1.5, 30 * decibel
	// maxGain bounds any other gain: the equaliser's, and the estimates of a series that diverges.
	maxGain, maxEqualizer = 60 * decibel, 20 * decibel
)

// estimate sets gains to the MMSE estimate for frames, which it may smooth.
func (s *solver) estimate(gains, frames []float32, causal bool) error {
	w := s.recipe.weighing
	w.Causal = causal
	s.scratch = append(s.scratch[:0], frames...)
	s.speech.Project(s.scratch)
	if err := s.fitter.Estimate(gains, s.scratch, w, s.recipe.estimator); err != nil {
		return err
	}
	vec.Clamp(gains, gains, -maxGain, maxGain)
	return nil
}

// finish is what turns estimates into the gains that are applied.
type finish struct {
	floor, ceiling float32
	offset         []float32 // for each band, or nil
}

// finishing returns the finish for the fitted environment. Audio is always guarded.
func (s *solver) finishing(audio bool) finish {
	if s.env == nil {
		return finish{}
	}
	f := finish{floor: -maxGain, ceiling: maxGain}
	if audio || s.recipe.guard {
		f.floor, f.ceiling = -float32(min(max(cutSlope*(cleanSNR-(s.guardLevel-s.noiseLevel+s.tilt)), 0), maxCut)), 0
	}
	if s.settings.Equalize {
		f.offset = s.equalizer()
	}
	return f
}

// equalizer returns the gains that give speech the model's long-term spectrum at the same power.
func (s *solver) equalizer() []float32 {
	heard, wanted := s.env.MeanChannel(nil), s.Model.Spectrum
	gains, level := make([]float32, s.bands), func(spectrum []float32) float32 {
		sum := 1e-30
		for b, v := range spectrum {
			sum += float64(s.toPower[b]) * math.Exp(float64(v+s.loudMean[b]))
		}
		return float32(math.Log(sum))
	}
	vec.Sub(gains, wanted, heard)
	vec.Affine(gains, gains, 1, level(heard)-level(wanted))
	vec.Clamp(gains, gains, -maxEqualizer, maxEqualizer)
	return gains
}

func (f finish) apply(gains []float32) {
	vec.Clamp(gains, gains, f.floor, f.ceiling)
	for ; f.offset != nil && len(gains) > 0; gains = gains[len(f.offset):] {
		vec.Add(gains[:len(f.offset)], gains, f.offset)
	}
}

// RefinerInputs returns the width of a refiner's input for a front end.
func RefinerInputs(a frontend.Analysis) int { return 4*a.Bands + a.TextureSize() }

// describe appends the refiner's inputs for frames: the VTS gain, the frame against the noise and
// against the channel, the spread of the noise, and the texture. None depends on the level.
func (s *solver) describe(dst, rows, frames, gains []float32) []float32 {
	n, size, bands := len(frames)/s.bands, RefinerInputs(s.Model.Analysis), s.bands
	start := len(dst)
	if dst = append(dst, make([]float32, n*size)...); s.env == nil || n == 0 {
		return dst
	}
	d := s.description()
	for t := range n {
		in, frame := dst[start+t*size:][:size], frames[t*bands:]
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
		l := newLiveTracker(e, width, false)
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

// estimateWindow sets s.gains for all of s.frames.
func (s *solver) estimateWindow() error {
	if s.gains = vec.Zeroed(s.gains, len(s.frames)); s.env == nil {
		return nil
	}
	if err := s.settle(); err != nil {
		return err
	}
	return s.estimate(s.gains, s.frames, false)
}
