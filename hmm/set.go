// Package hmm holds GMM-HMM recognizers: model sets and their HTK files, lexicons, ARPA language
// models, embedded Baum–Welch with single-pass retraining, forced alignment and a beam decoder.
//
// Frames are flat slices of feature vectors.
//
// Most programs need only package enhance. This one is for those that build their own methods
// or recognizers from its parts.
package hmm

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Limits on a model, above anything real.
const (
	maxStates   = 256
	maxMixtures = 4096
)

// Set is a set of HMMs with diagonal Gaussians. Models may share states and transitions.
type Set struct {
	// Kind is the HTK parameter kind of the features, such as "MFCC_0_D_A_Z".
	Kind string
	// Gaussians holds the Gaussians of all states. Each weight is one within its state.
	Gaussians *gmm.Mixture

	states   []state
	matrices []matrix
	models   []model
	byName   map[string]int
	shared   []sharing // for each Gaussian
	floor    []float32 // of the variances, HTK's varFloor1; nil if the file had none
}

// A name is that of the HTK macro under which a part is shared, or "".
type (
	state struct {
		name         string
		first, count int // of its Gaussians
	}
	// matrix holds transition probabilities. As in HTK, the first and the last state emit nothing.
	matrix struct {
		name string
		size int
		p    []float32
	}
	model struct {
		name   string
		states []int
		matrix int
	}
	sharing struct{ gaussian, mean, variance string }
)

var errNil = errors.New("an argument is nil")

// silenceName is the name of the model that may stand before, between and after words.
const silenceName = "sil"

// New returns left-to-right models with so many emitting states, and a silence of three. All states
// are the same until [Set.FlatStart].
func New(names []string, states, dim int, kind string) (*Set, error) {
	if states < 1 || states > maxStates-2 || dim < 1 || dim > gmm.MaxDim {
		return nil, fmt.Errorf("%d states of %d dimensions is outside the limits, %d and %d", states, dim, maxStates-2, gmm.MaxDim)
	}
	s := &Set{Kind: kind, Gaussians: &gmm.Mixture{Dim: dim}, byName: map[string]int{}}
	for _, name := range append(slices.Clone(names), silenceName) {
		if _, ok := s.byName[name]; ok {
			continue
		}
		n := states
		if name == silenceName {
			n = 3
		}
		m := model{name: name, matrix: len(s.matrices)}
		a := matrix{size: n + 2, p: make([]float32, (n+2)*(n+2))}
		a.p[1] = 1
		for i := 1; i <= n; i++ {
			a.p[i*a.size+i], a.p[i*a.size+i+1] = 0.6, 0.4
			m.states = append(m.states, s.addState("", gmm.New(dim, false), nil))
		}
		if name == silenceName { // it may be short, and may go round
			a.p[1*a.size+2], a.p[1*a.size+3] = 0.2, 0.2
			a.p[3*a.size+1], a.p[3*a.size+4] = 0.2, 0.2
		}
		s.byName[name] = len(s.models)
		s.models = append(s.models, m)
		s.matrices = append(s.matrices, a)
	}
	return s, s.validate()
}

func (s *Set) addState(name string, m *gmm.Mixture, shared []sharing) int {
	g := s.Gaussians
	s.states = append(s.states, state{name, g.Len(), m.Len()})
	g.Weights = append(g.Weights, m.Weights...)
	g.Means = append(g.Means, m.Means...)
	g.Covariances = append(g.Covariances, m.Covariances...)
	s.shared = append(append(s.shared, shared...), make([]sharing, m.Len()-len(shared))...)
	return len(s.states) - 1
}

// mixture returns a view of a state's Gaussians.
func (s *Set) mixture(st state) *gmm.Mixture {
	g, from, to := s.Gaussians, st.first, st.first+st.count
	return &gmm.Mixture{Dim: g.Dim, Weights: g.Weights[from:to], Means: g.Means[from*g.Dim : to*g.Dim], Covariances: g.Covariances[from*g.Dim : to*g.Dim]}
}

func (s *Set) validate() error {
	if s == nil {
		return errNil
	}
	if err := s.Gaussians.Validate(); err != nil {
		return err
	}
	if s.Gaussians.Full || s.Gaussians.Len() != len(s.shared) || s.floor != nil && len(s.floor) != s.Gaussians.Dim {
		return errors.New("the Gaussians do not fit the set's states")
	}
	return nil
}

// Len returns the number of models.
func (s *Set) Len() int { return len(s.models) }

// With returns a set that shares s's structure and has other Gaussians, such as adapted ones.
func (s *Set) With(gaussians *gmm.Mixture) *Set {
	other := *s
	other.Gaussians = gaussians
	return &other
}

// floorShare is the variance floor as a share of the variance of all frames, as HTK's tutorial sets it.
const floorShare = 0.01

// FlatStart gives every Gaussian global's first, which is that of all frames, and sets the variance
// floor by it. silenceName gets global's last: if that is of the quietest frames, phones at the edges of
// utterances cannot learn the silence for their own.
func (s *Set) FlatStart(global *gmm.Mixture) error {
	if err := errors.Join(global.Validate(), s.validate()); err != nil {
		return err
	}
	if global.Full || global.Dim != s.Gaussians.Dim {
		return errors.New("a flat start needs a diagonal Gaussian of the set's size")
	}
	for k := range s.Gaussians.Len() {
		copy(s.Gaussians.Mean(k), global.Mean(0))
		copy(s.Gaussians.Covariance(k), global.Covariance(0))
	}
	if m, ok := s.silence(); ok {
		for _, state := range s.models[m].states {
			copy(s.Gaussians.Mean(s.states[state].first), global.Mean(global.Len()-1))
			copy(s.Gaussians.Covariance(s.states[state].first), global.Covariance(global.Len()-1))
		}
	}
	s.floor = make([]float32, global.Dim)
	vec.Affine(s.floor, global.Covariance(0), floorShare, 0)
	return nil
}

// Split grows every state to n Gaussians, and those of silence to 2n.
func (s *Set) Split(n int) {
	grown := &Set{Gaussians: &gmm.Mixture{Dim: s.Gaussians.Dim}}
	silent := []int(nil)
	if m, ok := s.silence(); ok {
		silent = s.models[m].states
	}
	for i, st := range s.states {
		m := s.mixture(st).Clone()
		size := n
		if slices.Contains(silent, i) {
			size *= 2
		}
		m.Split(min(size, maxMixtures))
		grown.addState(st.name, m, nil)
	}
	s.Gaussians = grown.Gaussians
	s.states = grown.states
	s.shared = grown.shared
}

func (s *Set) silence() (int, bool) {
	for _, name := range []string{silenceName, "SIL"} {
		if m, ok := s.byName[name]; ok {
			return m, true
		}
	}
	return 0, false
}
