package distortion

import (
	"errors"
	"math"

	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Fitter is the workspace of one goroutine. [Fitter.Bend] sets the environment that
// [Fitter.Update] and [Fitter.Estimate] work in. Frames are flat slices of log band powers.
type Fitter struct {
	speech *Speech
	env    *Environment
	pairs  []*noisyModel
	centre []float32

	moments      *moments
	inverter     inverter
	clean, noise gaussians
	channel      []float32 // as a batch
	square       []float32
	plain        Noise
	expander     gauss.Expander

	frames   []float32 // rows of the observed features less the centre, and a 1
	count    int
	totals   []float32 // by frame and component, summed over pairs
	priors   []float32
	belief   []float32 // the chain's state after the last frame
	ahead    []float32
	smoothed []float32
	hits     []hitList
	y, r, x  []float32
	gains    []float32
	sums     emSums
	guided   guidedWork
}

// noisyModel is the speech model bent by one noise and one channel.
type noisyModel struct {
	Pair
	from, to int // the span, within the frames at hand
	bank     gauss.Bank
	swept    []float32 // batches of [−Σy⁻¹ Σy⁻¹μy]
	shares   []float32 // batches of the speech's and the noise's share

	// By component:
	residual                      []float32 // takes a frame's row to Σy⁻¹(μy − y)
	speechShare, noiseShare, loss []float32 // rows; loss is ln(1 + e^z) at the means

	posteriors []float32 // by frame of the span and component
}

// NewFitter returns a workspace for a model.
func NewFitter(s *Speech) *Fitter {
	if s == nil { // Bend reports it
		return &Fitter{}
	}
	return &Fitter{speech: s, centre: make([]float32, s.stride), moments: newMoments(s.expansion, s.dim),
		inverter: s.newInverter(), clean: newGaussians(s.dim), noise: newGaussians(s.dim), channel: vec.New(s.dim * lanes),
		square: vec.New((s.dim + 1) * s.stride * lanes), hits: make([]hitList, s.count)}
}

// Bend computes the moments of noisy speech in an environment (eqs 6–13), which Update then changes.
func (f *Fitter) Bend(env *Environment) error {
	s := f.speech
	f.env = nil
	if s == nil {
		return errors.New("the Fitter has no model of speech")
	}
	if err := env.Validate(s.dim); err != nil {
		return err
	}
	if s.expansion.Alpha > 0 && len(env.Channels) > 1 {
		return errors.New("the GenLog expansion takes one channel")
	}
	f.env = env
	for i := range s.dim {
		f.centre[i] = max(s.centre[i]+env.Channels[0].Offset[i], env.Noises[0].Mean[i])
	}
	if s.expansion.Alpha > 0 {
		f.observe(f.centre[:s.dim])
	}
	f.pairs = f.pairs[:0]
	for _, p := range env.Pairs {
		f.addPair(p)
	}
	for i := 0; len(env.Pairs) == 0 && i < len(env.Noises)*len(env.Channels); i++ {
		f.addPair(Pair{i / len(env.Channels), i % len(env.Channels), 0, math.MaxInt})
	}
	return nil
}

// observe takes a frame to the GenLog features that the model scores. The channel is divided out
// first, which changes every component's density by the same factor.
func (f *Fitter) observe(frame []float32) {
	vec.Sub(frame, frame, f.env.Channels[0].Offset)
	genLog(frame, float32(f.speech.expansion.Alpha))
}

func (f *Fitter) addPair(pair Pair) {
	s, n := f.speech, len(f.pairs)
	if n == cap(f.pairs) || f.pairs[:n+1][n] == nil {
		rows := func(each int) []float32 { return vec.New(s.width * s.stride * each) }
		f.pairs = append(f.pairs, &noisyModel{
			swept: vec.New(s.width * vec.Triangle(s.dim+1)), shares: vec.New(2 * s.width * s.dim),
			residual: rows(s.dim + 1), speechShare: rows(1), noiseShare: rows(1), loss: rows(1)})
	}
	f.pairs = f.pairs[:n+1]
	p := f.pairs[n]
	noise := f.env.Noises[pair.Noise]
	channel := f.env.Channels[pair.Channel]
	p.Pair = pair
	p.bank.Reset(gauss.Shape{Dim: s.dim, Full: true}, s.count, f.centre)

	f.plain.Mean = append(f.plain.Mean[:0], noise.Mean...)
	f.plain.Covariance = append(f.plain.Covariance[:0], noise.Covariance...)
	vec.Broadcast(f.channel, channel.Offset)
	if s.expansion.Alpha > 0 {
		vec.Sub(f.plain.Mean, f.plain.Mean, channel.Offset)
		toGenLog(f.plain.Mean, f.plain.Covariance, s.expansion.Alpha)
		clear(f.channel)
	}
	s.restrict(f.plain.Covariance)
	vec.Broadcast(f.noise.mean, f.plain.Mean)
	vec.Broadcast(f.noise.covariance, f.plain.Covariance)
	for b := range s.batches {
		f.bendBatch(p, b, float32(math.Log(float64(noise.Weight*channel.Weight))))
	}
}

func (f *Fitter) bendBatch(p *noisyModel, b int, logWeight float32) {
	s, m, packed := f.speech, f.moments, f.inverter.packed
	vec.Add(f.clean.mean, s.batches[b].mean, f.channel)
	m.bend(gaussians{f.clean.mean, s.batches[b].covariance}, f.noise)
	last := packed[copy(packed, m.covariance):]
	vec.Sub(last[:s.dim*lanes], m.mean, p.bank.Centre)
	clear(last[s.dim*lanes:])
	s.invert(f.inverter)
	constant := f.inverter.logDet
	vec.Affine(constant, constant, 1, logWeight)
	vec.Fill(constant[min(lanes, s.count-b*lanes):], gauss.Never)
	p.bank.SetSwept(b, packed, constant)

	copy(p.swept[b*len(packed):], packed)
	copy(p.shares[2*b*s.dim*lanes:], m.speechShare)
	copy(p.shares[(2*b+1)*s.dim*lanes:], m.noiseShare)
	for i := range s.dim + 1 {
		copy(f.square[i*s.stride*lanes:], packed[vec.Triangle(i)*lanes:][:min(i+1, s.dim)*lanes])
		for j := i + 1; j < s.dim; j++ {
			*vec.At(f.square, i*s.stride+j) = *vec.At(packed, vec.Triangle(j)+i)
		}
	}
	size := (s.dim + 1) * s.stride
	vec.Transpose(p.residual[b*lanes*size:], size, f.square, lanes, size, lanes)
	vec.Transpose(p.speechShare[b*lanes*s.stride:], s.stride, m.speechShare, lanes, s.dim, lanes)
	vec.Transpose(p.noiseShare[b*lanes*s.stride:], s.stride, m.noiseShare, lanes, s.dim, lanes)
	vec.Transpose(p.loss[b*lanes*s.stride:], s.stride, m.derivatives[0], lanes, s.dim, lanes)
}
