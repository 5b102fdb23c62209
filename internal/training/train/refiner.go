package train

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/vts-speech/enhance/internal/engine/refining/bins"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/learn"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// Refinement says how a model gets its refiner.
type Refinement struct {
	// Material is at spectra.Rate, whatever the model's own rate is.
	Material mix.Material
	// Reference is how many of its recordings of speech, from the first, are those of the model's GMM.
	Reference int
	// HeldOut, if it has any speech, is other speakers and noises, on which the loss is given too.
	HeldOut mix.Material
	// From, unless it is zero, is the result of [StartFrom]. Those trunks go on learning.
	From    bins.Roots
	Rounds  int
	Workers int
	// Folder, if it is not "", holds the checkpoints from which training on the same material goes on.
	// The result is the same as without the stop.
	Folder string
	// Log hears how training goes.
	Log func(line string)
}

// Each course has its own series of lessons.
const (
	heldOutSeries = iota + 1
	criticSeries
	fullSeries
	liveSeries
	fastSeries
	gmmSeries
	neuralSeries
)

// seriesBits hold any of those.
const seriesBits = 8

// Refiner returns a new refiner, as it stands in a model.
func Refiner(ctx context.Context, r Refinement) ([]byte, error) {
	if r.Reference == 0 {
		return nil, errors.New("the refiner needs audio to train on")
	}
	school, err := r.newSchool(ctx, r.Material, (*mix.SceneMaker).Scene)
	if err != nil {
		return nil, err
	}
	var made bins.Refiner
	made.Full.Listening, err = r.trainTrunk(ctx, school, fullPlan, seriesAfter(r.From.Full, fullSeries), r.From.Full)
	if err != nil {
		return nil, err
	}
	made.Live.Listening, err = r.trainTrunk(ctx, school, livePlan, liveSeries, made.Full.Listening)
	if err != nil {
		return nil, err
	}
	made.Fast.Listening, err = r.trainTrunk(ctx, school, fastPlan, seriesAfter(r.From.Fast, fastSeries), r.From.Fast)
	if err != nil {
		return nil, err
	}
	if err := r.completeTeams(ctx, school, &made); err != nil {
		return nil, err
	}
	return made.Encode()
}

// StartFrom returns what a [Refinement] takes over from an earlier refiner.
func StartFrom(refiner []byte) (bins.Roots, error) {
	if !bins.Format.Marks(refiner) {
		return bins.Roots{}, fmt.Errorf("it has no refiner of format version %d, from which training could go on", bins.Format.Version)
	}
	roots, err := bins.RootsOf(refiner)
	if err != nil {
		return bins.Roots{}, err
	}
	if !reflect.DeepEqual(roots.Full.Shape, fullPlan.trunk) || !reflect.DeepEqual(roots.Fast.Shape, fastPlan.trunk) {
		return bins.Roots{}, errors.New("its refiner has another shape than the one that this release trains")
	}
	return roots, nil
}

// seriesAfter gives a trunk that goes on from an earlier one other lessons than that has had.
func seriesAfter(earlier *bins.Trunk, first uint64) uint64 {
	if earlier == nil {
		return first
	}
	return uint64(crc32.ChecksumIEEE(earlier.Encode()))<<seriesBits | first
}

func (r Refinement) newSchool(ctx context.Context, m mix.Material, subject learn.Subject) (*learn.School, error) {
	teachers, err := r.teachers(m, subject)
	if err != nil {
		return nil, err
	}
	school := &learn.School{Teachers: teachers, Folder: r.Folder, Fingerprint: fingerprintOf(m), Log: r.Log}
	if len(r.HeldOut.Speech) > 0 {
		school.HeldOut, err = r.lessons(ctx, r.HeldOut, subject, heldOutSeries, heldOutLessons)
	}
	return school, err
}

func (r Refinement) teachers(m mix.Material, subject learn.Subject) (teachers []*learn.Teacher, err error) {
	for range max(r.Workers, 1) {
		t, err := learn.NewTeacher(m, subject)
		if err != nil {
			return nil, err
		}
		teachers = append(teachers, t)
	}
	return teachers, nil
}

// lessons makes so many, or in a short training a batch for each round.
func (r Refinement) lessons(ctx context.Context, m mix.Material, subject learn.Subject, series uint64, most int) ([]learn.Lesson, error) {
	teachers, err := r.teachers(m, subject)
	if err != nil {
		return nil, err
	}
	return learn.Lessons(ctx, teachers, series, min(most, r.Rounds*batchLessons))
}

// lessonsEdition rises with every change to scenes, lessons or losses that their descriptions do not show,
// so that no checkpoint from before it is taken up.
const lessonsEdition = 3

func fingerprintOf(m mix.Material) string {
	sum := crc32.NewIEEE()
	var data []byte
	for _, recording := range slices.Concat(m.Speech, m.Noises, m.Rooms) {
		data = store.AppendFloats(data[:0], recording)
		sum.Write(data)
	}
	return fmt.Sprintf("%d: %d %d %08x", lessonsEdition, len(m.Speech), len(m.Noises), sum.Sum32())
}

func (r Refinement) course(name string, series uint64, stepsEach, rate float64) learn.Course {
	steps := int(math.Ceil(stepsEach * float64(r.Rounds)))
	return learn.Course{Name: name, Series: series, Steps: steps, Batch: batchLessons, Rate: rate, Decay: weightDecay}
}

// trainTrunk starts from the weights of a trunk with the same layers, if start is not nil.
func (r Refinement) trainTrunk(ctx context.Context, school *learn.School, p plan, series uint64, start *bins.Trunk) (*bins.Trunk, error) {
	trunk := bins.NewTrunk(p.trunk)
	trunk.Draw(rand.New(rand.NewPCG(series, 0)))
	if start != nil {
		copy(trunk.Values, start.Values)
	}
	return trunk, teach(ctx, school, r.course(p.name+"-trunk", series, p.trunkSteps, p.rate), trunk, signalLoss)
}

func teach(ctx context.Context, school *learn.School, c learn.Course, trunk *bins.Trunk, loss learn.Loss) error {
	c.Net = trunk.Net
	c.NewPupil = learn.TrunkPupil(trunk, loss)
	c.About = fmt.Sprint(loss)
	return school.Take(ctx, c)
}

// completeTeams lets copies of each trunk go on learning for recognizers. A head in bands, on the trunk as it is, gained
// nothing for neural ones over a fixed mixture. For GMMs it takes more time, did no better than the copy, and added nothing to it.
func (r Refinement) completeTeams(ctx context.Context, school *learn.School, made *bins.Refiner) error {
	critic, err := r.trainCritic(ctx)
	if err != nil {
		return err
	}
	plainSchool, err := r.newSchool(ctx, r.Material, (*mix.SceneMaker).PlainScene)
	if err != nil {
		return err
	}
	plans := []plan{fullPlan, livePlan, fastPlan}
	for i, team := range []*bins.Team{&made.Full, &made.Live, &made.Fast} {
		p := plans[i]
		team.Neural, team.GMM = copyOf(team.Listening), copyOf(team.Listening)
		if err := teach(ctx, school, r.course(p.name+"-neural", neuralSeries, p.neuralSteps, copyRate), team.Neural, neuralLoss); err != nil {
			return err
		}
		if err := teach(ctx, plainSchool, r.course(p.name+"-gmm", gmmSeries, p.gmmSteps, copyRate), team.GMM, critic); err != nil {
			return err
		}
	}
	return nil
}

func copyOf(trunk *bins.Trunk) *bins.Trunk {
	twin := bins.NewTrunk(trunk.Shape)
	twin.Values = vec.Append(nil, trunk.Values)
	return twin
}

// trainCritic keeps to the reference's speech, which stands for what a GMM recognizer has been trained on.
func (r Refinement) trainCritic(ctx context.Context) (learn.Loss, error) {
	m := r.Material
	m.Speech = m.Speech[:r.Reference]
	quiet, err := r.lessons(ctx, m, (*mix.SceneMaker).QuietScene, criticSeries, criticLessons)
	if err != nil {
		return nil, err
	}
	return criticLoss.Train(ctx, quiet)
}
