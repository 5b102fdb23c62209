package dereverb

import (
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// leastChunks, a second, is the shortest stretch that is told apart from its neighbours.
const leastChunks = 4

// chunk is what a listener keeps of 256 ms.
type chunk struct {
	*fingerprint
	pairs    []match   // with the chunks before it, from the nearest
	farPairs []float32 // the same for the far parts, as many as have been asked for
	foreign  bool      // it lies in a dry interlude, and so has no pairs
}

// listener tells where there is a room, and where it changes, among the latest chunks of a recording.
type listener struct {
	printer       *printer
	chunks, spare []*chunk
	rows, insides []match
}

func (l *listener) reset() {
	l.forget(len(l.chunks))
	l.printer.reset()
}

// forget drops the oldest n chunks.
func (l *listener) forget(n int) {
	l.spare = append(l.spare, l.chunks[:n]...)
	l.chunks = slices.Delete(l.chunks, 0, n)
}

// hear adds the chunk that starts at a frame.
func (l *listener) hear(g grid, first int) {
	if len(l.spare) == 0 {
		l.spare = append(l.spare, &chunk{fingerprint: &fingerprint{}})
	}
	c := l.spare[len(l.spare)-1]
	l.spare = l.spare[:len(l.spare)-1]
	l.printer.take(c.fingerprint, g, first)
	c.pairs, c.farPairs, c.foreign = c.pairs[:0], c.farPairs[:0], false
	last := len(l.chunks)
	l.chunks = append(l.chunks, c)
	for i, earlier := range slices.Backward(l.chunks[:last]) {
		var pair match
		if l.arePaired(last, i) {
			pair = matchOf(c.fingerprint, earlier.fingerprint)
		}
		c.pairs = append(c.pairs, pair)
	}
}

// arePaired reports whether two chunks are compared. Neighbours are not, since they may share a syllable.
func (l *listener) arePaired(later, earlier int) bool {
	return later > earlier+1 && !l.chunks[later].foreign && !l.chunks[earlier].foreign
}

// within returns the likeness of the first n chunks.
func (l *listener) within(n int) likeness {
	s := split{of: n}
	l.sumPairs(&s)
	if s.outside.isRoom() {
		l.sumFar(&s)
	}
	return s.outside
}

// isDry reports whether all the chunks together are.
func (l *listener) isDry() bool {
	s := split{of: len(l.chunks)}
	l.sumPairs(&s)
	l.sumFar(&s)
	return s.outside.isDry()
}

// sumPairs sets the sums of a split, but for their far parts.
func (l *listener) sumPairs(s *split) {
	for i, c := range l.chunks[:s.of] {
		for back, pair := range c.pairs[:i] {
			s.sumOf(i, i-1-back).add(pair)
		}
	}
}

// sumFar sets those. They take longer than all the others, and dry audio seldom needs them.
func (l *listener) sumFar(s *split) {
	for i, c := range l.chunks[:s.of] {
		for back := len(c.farPairs); back < i; back++ {
			c.farPairs = append(c.farPairs, vec.Dot(c.far[:], l.chunks[i-1-back].far[:]))
		}
		for back, far := range c.farPairs[:i] {
			if l.arePaired(i, i-1-back) {
				s.sumOf(i, i-1-back).far += float64(far)
			}
		}
	}
}

// sumRows sets rows[i] to the sum, over the chunks before i, of their pairs with any of the first n.
// It returns the sum of all those pairs.
func (l *listener) sumRows(n int) (all match) {
	l.rows = append(l.rows[:0], make([]match, n+1)...)
	for i, c := range l.chunks[:n] {
		for back, pair := range c.pairs[:i] {
			l.rows[i+1] = l.rows[i+1].plus(pair)
			l.rows[i-back] = l.rows[i-back].plus(pair)
			all = all.plus(pair)
		}
	}
	for i := range n {
		l.rows[i+1] = l.rows[i+1].plus(l.rows[i])
	}
	return all
}

// bestSplit returns the run among the first n chunks that is likeliest to be of another place than the
// rest. It does not start with the first, and it may end before the last only if interludes count.
func (l *listener) bestSplit(n int, interludes bool) split {
	all := l.sumRows(n)
	best, bestFit := split{of: n}, all.fit()
	l.insides = append(l.insides[:0], make([]match, n)...) // by the run's start
	for last, c := range l.chunks[:n] {
		to := last + 1
		mayEnd := to == n || interludes && to <= n-leastChunks
		var added match
		for from := last - 1; from >= leastChunks; from-- {
			added = added.plus(c.pairs[last-1-from])
			l.insides[from] = l.insides[from].plus(added)
			if !mayEnd || to-from < leastChunks {
				continue
			}
			inside := l.insides[from]
			across := l.rows[to].minus(l.rows[from]).minus(inside).minus(inside)
			outside := all.minus(inside).minus(across)
			if fit := inside.fit() + outside.fit(); fit > bestFit {
				best.from, best.to, bestFit = from, to, fit
			}
		}
	}
	l.sumPairs(&best)
	if best.isChange() {
		l.sumFar(&best)
	}
	return best
}

// firstStretch returns how many chunks there are before the first change. A dry interlude is
// no change: its chunks become foreign, and the room on both sides stays one.
func (l *listener) firstStretch() int {
	n := len(l.chunks)
	for {
		s := l.bestSplit(n, true)
		switch {
		case !s.isChange():
			return n
		case s.to == n || s.inside.isRoom():
			n = s.from
		default:
			l.setApart(s.from, s.to)
		}
	}
}

// setApart makes a run of chunks foreign.
func (l *listener) setApart(from, to int) {
	for i, c := range l.chunks[from:] {
		if from+i < to {
			c.foreign = true
			clear(c.pairs)
		} else {
			clear(c.pairs[from+i-to : i])
		}
	}
}
