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
	"github.com/vts-speech/enhance/internal/engine/refiner"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// Scenes cost about as much to make as to learn from three times, so each round replaces a few in a
// pool and draws its batches from all of them.
const (
	poolScenes   = 768
	freshScenes  = 64
	roundSteps   = 32
	batchScenes  = 6
	learningRate = 2e-3
	// liveShare of the scenes are fitted as streams, so that one network serves both uses.
	liveShare = 0.15
	// residue is the share of the noise's amplitude that stays in the target: the guard's deepest cut.
	residue = 0.03
	// errorWeight is that of the squared error beside the critic's loss.
	errorWeight = 0.008
)

// refinerTaps look 5 frames ahead and 55 back.
var refinerTaps = [][]int{{-1, 0, 1}, {-2, 0, 2}, {-8, -4, 0}, {-2, 0, 2}, {-16, -8, 0}, {-24, -12, 0}, {-2, -1, 0}}

// scene is a noisy recording as the refiner sees it, with what it should become.
type scene struct {
	*critic
	inputs, noisy, clean, cleanFeatures []float32
}

func (s *scene) Inputs() []float32 { return s.inputs }

// Loss is the critic's, and a little of the squared error of the log bands, which holds what the
// critic cannot see: the level, the long-term spectrum and the fine detail.
func (s *scene) Loss(outputs []float32) (loss float64) {
	stride := vec.Pad(s.bands)
	enhanced := slices.Clone(s.noisy)
	for t := 0; t*stride < len(outputs); t++ {
		row := outputs[t*stride:][:stride]
		frame := enhanced[t*s.bands:][:s.bands]
		vec.Add(frame, frame, row)
		vec.Sub(row[:s.bands], frame, s.clean[t*s.bands:])
		clear(row[s.bands:])
		loss += float64(errorWeight * vec.Dot(row, row))
		vec.Affine(row, row, 2*errorWeight, 0)
	}
	return loss + s.judge(outputs, enhanced, s.cleanFeatures)
}

func powers(a frontend.Analysis, samples []float32) ([]float32, error) {
	rows, err := engine.PlainRows(context.Background(), frontend.Config{Analysis: a}, samples, a.SampleRate)
	return engine.Powers(a, rows).Data, err
}

func newScene(e *engine.Engine, c *critic, studio *mix.Studio, rng *rand.Rand) (s *scene, err error) {
	a := e.Model.Analysis
	clean, noisy := studio.Scene(rng)
	vec.Affine(clean, clean, 1-residue, 0)
	vec.AddScaled(clean, clean, residue, noisy)
	rows, err := engine.TexturedRows(a, noisy)
	s = &scene{critic: c, noisy: engine.Powers(a, rows).Data}
	if err == nil {
		s.clean, err = powers(a, clean)
	}
	if err == nil {
		s.cleanFeatures = c.features(s.clean)
		var inputs frames.Matrix
		inputs, err = e.Example(context.Background(), rows, rng.Float64() < liveShare)
		s.inputs = inputs.Data
	}
	return s, err
}

// trainCritic takes its speech from the studio, so that it knows the pauses and the colours there.
func trainCritic(ctx context.Context, a frontend.Analysis, studios []*mix.Studio, scenes int) (*critic, error) {
	recordings := make([][]float32, scenes)
	err := parallel.For(ctx, scenes, len(studios), func(worker, i int) (err error) {
		recordings[i], err = powers(a, studios[worker].Speech(rand.New(rand.NewPCG(3, uint64(i)))))
		return err
	})
	if err != nil {
		return nil, err
	}
	return newCritic(ctx, recordings, a.Bands, len(studios))
}

// Refiner gives a model a refiner, trained for so many rounds on synthetic scenes of clean speech at
// the model's rate. After each round, progress hears the mean loss of a frame.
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
		studios[i], err = mix.NewStudio(speech, model.Analysis.SampleRate)
		if err != nil {
			return err
		}
	}
	critic, err := trainCritic(ctx, model.Analysis, studios, min(20*rounds, 800))
	if err != nil {
		return err
	}
	rng := rand.New(rand.NewPCG(1, 0))
	net := refiner.New(refiner.Shape{Inputs: engine.RefinerInputs(model.Analysis), Outputs: model.Analysis.Bands,
		Width: 128, Inner: 128, Taps: refinerTaps}, rng)
	learner := refiner.NewLearner(net)
	pool := make([]*scene, poolScenes)
	batch := make([]refiner.Example, batchScenes)
	for round := range rounds {
		err := parallel.For(ctx, freshScenes, workers, func(worker, i int) (err error) {
			number := round*freshScenes + i
			pool[number%poolScenes], err = newScene(e, critic, studios[worker], rand.New(rand.NewPCG(2, uint64(number))))
			return err
		})
		if err != nil {
			return err
		}
		total, values := 0.0, 0
		for step := round * roundSteps; step < (round+1)*roundSteps; step++ {
			for i := range batch {
				s := pool[rng.IntN(min((round+1)*freshScenes, poolScenes))]
				batch[i], values = s, values+len(s.clean)/s.bands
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
