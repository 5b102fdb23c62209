package dereverb

import (
	"context"

	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Rooms take up treble sooner. From trebleHz on, the lags under trebleLags (250 ms) do nearly as well as all
// for a stream, in half the time. Whole recordings lose more by it.
const trebleHz, trebleLags = 3500, 32

// room is what has been learnt of one room.
type room struct {
	lowest  int         // bin with a filter
	treble  int         // bin from which filters have only trebleLags
	filters []filter    // by bin
	past    []equations // by batch of bins from the lowest
	known   bool        // a block has been learnt
}

func newRoom(g grid, shortFromHz float64) *room {
	bins, lowest := g.binAt(highestHz), g.binAt(lowestHz)
	batches := vec.Pad(bins-lowest) / vec.Lanes
	return &room{lowest: lowest, treble: g.binAt(shortFromHz), filters: make([]filter, bins), past: make([]equations, batches)}
}

// study is how a block is learnt.
type study struct {
	rounds  int     // of weighing and fitting
	memory  float32 // the share of the earlier blocks' correlations that still counts
	workers int
}

// learn fits the filters to a block, and to what is remembered of those before.
func (r *room) learn(ctx context.Context, b *block, how study) error {
	for len(b.workspaces) < how.workers {
		b.workspaces = append(b.workspaces, &workspace{})
	}
	for round := range how.rounds {
		if r.known || round > 0 {
			b.predict(r.filters)
		}
		err := parallel.For(ctx, len(r.past), how.workers, func(worker, batch int) error {
			r.fit(b, b.workspaces[worker], batch, how.memory, round == how.rounds-1)
			return nil
		})
		if err != nil {
			return err
		}
	}
	r.known = true
	return nil
}

// fit finds the filters of a batch of bins under the block's weights.
func (r *room) fit(b *block, s *workspace, batch int, memory float32, remember bool) {
	first := r.lowest + batch*vec.Lanes
	filters := r.filters[first:min(first+vec.Lanes, len(r.filters))]
	reach := lags
	if first >= r.treble {
		reach = trebleLags
	}
	sums := &s.solver.equations
	for lane := range vec.Lanes {
		s.sums = correlations{}
		if lane < len(filters) {
			s.correlate(&s.sums, row(b.heard, first+lane), b.weigh(s, first+lane), reach)
		}
		sums.set(lane, &s.sums, reach)
	}
	sums.add(memory, &r.past[batch])
	if remember {
		r.past[batch] = *sums
	}
	s.solver.solve(filters)
}
