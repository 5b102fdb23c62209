package hmm

import (
	"errors"
	"math"
)

// trellis is one utterance against its transcript. Time t is the moment after t frames.
type trellis struct {
	*graph
	*emitter
	frames int
	beta   []float64 // by time and node: the log likelihood of the frames still to come
}

// newTrellis runs the backward pass, in which combine joins two ways: their sum or the better one.
func newTrellis(s *Set, lexicon *Lexicon, words []string, frames []float32, combine func(a, b float64) float64) (*trellis, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	g, err := transcriptGraph(s, lexicon, words)
	if err != nil {
		return nil, err
	}
	tr := &trellis{graph: g, frames: len(frames) / s.Gaussians.Dim}
	if err := errors.Join(checkFrames(frames, s.Gaussians.Dim), g.check(tr.frames)); err != nil {
		return nil, err
	}
	tr.emitter, err = newEmitter(s, g.states)
	if err != nil {
		return nil, err
	}
	tr.score(frames)
	n := len(g.nodes)
	tr.beta = make([]float64, (tr.frames+1)*n)
	for t := tr.frames; t >= 0; t-- {
		for i := n - 1; i >= 0; i-- {
			sum := impossible
			if t == tr.frames && i == n-1 {
				sum = 0
			}
			for _, a := range g.nodes[i].arcs {
				step, after := tr.follow(t, a)
				sum = combine(sum, step+after)
			}
			tr.beta[t*n+i] = sum
		}
	}
	if tr.beta[0] == impossible {
		return nil, errors.New("no path through the transcript has that many frames")
	}
	return tr, nil
}

// follow returns the log likelihood of taking an arc at a time, and of all that comes after it.
func (tr *trellis) follow(t int, a arc) (step, after float64) {
	n, state := len(tr.nodes), tr.nodes[a.to].state
	switch {
	case state == null:
		return a.logP, tr.beta[t*n+a.to]
	case t == tr.frames:
		return 0, impossible
	}
	return a.logP + float64(tr.logs[t*len(tr.graph.states)+state]), tr.beta[(t+1)*n+a.to]
}

// occupy runs the forward pass on posteriors. It returns the occupancy by frame and state, and calls
// count with every use of a transition.
func (tr *trellis) occupy(count func(a arc, posterior float64)) []float32 {
	const negligible = 1e-8
	n, states := len(tr.nodes), len(tr.graph.states)
	now := make([]float64, n)
	next := make([]float64, n)
	occupancy := make([]float32, tr.frames*states)
	now[0] = 1
	for t := 0; t <= tr.frames; t++ {
		for i, from := range tr.nodes {
			if now[i] < negligible {
				continue
			}
			for _, a := range from.arcs {
				step, after := tr.follow(t, a)
				posterior := now[i] * math.Exp(step+after-tr.beta[t*n+i])
				if state := tr.nodes[a.to].state; state == null {
					now[a.to] += posterior
				} else if t < tr.frames {
					next[a.to] += posterior
					occupancy[t*states+state] += float32(posterior)
				}
				if a.matrix != null {
					count(a, posterior)
				}
			}
		}
		now, next = next, now
		clear(next)
	}
	return occupancy
}

// Segment is a word and the frames [Start, End) that it takes.
type Segment struct {
	Word       string
	Start, End int
}

// Align returns the Viterbi alignment of frames to their words, and its log likelihood.
func (s *Set) Align(lexicon *Lexicon, words []string, frames []float32) ([]Segment, float64, error) {
	tr, err := newTrellis(s, lexicon, words, frames, math.Max)
	if err != nil {
		return nil, 0, err
	}
	segments, last := make([]Segment, len(words)), null
	for at, t := 0, 0; at != len(tr.nodes)-1; {
		best := impossible
		for _, a := range tr.nodes[at].arcs {
			if step, after := tr.follow(t, a); step+after > best {
				at, best = a.to, step+after
			}
		}
		word := tr.nodes[at].word
		if word > last {
			segments[word], last = Segment{words[word], t, t}, word
		}
		if tr.nodes[at].state != null {
			t++
			if word != null {
				segments[word].End = t
			}
		}
	}
	return segments, tr.beta[0], nil
}
