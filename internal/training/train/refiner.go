package train

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/engine/refining/fine"
	"github.com/vts-speech/enhance/internal/ground/atomicfile"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// A lesson costs about as much to make as to learn from once, so each round replaces a few in a pool
// and draws its batches from all of them.
const (
	poolLessons  = 640
	freshLessons = 64
	roundSteps   = 24
	batchLessons = 8
	// The small network learns from so many lessons of each batch, which costs a tenth of the time.
	fastLessons = 2
	// The rate rises over warmUp of the steps, and falls to zero over the last coolDown of them.
	learningRate, warmUp, coolDown = 3e-3, 0.02, 0.7
	// criticLessons is 40 minutes of speech: 600 frames for each of the critic's components.
	criticLessons = 600
	// checkpointRounds is about a minute of work.
	checkpointRounds = 20
)

// Refinement says how a model gets its refiner.
type Refinement struct {
	Material mix.Material // at the model's rate
	Rounds   int
	Workers  int
	// Checkpoint, if it is not "", is a file from which training of the same model on the same
	// material goes on. The result is the same as without the stop.
	Checkpoint string
	// Log hears how training goes.
	Log func(line string)
}

// refinerTraining is the state of a Refinement.
type refinerTraining struct {
	Refinement
	fingerprint string
	teachers    []*teacher
	critic      *critic
	set         *convnet.Set
	full, fast  *convnet.Learner
	pool        [poolLessons]*lesson
	done        int // rounds
}

// Refiner gives a model a new refiner.
func Refiner(ctx context.Context, model *gmm.Model, r Refinement) error {
	t, err := newRefinerTraining(model, r)
	if err != nil {
		return err
	}
	if err := t.resume(); err != nil {
		return err
	}
	if err := t.trainCritic(ctx); err != nil {
		return err
	}
	if err := t.fillPool(ctx, max(0, t.done*freshLessons-poolLessons), t.done*freshLessons); err != nil {
		return err
	}
	for t.done < t.Rounds {
		if err := t.round(ctx); err != nil {
			return err
		}
	}
	model.Refiner, err = t.set.Encode()
	return err
}

func newRefinerTraining(model *gmm.Model, r Refinement) (*refinerTraining, error) {
	if len(r.Material.Speech) == 0 {
		return nil, errors.New("the refiner needs audio to train on")
	}
	t := &refinerTraining{Refinement: r, teachers: make([]*teacher, max(r.Workers, 1))}
	var err error
	for i := range t.teachers {
		t.teachers[i], err = newTeacher(model, r.Material)
		if err != nil {
			return nil, err
		}
	}
	t.set = convnet.NewSet(fine.InputWidth(model.Analysis), rand.New(rand.NewPCG(1, 0)))
	t.full = convnet.NewLearner(t.set.Full)
	t.fast = convnet.NewLearner(t.set.Fast)
	sum := crc32.NewIEEE()
	var data []byte
	for _, recording := range slices.Concat(r.Material.Speech, r.Material.Noises, r.Material.Rooms, [][]float32{model.Mixture.Means}) {
		data = store.AppendFloats(data[:0], recording)
		sum.Write(data)
	}
	t.fingerprint = fmt.Sprintf("%d %d %d %08x", r.Rounds, len(r.Material.Speech), len(r.Material.Noises), sum.Sum32())
	return t, nil
}

// trainCritic takes its speech from the first lessons, so that it knows the pauses and the colours there.
func (t *refinerTraining) trainCritic(ctx context.Context) (err error) {
	targets := make([]frames.Matrix, min(criticLessons, t.Rounds*freshLessons))
	err = parallel.For(ctx, len(targets), len(t.teachers), func(worker, i int) error {
		l, err := t.teachers[worker].lesson(ctx, i)
		if err == nil {
			targets[i] = l.targets[gmmHead]
		}
		return err
	})
	if err != nil {
		return err
	}
	t.critic, err = newCritic(ctx, targets, len(t.teachers))
	return err
}

// fillPool makes the lessons with numbers from from to to.
func (t *refinerTraining) fillPool(ctx context.Context, from, to int) error {
	return parallel.For(ctx, to-from, len(t.teachers), func(worker, i int) error {
		l, err := t.teachers[worker].lesson(ctx, from+i)
		if err != nil {
			return err
		}
		l.critic = t.critic
		l.cleanFeatures = t.critic.fineFeatures(l.targets[gmmHead])
		t.pool[(from+i)%poolLessons] = l
		return nil
	})
}

func (t *refinerTraining) round(ctx context.Context) error {
	made := (t.done + 1) * freshLessons
	if err := t.fillPool(ctx, made-freshLessons, made); err != nil {
		return err
	}
	var loss float64
	var count int
	for step := t.done * roundSteps; step < (t.done+1)*roundSteps; step++ {
		batch := t.batch(step, made, batchLessons)
		progress := (float64(step) + 0.5) / float64(t.Rounds*roundSteps)
		rate := learningRate * min(progress/warmUp, 1, (1-progress)/coolDown)
		stepLoss, err := t.full.Step(ctx, batch, rate, t.Workers)
		if err != nil {
			return err
		}
		if _, err := t.fast.Step(ctx, t.batch(step, made, fastLessons), rate, t.Workers); err != nil {
			return err
		}
		loss += stepLoss
		for _, example := range batch {
			count += example.(*lesson).inputs.Len()
		}
	}
	if math.IsNaN(loss) {
		return errors.New("the refiner's training diverged")
	}
	t.done++
	if t.done%checkpointRounds != 0 && t.done != t.Rounds {
		return nil
	}
	t.Log(fmt.Sprintf("refiner round %d of %d: loss %.4f", t.done, t.Rounds, loss/float64(count)))
	return t.save()
}

// batch draws a step's lessons, of which so many have been made. The longest come first, so that the workers end together.
func (t *refinerTraining) batch(step, made, size int) []convnet.Example {
	rng := rand.New(rand.NewPCG(3, uint64(step)))
	batch := make([]convnet.Example, size)
	for i := range batch {
		batch[i] = t.pool[rng.IntN(min(made, poolLessons))]
	}
	slices.SortStableFunc(batch, func(a, b convnet.Example) int { return b.(*lesson).inputs.Len() - a.(*lesson).inputs.Len() })
	return batch
}

var refinerCheckpoint = store.Format{Kind: "refiner-checkpoint", Version: 1}

type checkpointHeader struct {
	Fingerprint string
	Rounds      int
}

func (t *refinerTraining) save() error {
	if t.Checkpoint == "" {
		return nil
	}
	data, err := refinerCheckpoint.Encode(checkpointHeader{t.fingerprint, t.done}, t.full.State(), t.fast.State())
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(t.Checkpoint, data)
}

func (t *refinerTraining) resume() error {
	data, err := os.ReadFile(t.Checkpoint)
	if t.Checkpoint == "" || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	var header checkpointHeader
	states, err := refinerCheckpoint.Decode(data, &header, 2)
	if err != nil {
		return fmt.Errorf("%s: %w", t.Checkpoint, err)
	}
	if header.Fingerprint != t.fingerprint {
		t.Log("the settings or the inputs have changed since " + t.Checkpoint + ": starting the refiner again")
		return nil
	}
	t.done = header.Rounds
	t.Log(fmt.Sprintf("resuming the refiner after round %d", t.done))
	return errors.Join(t.full.Restore(states[0], t.done*roundSteps), t.fast.Restore(states[1], t.done*roundSteps))
}
