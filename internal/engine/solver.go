package engine

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/refiner"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// solver is the workspace in which the environment of one window of frames is fitted.
type solver struct {
	*Engine
	fitter *distortion.Fitter
	runner *refiner.Runner

	frames  []float32 // log band powers
	audible []int
	ranking ranking
	sample  []float32 // the frames that EM sees

	env         *distortion.Environment // nil if there is too little to fit
	contrast    float32
	speechLevel float64 // log powers, over the whole window
	noiseLevel  float64
	guardLevel  float64 // speechLevel, or in a pause the remembered one
	tilt        float64 // how much lower the log SNR is, if at all, with the treble stressed as recognizers hear it
	refit       bool    // the channel was carried in after the fit

	described              described
	gains, inputs, scratch []float32
}

// minFrames is the fewest audible frames worth fitting; less passes untouched.
const minFrames = 10

func newSolver(e *Engine) *solver {
	s := &solver{Engine: e, fitter: distortion.NewFitter(e.speech)}
	if e.net != nil {
		s.runner = refiner.NewRunner(e.net)
	}
	return s
}

// fit estimates the environment of s.frames.
func (s *solver) fit() error {
	s.env, s.refit = nil, false
	s.audible = Audible(s.audible, s.Model.Analysis, s.frames)
	if len(s.audible) < minFrames {
		return nil
	}
	s.ranking.rank(s.frames, s.bands, s.audible)
	s.contrast = s.ranking.contrast()
	s.start()
	skip := min(s.recipe.skip, max(1, len(s.audible)/50))
	s.sample = s.sample[:0]
	for i := 0; i < len(s.audible); i += skip {
		s.sample = append(s.sample, s.frames[s.audible[i]*s.bands:][:s.bands]...)
	}
	s.speech.Project(s.sample)
	var err error
	if s.recipe.expansion.Alpha > 0 {
		err = s.iterateChannel()
	} else {
		err = s.iterate(s.env, s.sample, s.recipe.rules, s.recipe.passes)
	}
	if err == nil && s.recipe.segment > 0 {
		err = s.fitMixture()
	}
	s.measure()
	return err
}

// start guesses the noise from frames that should hold nothing else, and the channel from what the
// loudest frames hold beyond the noise.
func (s *solver) start() {
	list := s.ranking.quietest()
	if n := len(s.audible); s.settings.EdgeNoise {
		list = slices.Concat(s.audible[:min(paperEdge, n/2)], s.audible[n-min(paperEdge, n/2):])
	}
	noise := distortion.NoiseOf(s.frames, s.bands, list)
	if s.noise != nil {
		copy(noise.Mean, s.noise.Mean)
		copy(noise.Covariance, s.noise.Covariance)
	}
	s.speech.Regularize(&noise, 1)
	if s.noise == nil && !s.settings.EdgeNoise { // the quietest frames vary less in level than the noise does
		vec.Affine(noise.Covariance, noise.Covariance, 1, 0.05)
	}

	// Where the noise hides the speech, the model's own spectrum is the better guess.
	channel := meanOf(s.frames, s.bands, s.ranking.loudest())
	trust := make([]float32, s.bands)
	level := float32(0)
	for b := range channel {
		speech := max(1-math.Exp(float64(noise.Mean[b]-channel[b])), 0.05)
		channel[b] += float32(math.Log(speech)) - s.loudMean[b] - s.Model.Spectrum[b]
		trust[b] = float32(math.Pow(speech, 4))
		level += trust[b] * channel[b]
	}
	level /= vec.Sum(trust)
	for b := range channel {
		guess := min(level, channel[b]) // the speech cannot be louder than what was heard
		channel[b] = s.Model.Spectrum[b] + guess + trust[b]*(channel[b]-guess)
	}
	s.speech.Project(channel)
	s.env = &distortion.Environment{Noises: []distortion.Noise{noise}, Channels: []distortion.Channel{{Weight: 1, Offset: channel}}}
}

// iterate runs passes of EM. Past the usual number, it stops once they gain next to nothing.
func (s *solver) iterate(env *distortion.Environment, frames []float32, rules distortion.Rules, passes int) error {
	const converged = 0.005 // log likelihood for each frame
	last := math.Inf(-1)
	for pass := range passes {
		if err := s.fitter.Bend(env); err != nil {
			return err
		}
		now, err := s.fitter.Update(frames, rules)
		if err != nil || pass >= paperPasses && now-last < converged*float64(len(frames)/s.bands) {
			return err
		}
		last = now
	}
	return nil
}

// iterateChannel is the loop in figure 2 of Loweimi, Barker and Hain: estimate the channel, take
// out the noise under it, and estimate the channel again from what is left.
func (s *solver) iterateChannel() error {
	channel := &s.env.Channels[0]
	channel.Offset = s.speech.ChannelOf(s.sample)
	s.scratch = vec.Resize(s.scratch, len(s.sample))
	for range s.recipe.passes {
		if err := s.fitter.Bend(s.env); err != nil {
			return err
		}
		if err := s.fitter.Estimate(s.scratch, s.sample, s.recipe.weighing, distortion.Offset); err != nil {
			return err
		}
		vec.Add(s.scratch, s.scratch, s.sample)
		channel.Offset = s.speech.ChannelOf(s.scratch)
	}
	return nil
}

// noisePowers returns the expected power of the noise in each band.
func (s *solver) noisePowers() []float32 {
	powers, total := make([]float32, s.bands), float32(0)
	for _, n := range s.env.Noises {
		for b, mean := range n.Mean {
			powers[b] += n.Weight * float32(math.Exp(float64(min(mean+min(n.Covariance[vec.Packed(b, b)], 2)/2, 80))))
		}
		total += n.Weight
	}
	vec.Affine(powers, powers, 1/total, 0)
	return powers
}

// measure splits the window's power between noise and speech.
func (s *solver) measure() {
	s.scratch = vec.Resize(s.scratch, len(s.frames))
	vec.Exp(s.scratch, s.frames)
	heard := meanOf(s.scratch, s.bands, s.audible)
	noise := s.noisePowers()
	var speechPower, noisePower float64
	var bandSpeech, bandNoise float64
	for b, weight := range s.toPower {
		n := float64(min(noise[b], heard[b]))
		x := float64(max(heard[b]-noise[b], heard[b]/1000))
		noisePower = noisePower + float64(weight)*n
		speechPower = speechPower + float64(weight)*x
		bandNoise, bandSpeech = bandNoise+n, bandSpeech+x
	}
	s.tilt = min(0, math.Log((bandSpeech+1e-30)/(bandNoise+1e-30)*(noisePower+1e-30)/(speechPower+1e-30)))
	s.speechLevel = math.Log(speechPower + 1e-30)
	s.noiseLevel = math.Log(noisePower + 1e-30)
	s.guardLevel = s.speechLevel
}
