package hmm

import (
	"errors"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// emitter scores frames against some of a set's states.
type emitter struct {
	scorer    *gmm.Scorer
	dim       int
	states    []state // with places among the scorer's Gaussians
	gaussians []int   // the set's number for each of those

	shares []float32 // by frame and Gaussian: its likelihood against the best of its state
	sums   []float32 // by frame and state: the sum of those
	logs   []float32 // by frame and state: the log likelihood
}

func newEmitter(s *Set, states []int) (*emitter, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	e := &emitter{dim: s.Gaussians.Dim}
	chosen := &Set{Gaussians: &gmm.Mixture{Dim: s.Gaussians.Dim}}
	chosen.Gaussians.Means = make([]float32, 0, len(s.Gaussians.Means))
	chosen.Gaussians.Covariances = make([]float32, 0, len(s.Gaussians.Covariances))
	for _, i := range states {
		chosen.addState("", s.mixture(s.states[i]), nil)
		for k := range s.states[i].count {
			e.gaussians = append(e.gaussians, s.states[i].first+k)
		}
	}
	var err error
	e.states = chosen.states
	e.scorer, err = gmm.NewScorer(chosen.Gaussians)
	return e, err
}

func checkFrames(frames []float32, dim int) error {
	if len(frames)%dim != 0 || !vec.Finite(frames) {
		return errors.New("the frames are not whole, finite vectors of the models' size")
	}
	return nil
}

func (e *emitter) score(frames []float32) {
	n := len(frames) / e.dim
	stride := e.scorer.Stride()
	states := len(e.states)
	e.shares = e.scorer.Score(e.shares, frames)
	e.sums = vec.Resize(e.sums, (n+1)*states)
	e.logs = vec.Resize(e.logs, n*states)
	for t := range n {
		row := e.shares[t*stride:][:stride]
		sums := e.sums[t*states:][:states]
		logs := e.logs[t*states:][:states]
		for i, st := range e.states {
			own := row[st.first:][:st.count]
			top := own[0]
			for _, v := range own[1:] {
				if v > top { // much faster than max, which looks for NaN
					top = v
				}
			}
			for k := range own {
				own[k] -= top
			}
			logs[i] = top
		}
		vec.Clamp(row, row, -30, 0)
		vec.Exp(row, row)
		for i, st := range e.states {
			sums[i] = vec.Sum(row[st.first:][:st.count])
		}
		spare := e.sums[n*states:]
		vec.Log(spare, sums)
		vec.Add(logs, logs, spare)
	}
}
