package hmm

import (
	"errors"
	"slices"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/ground/exact"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Stats holds the statistics of embedded Baum–Welch. Like [gmm.Stats], they merge exactly.
type Stats struct {
	set         *Set
	gaussians   *gmm.Stats
	transitions exact.Sums
	offsets     []int // of each matrix in transitions
}

// NewStats returns empty statistics for a set, which must not change while they are gathered.
func NewStats(s *Set) *Stats {
	if s == nil { // every use of these is an error
		return &Stats{gaussians: gmm.NewStats(nil)}
	}
	stats := &Stats{set: s, gaussians: gmm.NewStats(s.Gaussians)}
	size := 0
	for _, a := range s.matrices {
		stats.offsets = append(stats.offsets, size)
		size = size + len(a.p)
	}
	stats.transitions = make(exact.Sums, size)
	return stats
}

// Add counts an utterance, and returns its log likelihood. The occupancies come from frames and the
// sums from features: the same slice for Baum–Welch, and new features of the same frames for
// single-pass retraining. After an error, nothing has been counted.
func (s *Stats) Add(lexicon *Lexicon, words []string, frames, features []float32) (float64, error) {
	if len(features) != len(frames) || !vec.Finite(features) {
		return 0, errors.New("the new features do not match the old, or are not finite")
	}
	tr, err := newTrellis(s.set, lexicon, words, frames, logAdd)
	if err != nil {
		return 0, err
	}
	occupancy := tr.occupy(func(a arc, posterior float64) { s.transitions.Add(s.offsets[a.matrix]+a.cell, posterior) })
	states, stride := tr.emitter.states, tr.scorer.Stride()
	for i, occupied := range occupancy {
		st := states[i%len(states)]
		if shares := tr.shares[i/len(states)*stride+st.first:][:st.count]; occupied == 0 {
			clear(shares)
		} else {
			vec.Affine(shares, shares, occupied/tr.sums[i], 0)
		}
	}
	return tr.beta[0], s.gaussians.AddTo(tr.gaussians, features, tr.shares, stride)
}

// Gaussians returns the statistics of the set's Gaussians so far.
func (s *Stats) Gaussians() *gmm.Stats { return s.gaussians }

// Merge adds other statistics of the same set.
func (s *Stats) Merge(other *Stats) error {
	if other == nil || len(s.transitions) != len(other.transitions) {
		return errors.New("the statistics are for another set")
	}
	if err := s.gaussians.Merge(other.gaussians); err != nil {
		return err
	}
	s.transitions.Merge(other.transitions)
	return nil
}

// MarshalBinary returns the sums, as [gmm.Stats.MarshalBinary] does.
func (s *Stats) MarshalBinary() ([]byte, error) {
	gaussians, err := s.gaussians.MarshalBinary()
	return append(s.transitions.Encode(), gaussians...), err
}

// UnmarshalBinary restores the sums into statistics of the same set.
func (s *Stats) UnmarshalBinary(data []byte) error {
	n := min(len(data), 8*len(s.transitions))
	return errors.Join(s.transitions.Decode(data[:n]), s.gaussians.UnmarshalBinary(data[n:]))
}

// minProbability keeps a weight or a transition that the data never used from becoming impossible.
const minProbability = 1e-5

// Update re-estimates the set from its statistics. States and transitions with no data keep their
// parameters. Shared states and transitions stay shared; shared Gaussians, means and variances come apart.
func (s *Set) Update(stats *Stats) error {
	if stats == nil || stats.set != s {
		return errors.New("the statistics are for another set")
	}
	g, floor := s.Gaussians, s.floor
	if floor == nil {
		floor = make([]float32, g.Dim)
		for i := range floor { // half the least variance that the set came with
			floor[i] = g.Covariances[i]
			for k := range g.Len() {
				floor[i] = min(floor[i], g.Covariance(k)[i]/2)
			}
		}
		s.floor = floor
	}
	old := slices.Clone(g.Weights)
	if err := g.Update(stats.gaussians, floor); err != nil {
		return err
	}
	g.Weights = old
	for _, st := range s.states {
		reestimate(g.Weights[st.first:][:st.count], func(k int) float64 { return stats.gaussians.Count(st.first + k) })
	}
	for i, a := range s.matrices {
		for row := 0; row < len(a.p); row += a.size {
			reestimate(a.p[row:][:a.size], func(j int) float64 { return stats.transitions.At(stats.offsets[i] + row + j) })
		}
	}
	return nil
}

// reestimate sets the probabilities that are not zero by their counts, if there are any.
func reestimate(p []float32, count func(i int) float64) {
	total := 0.0
	for i := range p {
		total += count(i)
	}
	if total < 1e-3 {
		return
	}
	for i := range p {
		if p[i] > 0 {
			p[i] = float32(max(count(i)/total, minProbability))
		}
	}
	vec.Affine(p, p, 1/vec.Sum(p), 0)
}
