package train

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/gauss"
	"github.com/vts-speech/enhance/internal/mix"
	"github.com/vts-speech/enhance/internal/parallel"
	"github.com/vts-speech/enhance/internal/refiner"
	"github.com/vts-speech/enhance/internal/vec"
)

// Scenes cost about as much to make as to learn from three times, so each round replaces a few in a
// pool and draws its batches from all of them.
const (
	poolScenes   = 768
	freshScenes  = 64
	roundSteps   = 32
	batchScenes  = 6
	liveShare = 0.0
 residue=0.07
	learningRate = 2e-3
	// deepest is where a target stops, as a log power: a little below the deepest gain that is applied.
	deepest = -6
)

// refinerTaps look 5 frames ahead and 55 back.
var refinerTaps = [][]int{{-1, 0, 1}, {-2, 0, 2}, {-8, -4, 0}, {-2, 0, 2}, {-16, -8, 0}, {-24, -12, 0}, {-2, -1, 0}}

// scene is a noisy recording as the refiner sees it, with the true log gains.
type scene struct {
	inputs, targets, metric []float32
	bands           int
}

func (s *scene) Inputs() []float32 { return s.inputs }

// Loss is the squared error of the log gains, whose minimum is the MMSE estimate of the log bands.
// It is weighted as a recognizer weighs it: by cepstrum, and with deltas.
func (s *scene) Loss(outputs []float32) float64 {
	const lag = 4 // frames that a delta spans
	stride := vec.Pad(s.bands)
	n := len(outputs) / stride
	for t := range n {
		row := outputs[t*stride:][:s.bands]
		vec.Sub(row, row, s.targets[t*s.bands:])
	}
	weighted := vec.New(len(outputs))
	vec.Product(weighted, stride, vec.Rows(outputs, stride), s.metric, stride, n, s.bands, stride)
	gradient, change := slices.Clone(weighted), make([]float32, max(0, n-lag)*stride)
	if len(change) > 0 {
		vec.Sub(change, weighted[lag*stride:], weighted)
		vec.AddScaled(gradient[lag*stride:], gradient[lag*stride:], deltaWeight, change)
		vec.AddScaled(gradient[:len(change)], gradient, -deltaWeight, change)
	}
	loss := vec.Dot(gradient, outputs)
	copy(outputs, gradient)
	return float64(loss)
}

var deltaWeight = float32(engine.K("DW", 1))

// cepstralMetric returns the padded matrix of a norm in which higher cepstra, which vary less, count
// for more, up to those that recognizers drop.
func cepstralMetric(bands int) []float32 {
	stride, cosines := vec.Pad(bands), gauss.Cosines(bands, bands)
	metric := vec.New(bands * stride)
	for k := range bands {
		weight, row := math.Pow(float64(1+k), engine.K("CW", 1.3))/10, vec.Convert[float32](cosines.RawRowView(k))
		if k > bands/2 {
			weight = 0.5
		}
		for b, v := range row {
			line := metric[b*stride:][:bands]
			vec.AddScaled(line, line, float32(weight)*v, row)
		}
	}
	return metric
}

func newScene(e *engine.Engine, studio *mix.Studio, rng *rand.Rand) (*scene, error) {
	a := e.Model.Analysis
	clean, noisy := studio.Scene(rng)
	vec.Affine(clean, clean, 1-residue, 0)
	vec.AddScaled(clean, clean, residue, noisy)
	cleanRows, errClean := engine.Analyze(frontend.Config{Analysis: a}, clean, false)
	noisyRows, errNoisy := engine.Analyze(frontend.Config{Analysis: a}, noisy, true)
	if err := errors.Join(errClean, errNoisy); err != nil {
		return nil, err
	}
	s := &scene{targets: engine.Powers(nil, a, cleanRows, a.Bands+1), bands: a.Bands, metric: cepstralMetric(a.Bands)}
	vec.Sub(s.targets, s.targets, engine.Powers(nil, a, noisyRows, a.Bands+1+a.TextureSize()))
	vec.Clamp(s.targets, s.targets, deepest, 1)
	var err error
	s.inputs, err = e.Example(noisyRows, rng.Float64() < liveShare)
	return s, err
}

// Refiner gives a model a refiner, trained for so many rounds on synthetic scenes of clean speech at
// the model's rate. After each round, progress hears the mean squared error of the log gains.
func Refiner(ctx context.Context, model *gmm.Model, speech [][]float32, rounds, workers int, progress func(round int, loss float64)) error {
	if len(speech) == 0 {
		return errors.New("the refiner needs audio to train on")
	}
	model.Refiner = nil
	e, err := engine.New(model, engine.Settings{})
	if err != nil {
		return err
	}
	studios := make([]*mix.Studio, max(workers, 1))
	for i := range studios {
		if studios[i], err = mix.NewStudio(speech, model.Analysis.SampleRate); err != nil {
			return err
		}
	}
	rng := rand.New(rand.NewPCG(1, 0))
	net := refiner.New(refiner.Shape{Inputs: engine.RefinerInputs(model.Analysis), Outputs: model.Analysis.Bands,
		Width: int(engine.K("WIDTH", 128)), Inner: int(engine.K("INNER", 128)), Taps: refinerTaps}, rng)
	learner, pool, batch := refiner.NewLearner(net), make([]*scene, poolScenes), make([]refiner.Example, batchScenes)
	for round := range rounds {
		err := parallel.For(ctx, freshScenes, workers, func(worker, i int) (err error) {
			number := round*freshScenes + i
			pool[number%poolScenes], err = newScene(e, studios[worker], rand.New(rand.NewPCG(2, uint64(number))))
			return err
		})
		if err != nil {
			return err
		}
		total, values := 0.0, 0
		for step := round * roundSteps; step < (round+1)*roundSteps; step++ {
			for i := range batch {
				s := pool[rng.IntN(min((round+1)*freshScenes, poolScenes))]
				batch[i], values = s, values+len(s.targets)
			}
			done := (float64(step) + 0.5) / float64(rounds*roundSteps)
			loss, err := learner.Step(ctx, batch, learningRate*min(done/0.03, 1-done), workers)
			if err != nil {
				return err
			}
			total += loss
		}
		if math.IsNaN(total) {
			return errors.New("the refiner's training diverged")
		}
		progress(round+1, total/float64(values))
	}
	model.Refiner, err = net.Encode()
	return err
}
