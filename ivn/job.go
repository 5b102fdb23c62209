package ivn

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/hmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/ground/cache"
	"github.com/vts-speech/enhance/internal/ground/exact"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/training/steps"
	"github.com/vts-speech/enhance/internal/training/train"
)

// job is the training as passes over the corpus. The ML steps of the reference and of the HMMs
// share their passes; each round of IVN is one more.
type job struct {
	System
	utterances []Utterance
	reference  *train.Reference
	schedule   []int        // Gaussians in a state at each ML step of the HMMs; 0 is the flat start
	special    *hmm.Lexicon // takes over after specialStep, if it is not nil
	// guarded leaves clean utterances their floor. Otherwise each round strips more of it, and
	// leaves models of a silence that no compensated test utterance has.
	guarded bool

	step        int
	previous    *gmm.Model // the reference that made the features which the models were last trained on
	raw         cache.Cache
	compensated [2]cache.Cache // by the parity of the step that made them
}

// specialStep is the last step with shared phones only.
const specialStep = 5

func schedule(gaussians int) []int {
	const firstPasses, passes = specialStep + 3, 4
	sizes := append([]int{0}, slices.Repeat([]int{1}, firstPasses)...)
	for n := 1; n < gaussians; {
		n = min(2*n, gaussians)
		sizes = append(sizes, slices.Repeat([]int{n}, passes)...)
	}
	return sizes
}

func (j *job) mlSteps() int { return max(j.reference.Steps(), len(j.schedule)) }

func (j *job) Progress() (done, total int) { return j.step, j.mlSteps() + j.Rounds }

// accumulator has only the statistics that the step needs.
type accumulator struct {
	*job
	gmm        *train.Stats
	hmms       *hmm.Stats
	global     *gmm.Stats // for the flat start
	totals     exact.Sums // the HMMs' log likelihood, and frames
	old, fresh *engine.Engine
}

func (j *job) NewAccumulator() (steps.Accumulator, error) { return j.newAccumulator() }

func (j *job) newAccumulator() (a *accumulator, err error) {
	a = &accumulator{job: j, totals: make(exact.Sums, 2)}
	retraining := j.step >= j.mlSteps()
	if retraining || j.step < j.reference.Steps() {
		a.gmm, err = j.reference.NewStats()
	}
	if j.step == 0 && len(j.schedule) > 0 {
		a.global = gmm.NewStats(j.flatStart())
	} else if retraining || j.step < len(j.schedule) {
		a.hmms = hmm.NewStats(j.HMMs)
	}
	if retraining && err == nil {
		a.old, err = j.newEngine(j.previous, j.Method)
		if err == nil {
			a.fresh, err = j.newEngine(j.Reference, j.Method)
		}
	}
	return a, err
}

func (a *accumulator) Add(ctx context.Context, item int) error {
	u, analysis := a.utterances[item], a.FrontEnd.Analysis
	data, err := a.raw.Fetch(item, func() ([]float32, error) {
		rows, err := a.load(ctx, u)
		return rows.Data, steps.Skipping(err)
	})
	if err != nil {
		return err
	}
	raw := frames.RowsOf(data, analysis.Bands)
	old, errOld := a.compensate(ctx, a.old, a.step+1, item, raw)
	fresh, errFresh := a.compensate(ctx, a.fresh, a.step, item, raw)
	if err := errors.Join(errOld, errFresh); err != nil {
		return err
	}
	if a.hmms != nil || a.global != nil {
		if err := a.addFeatures(u, old, fresh); err != nil {
			return err
		}
	}
	if a.gmm == nil {
		return nil
	}
	oldFrames := train.Frames(analysis, old, raw)
	freshFrames := oldFrames
	if a.fresh != nil { // without compensation, old and fresh are the same rows
		freshFrames = train.Frames(analysis, fresh, raw)
	}
	return a.gmm.Add(ctx, oldFrames, freshFrames)
}

func (a *accumulator) load(ctx context.Context, u Utterance) (rows frames.Rows, err error) {
	if len(u.Words) == 0 {
		return rows, errors.New("it has no transcript")
	}
	if u.Audio == nil {
		return rows, errors.New("it has no audio")
	}
	samples, err := u.Audio(ctx)
	if err != nil {
		return rows, err
	}
	rows, err = engine.PlainRows(ctx, a.FrontEnd, samples, a.FrontEnd.SampleRate)
	if err != nil {
		return rows, err
	}
	return rows, a.HMMs.Check(a.Lexicon, u.Words, rows.Len())
}

func (a *accumulator) compensate(ctx context.Context, e *engine.Engine, step, item int, raw frames.Rows) (frames.Rows, error) {
	if e == nil {
		return raw, nil
	}
	data, err := a.compensated[step%2].Fetch(item, func() ([]float32, error) {
		if engine.Settings(a.Method).Guided() {
			return a.enhanceAudio(ctx, e, a.utterances[item], raw.Len())
		}
		rows := frames.RowsOf(slices.Clone(raw.Data), raw.Bands)
		_, err := e.Compensate(ctx, a.FrontEnd.Analysis, rows, a.guarded)
		return rows.Data, err
	})
	return frames.RowsOf(data, raw.Bands), err
}

// enhanceAudio reads an utterance again, which gave so many frames before, and returns its enhanced rows.
func (a *accumulator) enhanceAudio(ctx context.Context, e *engine.Engine, u Utterance, length int) ([]float32, error) {
	samples, err := u.Audio(ctx)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", u.ID, err)
	}
	rows, err := engine.Rows(ctx, e, a.FrontEnd, samples, a.FrontEnd.SampleRate)
	if err == nil && rows.Len() != length {
		err = fmt.Errorf("%s: its audio has changed during the training", u.ID)
	}
	return rows.Data, err
}

func (a *accumulator) addFeatures(u Utterance, oldRows, freshRows frames.Rows) error {
	old, err := engine.Features(a.FrontEnd, oldRows)
	fresh := old
	if err == nil && a.fresh != nil {
		fresh, err = engine.Features(a.FrontEnd, freshRows)
	}
	if err != nil {
		return err
	}
	if a.global != nil {
		a.totals.Add(1, float64(old.Len()))
		return a.global.Add(old.Data, allAndQuiet(oldRows), 2)
	}
	logLikelihood, err := a.hmms.Add(a.Lexicon, u.Words, old.Data, fresh.Data)
	if err == nil {
		a.totals.Add(0, logLikelihood)
		a.totals.Add(1, float64(old.Len()))
	}
	return steps.Skipping(err)
}

// flatStart returns two Gaussians: for all frames, and for those in the lowest third of the range of energy.
func (j *job) flatStart() *gmm.Mixture {
	m := gmm.New(j.FrontEnd.Dim(), false)
	m.Split(2)
	return m
}

// allAndQuiet returns each row's weight in those two.
func allAndQuiet(rows frames.Rows) (weights []float32) {
	const fromQuiet, fromLoud = 0.65, 0.35 // the threshold's place between the 10th and the 90th percentile
	energies := make([]float32, rows.Len())
	for t := range energies {
		energies[t] = *rows.Energy(t)
	}
	sorted := slices.Sorted(slices.Values(energies))
	threshold := fromQuiet*sorted[len(sorted)/10] + fromLoud*sorted[len(sorted)*9/10]
	for _, energy := range energies {
		var quiet float32
		if energy <= threshold {
			quiet = 1
		}
		weights = append(weights, 1, quiet)
	}
	return weights
}

// Sums returns the totals, the HMMs' or the global statistics, and the reference's two sections.
func (a *accumulator) Sums() [][]byte {
	sums := [][]byte{a.totals.Encode(), nil}
	if a.global != nil {
		sums[1], _ = a.global.MarshalBinary() // neither can fail
	} else if a.hmms != nil {
		sums[1], _ = a.hmms.MarshalBinary()
	}
	if a.gmm != nil {
		sums = append(sums, a.gmm.Sums()...)
	}
	return sums
}

func (j *job) Advance(sums [][]byte) (string, error) {
	a, err := j.newAccumulator()
	if err == nil {
		err = a.totals.Decode(sums[0])
	}
	if err != nil {
		return "", err
	}
	var parts []string
	if round := j.step - j.mlSteps() + 1; round > 0 {
		parts = append(parts, fmt.Sprintf("IVN round %d", round))
		before := *j.Reference
		before.Mixture = before.Mixture.Clone()
		before.Spectrum = slices.Clone(before.Spectrum)
		j.previous = &before
		j.compensated[(j.step+1)%2].Clear()
	}
	if a.hmms != nil || a.global != nil {
		line, err := a.updateHMMs(sums[1])
		parts = append(parts, line)
		if err != nil {
			return "", err
		}
	}
	if a.gmm != nil {
		line, err := j.reference.Advance(sums[2:])
		parts = append(parts, "GMM of "+line)
		if err != nil {
			return "", err
		}
	}
	j.step++
	return strings.Join(parts, "; "), nil
}

func (a *accumulator) updateHMMs(sums []byte) (string, error) {
	if a.totals.At(1) == 0 {
		return "", errors.New("no utterance could be used")
	}
	if a.global != nil {
		global := a.flatStart()
		return "HMMs start flat", errors.Join(a.global.UnmarshalBinary(sums), global.Update(a.global, make([]float32, global.Dim)), a.HMMs.FlatStart(global))
	}
	line := fmt.Sprintf("HMMs of %d Gaussians, log likelihood %.3f a frame", a.HMMs.Gaussians.Len(), a.totals.At(0)/a.totals.At(1))
	if err := errors.Join(a.hmms.UnmarshalBinary(sums), a.HMMs.Update(a.hmms)); err != nil {
		return "", err
	}
	if a.step == specialStep && a.special != nil {
		a.Lexicon = a.special
		a.HMMs.Specialize(a.Lexicon)
	}
	if next := a.step + 1; next < len(a.schedule) && a.schedule[next] > a.schedule[a.step] {
		a.HMMs.Split(a.schedule[next])
	}
	return line, nil
}

var stateFormat = store.Format{Kind: "ivn-state", Version: 1}

func (j *job) State() ([]byte, error) {
	var hmms bytes.Buffer
	var previous []byte
	reference, err := j.reference.State()
	if j.previous != nil && err == nil {
		previous, err = j.previous.MarshalBinary()
	}
	if err := errors.Join(err, j.HMMs.WriteHTK(&hmms)); err != nil {
		return nil, err
	}
	return stateFormat.Encode(j.step, reference, previous, hmms.Bytes())
}

func (j *job) Restore(state []byte) error {
	sections, err := stateFormat.Decode(state, &j.step, 3)
	if err != nil {
		return err
	}
	if len(sections[1]) > 0 {
		j.previous, err = gmm.Read(bytes.NewReader(sections[1]))
		if err != nil {
			return err
		}
	}
	j.HMMs, err = hmm.ReadHTK("HMMs", bytes.NewReader(sections[2]))
	if err != nil {
		return err
	}
	if j.step > specialStep && j.special != nil {
		j.Lexicon = j.special
	}
	return j.reference.Restore(sections[0])
}
