package train

import (
	"context"
	"errors"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/cache"
	"github.com/vts-speech/enhance/internal/ground/exact"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/steps"
)

// Stats is what a step of a [Reference] learns from part of the corpus.
type Stats struct {
	dim, count int
	scorer     *gmm.Scorer
	mixture    *gmm.Stats
	// totals holds the log likelihood, the frames, the sum of their recordings' spectra and, from the
	// last step on, the counts of transitions.
	totals exact.Sums

	posteriors, pairs []float32
}

// NewStats returns empty statistics for the next step.
func (r *Reference) NewStats() (*Stats, error) {
	m, size := r.Model.Mixture, 2+r.Model.Mixture.Dim
	if r.Step >= r.Steps()-1 {
		size += m.Len() * m.Len()
	}
	scorer, err := gmm.NewScorer(m)
	return &Stats{dim: m.Dim, count: m.Len(), scorer: scorer, mixture: gmm.NewStats(m), totals: make(exact.Sums, size)}, err
}

// Sums returns the statistics for [Reference.Advance].
func (s *Stats) Sums() [][]byte {
	mixture, _ := s.mixture.MarshalBinary() // it cannot fail
	return [][]byte{mixture, s.totals.Encode()}
}

// Frames turns a recording's rows into what [Stats.Add] takes: its long-term spectrum, then its
// normalised frames. They are those that are audible in raw, the rows before any compensation.
func Frames(a frontend.Analysis, rows, raw frames.Rows) []float32 {
	audible := logpower.Audible(nil, a, logpower.Of(a, raw))
	normalized, spectrum := logpower.Normalize(logpower.Of(a, rows), audible)
	return append(spectrum, normalized.Data...)
}

// Add counts one recording's [Frames]. The posteriors come from old and the sums from fresh, which
// differ only in single-pass retraining.
func (s *Stats) Add(ctx context.Context, old, fresh []float32) error {
	stride, at := s.scorer.Stride(), s.dim
	for frames := range slices.Chunk(old[s.dim:], blockFrames*s.dim) {
		n, logLikelihood := len(frames)/s.dim, 0.0
		s.posteriors, logLikelihood = s.scorer.Posteriors(s.posteriors, frames)
		if err := errors.Join(ctx.Err(), s.mixture.Add(fresh[at:][:len(frames)], s.posteriors, stride)); err != nil {
			return err
		}
		at += len(frames)
		s.totals.Add(0, logLikelihood)
		s.totals.Add(1, float64(n))
		for b, v := range fresh[:s.dim] {
			s.totals.Add(2+b, float64(v)*float64(n))
		}
		if transitions := s.totals[2+s.dim:]; len(transitions) > 0 && n > 1 {
			s.pairs = vec.Resize(s.pairs, s.count*stride)
			vec.Product(s.pairs, stride, vec.Columns(s.posteriors, stride), s.posteriors[stride:], stride, s.count, n-1, stride)
			for k := range s.count {
				transitions[k*s.count:].AddAll(s.pairs[k*stride:][:s.count])
			}
		}
	}
	return nil
}

// Job is a [Reference] with its corpus, as a [steps.Job]. Close it to remove its cache.
type Job struct {
	*Reference
	// Rows returns a recording as rows of the model's front end.
	Rows   func(ctx context.Context, item int) ([]float32, error)
	frames cache.Cache
}

type accumulator struct {
	*Stats
	job *Job
}

// NewAccumulator implements [steps.Job].
func (j *Job) NewAccumulator() (steps.Accumulator, error) {
	stats, err := j.NewStats()
	return accumulator{stats, j}, err
}

// Close removes the cache.
func (j *Job) Close() { j.frames.Clear() }

func (a accumulator) Add(ctx context.Context, item int) error {
	normalized, err := a.job.frames.Fetch(item, func() ([]float32, error) {
		rows, err := a.job.Rows(ctx, item)
		if err != nil {
			return nil, steps.Skipping(err)
		}
		analysis := a.job.Model.Analysis
		return Frames(analysis, frames.RowsOf(rows, analysis.Bands), frames.RowsOf(rows, analysis.Bands)), nil
	})
	if err != nil {
		return err
	}
	return a.Stats.Add(ctx, normalized, normalized)
}
