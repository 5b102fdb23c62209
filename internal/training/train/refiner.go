package train

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/vts-speech/enhance/internal/engine/refining/bins"
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/training/learn"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// Refinement says how a model gets its refiner.
type Refinement struct {
	// Material is at spectra.Rate, whatever the model's own rate is.
	Material mix.Material
	// HeldOut, if it has any speech, is other speakers and noises, on which the loss is given too.
	HeldOut mix.Material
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
	headSeries
)

// Refiner returns a new refiner, as it stands in a model.
func Refiner(ctx context.Context, r Refinement) ([]byte, error) {
	school, err := r.newSchool(ctx)
	if err != nil {
		return nil, err
	}
	var made bins.Refiner
	made.Full.Trunk, err = r.trainTrunk(ctx, school, fullPlan, fullSeries, nil)
	if err != nil {
		return nil, err
	}
	made.Live.Trunk, err = r.trainTrunk(ctx, school, livePlan, liveSeries, made.Full.Trunk)
	if err != nil {
		return nil, err
	}
	made.Fast.Trunk, err = r.trainTrunk(ctx, school, fastPlan, fastSeries, nil)
	if err != nil {
		return nil, err
	}
	lessons, err := learn.Lessons(ctx, school.Teachers, criticSeries, min(criticLessons, r.Rounds*batchLessons))
	if err != nil {
		return nil, err
	}
	critic, err := criticLoss.Train(ctx, lessons)
	if err != nil {
		return nil, err
	}
	plans := []plan{fullPlan, livePlan, fastPlan}
	for i, team := range []*bins.Team{&made.Full, &made.Live, &made.Fast} {
		if err := r.trainHeads(ctx, school, plans[i], team, critic); err != nil {
			return nil, err
		}
	}
	return made.Encode()
}

func (r Refinement) newSchool(ctx context.Context) (*learn.School, error) {
	if len(r.Material.Speech) == 0 {
		return nil, errors.New("the refiner needs audio to train on")
	}
	teachers, err := r.teachers(r.Material)
	if err != nil {
		return nil, err
	}
	school := &learn.School{Teachers: teachers, Folder: r.Folder, Fingerprint: fingerprintOf(r.Material), Log: r.Log}
	if len(r.HeldOut.Speech) == 0 {
		return school, nil
	}
	examiners, err := r.teachers(r.HeldOut)
	if err != nil {
		return nil, err
	}
	school.HeldOut, err = learn.Lessons(ctx, examiners, heldOutSeries, min(heldOutLessons, r.Rounds*batchLessons))
	return school, err
}

func (r Refinement) teachers(m mix.Material) (teachers []*learn.Teacher, err error) {
	for range max(r.Workers, 1) {
		t, err := learn.NewTeacher(m)
		if err != nil {
			return nil, err
		}
		teachers = append(teachers, t)
	}
	return teachers, nil
}

func fingerprintOf(m mix.Material) string {
	sum := crc32.NewIEEE()
	var data []byte
	for _, recording := range slices.Concat(m.Speech, m.Noises, m.Rooms) {
		data = store.AppendFloats(data[:0], recording)
		sum.Write(data)
	}
	return fmt.Sprintf("%d %d %08x", len(m.Speech), len(m.Noises), sum.Sum32())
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
	c := r.course(p.name+"-trunk", series, p.trunkSteps, p.rate)
	c.Nets = []*layers.Net{trunk.Net}
	c.NewPupil = learn.TrunkPupil(trunk, signalLoss)
	c.About = fmt.Sprint(signalLoss)
	return trunk, school.Take(ctx, c)
}

func (r Refinement) trainHeads(ctx context.Context, school *learn.School, p plan, team *bins.Team, critic learn.Loss) error {
	team.Neural, team.GMM = layers.New(p.head), layers.New(p.head)
	c := r.course(p.name+"-heads", headSeries, p.headSteps, headRate)
	c.Nets = []*layers.Net{team.Neural, team.GMM}
	for _, head := range c.Nets {
		head.Draw(rand.New(rand.NewPCG(headSeries, 0)))
	}
	c.NewPupil = learn.HeadsPupil(team.Trunk, c.Nets, []learn.Loss{neuralLoss, critic})
	c.About = fmt.Sprint(neuralLoss, criticLoss, crc32.ChecksumIEEE(team.Trunk.Encode()))
	return school.Take(ctx, c)
}
