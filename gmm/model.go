package gmm

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/store"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// MaxModelComponents limits a [Model], whose transitions grow as its square.
const MaxModelComponents = 4096

var modelFormat = store.Format{Kind: "model", Version: 1}

// Model is a reference model of clean speech, in log band power.
type Model struct {
	Analysis frontend.Analysis // the front end that it is valid for
	Mixture  *Mixture          // full covariances, of recordings less their long-term spectrum
	// Spectrum is the mean of the long-term spectra that were taken away.
	Spectrum []float32
	// Transitions, if there are any, holds P(next component | component), row by row.
	Transitions []float32
	// Refiner, if there is one, is the encoded network that corrects the default method's gains.
	Refiner []byte
	// Credit says what the model was trained on.
	Credit string
}

type modelHeader struct {
	Analysis frontend.Analysis
	Credit   string
}

// Validate reports parts that do not fit together.
func (m *Model) Validate() error {
	if m == nil {
		return errors.New("no model")
	}
	if err := errors.Join(m.Analysis.Validate(), m.Mixture.Validate()); err != nil {
		return err
	}
	n := m.Mixture.Len()
	switch {
	case n > MaxModelComponents:
		return fmt.Errorf("%d components is more than a model's limit, %d", n, MaxModelComponents)
	case !m.Mixture.Full || m.Mixture.Dim != m.Analysis.Bands || len(m.Spectrum) != m.Analysis.Bands || !vec.Finite(m.Spectrum):
		return errors.New("a model needs a full covariance and a spectrum over its front end's bands")
	case len(m.Transitions) > 0 && (len(m.Transitions) != n*n || !(slices.Min(m.Transitions) >= 0 && slices.Max(m.Transitions) <= 1)):
		return errors.New("the model's transitions are not probabilities between its components")
	}
	return nil
}

// Check refuses a front end other than the model's, and names the differences.
func (m *Model) Check(a frontend.Analysis) error {
	if differences := m.Analysis.Differences(a); len(differences) > 0 {
		return fault.Errorf(fault.ErrMismatch, "the model is for another front end: its %s", strings.Join(differences, "; "))
	}
	return nil
}

// MarshalBinary returns the versioned, checksummed model file.
func (m *Model) MarshalBinary() ([]byte, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	var sections [][]byte
	for _, part := range m.parts() {
		sections = append(sections, store.AppendFloats(nil, *part))
	}
	return modelFormat.Encode(modelHeader{m.Analysis, m.Credit}, append(sections, m.Refiner)...)
}

func (m *Model) parts() []*[]float32 {
	return []*[]float32{&m.Mixture.Weights, &m.Mixture.Means, &m.Mixture.Covariances, &m.Spectrum, &m.Transitions}
}

// UnmarshalBinary reads a model file.
func (m *Model) UnmarshalBinary(data []byte) error {
	var header modelHeader
	sections, err := modelFormat.Decode(data, &header, 6)
	if err != nil {
		return err
	}
	*m = Model{Analysis: header.Analysis, Credit: header.Credit, Mixture: &Mixture{Dim: header.Analysis.Bands, Full: true}}
	for i, part := range m.parts() {
		*part = store.Floats(nil, sections[i])
	}
	m.Refiner = append(m.Refiner, sections[5]...)
	return m.Validate()
}

// Read reads a model file.
func Read(r io.Reader) (*Model, error) {
	data, err := store.ReadAll(r)
	m := &Model{}
	if err == nil {
		err = m.UnmarshalBinary(data)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// Load reads the model file at path.
func Load(path string) (*Model, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	m, err := Read(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}
