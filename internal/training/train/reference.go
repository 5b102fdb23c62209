// Package train makes reference models of clean speech.
package train

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	passesPerSize = 3
	finalPasses   = 8
	varianceFloor = 0.01
	// minFramesPerComponent refuses a corpus that could only give a model of its own frames.
	minFramesPerComponent = 5
	// shrinkFrames is the weight, in frames, of the covariance that is diagonal in cepstra.
	shrinkFrames = 300
	// blockFrames bounds the posteriors of a long recording.
	blockFrames = 2048
)

// Reference grows a model by splitting and EM, one pass over the corpus a step.
type Reference struct {
	Model      *gmm.Model
	Components int
	Step       int
}

// NewReference returns the training of a model before its first step.
func NewReference(a frontend.Analysis, components int) (*Reference, error) {
	if err := a.Validate(); err != nil {
		return nil, err
	}
	if components < 1 || components > gmm.MaxModelComponents {
		return nil, fmt.Errorf("%d components is outside 1 to %d", components, gmm.MaxModelComponents)
	}
	return &Reference{Components: components, Model: &gmm.Model{Analysis: a, Mixture: gmm.New(a.Bands, true), Spectrum: make([]float32, a.Bands)}}, nil
}

// schedule lists the number of components at each step.
func (r *Reference) schedule() []int {
	sizes := []int{1}
	for n := 2; n < r.Components; n *= 2 {
		sizes = append(sizes, slices.Repeat([]int{n}, passesPerSize)...)
	}
	return append(sizes, slices.Repeat([]int{r.Components}, finalPasses)...)
}

// Progress returns the number of steps taken, and of steps in all.
func (r *Reference) Progress() (done, total int) { return r.Step, r.Steps() }

// State returns all that [Reference.Restore] needs.
func (r *Reference) State() ([]byte, error) {
	model, err := r.Model.MarshalBinary()
	return append(binary.LittleEndian.AppendUint32(nil, uint32(r.Step)), model...), err
}

// Restore goes back to a state.
func (r *Reference) Restore(state []byte) error {
	if len(state) < 4 {
		return errors.New("the state is cut short")
	}
	r.Step = int(binary.LittleEndian.Uint32(state))
	return r.Model.UnmarshalBinary(state[4:])
}

// Steps returns the number of steps in all.
func (r *Reference) Steps() int { return len(r.schedule()) }

// Advance takes the step that the whole corpus's statistics call for. After the last step, it goes on
// re-estimating the mixture and its transitions.
func (r *Reference) Advance(sums [][]byte) (string, error) {
	s, err := r.NewStats()
	if err != nil {
		return "", err
	}
	if err := errors.Join(s.mixture.UnmarshalBinary(sums[0]), s.totals.Decode(sums[1])); err != nil {
		return "", err
	}
	line := fmt.Sprintf("%d components, log likelihood %.3f a frame", r.Model.Mixture.Len(), s.totals.At(0)/max(s.totals.At(1), 1))
	return line, r.advance(s)
}

func (r *Reference) advance(s *Stats) error {
	model := r.Model
	m := r.Model.Mixture
	frames := s.totals.At(1)
	if frames < float64(minFramesPerComponent*r.Components) {
		return fmt.Errorf("%.0f frames of speech are too few for %d components: give more speech or fewer components", frames, r.Components)
	}
	if err := update(m, s.mixture); err != nil {
		return err
	}
	for b := range model.Spectrum {
		model.Spectrum[b] = float32(s.totals.At(2+b) / frames)
	}
	r.Step++
	if r.Step < r.Steps() {
		m.Split(r.schedule()[r.Step])
		return nil
	}
	n, counts := m.Len(), s.totals[2+m.Dim:]
	model.Transitions = make([]float32, n*n)
	for from := range n {
		row := model.Transitions[from*n:][:n]
		for to := range row {
			row[to] = float32(counts.At(from*n + to))
		}
		vec.AddScaled(row, row, 1+vec.Sum(row)/100, m.Weights) // so that nothing is impossible
		vec.Affine(row, row, 1/vec.Sum(row), 0)
		vec.Clamp(row, row, 0, 1)
	}
	return nil
}

// update is the M step of a reference mixture. Covariances with few frames behind them are shrunk
// toward being diagonal in cepstra.
func update(m *gmm.Mixture, s *gmm.Stats) error {
	if err := m.Update(s, slices.Repeat([]float32{varianceFloor}, m.Dim)); err != nil {
		return err
	}
	basis := gauss.Cosines(m.Dim, m.Dim)
	for k := range m.Len() {
		gauss.Shrink(m.Covariance(k), basis, shrinkFrames/(shrinkFrames+s.Count(k)))
	}
	return nil
}
