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

	"github.com/vts-speech/enhance/internal/engine/recipe"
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
	// From, unless it is zero, is the result of [StartFrom]. Its full and its fast trunk go on learning.
	From bins.Refiner
	// Only, unless it is empty, names the [Networks] that learn. The others stay as they are in From.
	Only []string
	// Further lets every network go on from its own in From, which must be set. Otherwise the live trunk starts
	// from the full one, and the copies for recognizers from their trunks.
	Further bool
	// Anew lets the full and the fast trunk start from nothing, as they do without From. Trainings of Only some
	// networks, in their order and each From the last, then give the same refiner as one of them all.
	Anew    bool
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
	made := r.From
	if err := r.trainTrunks(ctx, school, &made); err != nil {
		return nil, err
	}
	if err := r.trainNeuralCopies(ctx, &made); err != nil {
		return nil, err
	}
	if err := r.trainGMMCopies(ctx, &made); err != nil {
		return nil, err
	}
	return made.Encode()
}

// StartFrom returns what a [Refinement] takes over from an earlier refiner.
func StartFrom(refiner []byte) (bins.Refiner, error) {
	if !bins.Format.Marks(refiner) {
		return bins.Refiner{}, fmt.Errorf("it has no refiner of format version %d, from which training could go on", bins.Format.Version)
	}
	earlier, err := bins.Decode(refiner)
	if err != nil {
		return bins.Refiner{}, err
	}
	for i, team := range earlier.Teams() {
		if !reflect.DeepEqual(team.Listening.Shape, plans[i].trunk) {
			return bins.Refiner{}, errors.New("its refiner has another shape than the one that this release trains")
		}
	}
	return earlier, nil
}

// A network's name is that of its team's plan, and one of these.
const (
	trunkRole  = "-trunk"
	neuralRole = "-neural"
	gmmRole    = "-gmm"
)

// Networks returns the names of a refiner's networks, in the order in which they learn.
func Networks() (names []string) {
	for _, role := range []string{trunkRole, neuralRole, gmmRole} {
		for _, p := range plans {
			names = append(names, p.name+role)
		}
	}
	return names
}

func (r Refinement) trains(network string) bool {
	return len(r.Only) == 0 || slices.Contains(r.Only, network)
}

// Checkpoints returns the names of the files that the training leaves in its Folder.
func (r Refinement) Checkpoints() (names []string) {
	for _, network := range Networks() {
		if r.trains(network) {
			names = append(names, learn.CheckpointName(network))
		}
	}
	return names
}

// Outdated returns the networks that are kept, though the trunk that they started from learns.
func (r Refinement) Outdated() (names []string) {
	for _, p := range plans {
		outdated := r.trains(p.name + trunkRole)
		if p.name == livePlan.name && !outdated && r.trains(fullPlan.name+trunkRole) {
			names = append(names, p.name+trunkRole)
			outdated = true
		}
		for _, role := range []string{neuralRole, gmmRole} {
			if outdated && !r.trains(p.name+role) {
				names = append(names, p.name+role)
			}
		}
	}
	return names
}

// seriesAfter gives a trunk that goes on from an earlier one other lessons than that has had.
func seriesAfter(earlier *bins.Trunk, first uint64) uint64 {
	if earlier == nil {
		return first
	}
	return uint64(crc32.ChecksumIEEE(earlier.Encode()))<<seriesBits | first
}

// startOf returns the weights and the series of lessons that a network starts with: its parent's weights, or with Further its own.
func (r Refinement) startOf(own, parent *bins.Trunk, first uint64) (start *bins.Trunk, series uint64) {
	if r.Further {
		return own, seriesAfter(own, first)
	}
	return parent, first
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
const lessonsEdition = 5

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

func (r Refinement) trainTrunks(ctx context.Context, school *learn.School, made *bins.Refiner) error {
	full, fast := made.Full.Listening, made.Fast.Listening
	if r.Anew {
		full, fast = nil, nil
	}
	if err := r.trainTrunk(ctx, school, &made.Full, fullPlan, seriesAfter(full, fullSeries), full); err != nil {
		return err
	}
	live, series := r.startOf(made.Live.Listening, made.Full.Listening, liveSeries)
	if err := r.trainTrunk(ctx, school, &made.Live, livePlan, series, live); err != nil {
		return err
	}
	return r.trainTrunk(ctx, school, &made.Fast, fastPlan, seriesAfter(fast, fastSeries), fast)
}

// trainTrunk starts from the weights of a trunk with the same layers, if start is not nil.
func (r Refinement) trainTrunk(ctx context.Context, school *learn.School, team *bins.Team, p plan, series uint64, start *bins.Trunk) error {
	name := p.name + trunkRole
	if !r.trains(name) {
		return nil
	}
	team.Listening = bins.NewTrunk(p.trunk)
	team.Listening.Draw(rand.New(rand.NewPCG(series, 0)))
	if start != nil {
		copy(team.Listening.Values, start.Values)
	}
	course := r.course(name, series, p.trunkSteps, p.rate)
	if err := teach(ctx, school, course, team.Listening, signalLoss); err != nil {
		return err
	}
	// Other networks start from the weights as they are stored, so that they may as well learn in a later training.
	return team.Listening.Load(team.Listening.Encode())
}

func teach(ctx context.Context, school *learn.School, c learn.Course, trunk *bins.Trunk, loss learn.Loss) error {
	c.Net = trunk.Net
	c.NewPupil = learn.TrunkPupil(trunk, loss)
	c.About = fmt.Sprint(loss)
	return school.Take(ctx, c)
}

// copying is how one kind of recognizer gets its copies of the trunks.
type copying struct {
	purpose, role string
	series        uint64
	loss          learn.Loss
	steps         func(plan) float64 // for each round
}

// trainCopies lets a copy of each trunk go on learning, or the earlier copy.
func (r Refinement) trainCopies(ctx context.Context, school *learn.School, made *bins.Refiner, c copying) error {
	for i, team := range made.Teams() {
		name := plans[i].name + c.role
		if !r.trains(name) {
			continue
		}
		start, series := r.startOf(*team.Place(c.purpose), team.Listening, c.series)
		twin := copyOf(start)
		course := r.course(name, series, c.steps(plans[i]), copyRate)
		if err := teach(ctx, school, course, twin, c.loss); err != nil {
			return err
		}
		*team.Place(c.purpose) = twin
	}
	return nil
}

// trainNeuralCopies is for neural recognizers. A head in bands, on the trunk as it is, gained nothing over a fixed mixture.
func (r Refinement) trainNeuralCopies(ctx context.Context, made *bins.Refiner) error {
	school, err := r.newSchool(ctx, r.Material, (*mix.SceneMaker).FarScene)
	if err != nil {
		return err
	}
	return r.trainCopies(ctx, school, made, copying{
		purpose: recipe.ForNeural, role: neuralRole, series: neuralSeries, loss: neuralLoss,
		steps: func(p plan) float64 { return p.neuralSteps },
	})
}

// trainGMMCopies is for GMM recognizers. A head in coarse bands takes more time, and for PocketSphinx on LibriSpeech
// did no better than a copy after 1,000 rounds: 34.8 against 34.9.
func (r Refinement) trainGMMCopies(ctx context.Context, made *bins.Refiner) error {
	if !slices.ContainsFunc(plans, func(p plan) bool { return r.trains(p.name + gmmRole) }) {
		return nil
	}
	critic, err := r.trainCritic(ctx)
	if err != nil {
		return err
	}
	school, err := r.newSchool(ctx, r.Material, (*mix.SceneMaker).PlainScene)
	if err != nil {
		return err
	}
	return r.trainCopies(ctx, school, made, copying{
		purpose: recipe.ForGMM, role: gmmRole, series: gmmSeries, loss: critic,
		steps: func(p plan) float64 { return p.gmmSteps },
	})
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
