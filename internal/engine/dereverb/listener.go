package dereverb

import "slices"

// leastChunks, a second, is the shortest stretch that is told apart from its neighbours.
const leastChunks = 4

// chunk is what a listener keeps of 256 ms.
type chunk struct {
	fingerprint
	pairs   []likeness // with the chunks before it, from the nearest
	foreign bool       // it lies in a dry interlude, and so has no pairs
}

// listener tells where there is a room, and where it changes, among the latest chunks of a recording.
type listener struct {
	printer       *printer
	chunks, spare []*chunk
	rows, insides []likeness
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
		l.spare = append(l.spare, &chunk{})
	}
	c := l.spare[len(l.spare)-1]
	l.spare = l.spare[:len(l.spare)-1]
	l.printer.take(&c.fingerprint, g, first)
	c.pairs, c.foreign = c.pairs[:0], false
	for _, earlier := range slices.Backward(l.chunks) {
		var pair likeness
		if len(c.pairs) > 0 && !earlier.foreign { // neighbours may share a syllable
			pair = likenessOf(&c.fingerprint, &earlier.fingerprint)
		}
		c.pairs = append(c.pairs, pair)
	}
	l.chunks = append(l.chunks, c)
}

// within returns the likeness of the first n chunks.
func (l *listener) within(n int) (sum likeness) {
	for i, c := range l.chunks[:n] {
		for _, pair := range c.pairs[:i] {
			sum = sum.plus(pair)
		}
	}
	return sum
}

// sumRows sets rows[i] to the sum, over the chunks before i, of their pairs with any of the first n.
func (l *listener) sumRows(n int) {
	l.rows = append(l.rows[:0], make([]likeness, n+1)...)
	for i, c := range l.chunks[:n] {
		for back, pair := range c.pairs[:i] {
			l.rows[i+1] = l.rows[i+1].plus(pair)
			l.rows[i-back] = l.rows[i-back].plus(pair)
		}
	}
	for i := range n {
		l.rows[i+1] = l.rows[i+1].plus(l.rows[i])
	}
}

// bestSplit returns the run among the first n chunks that is likeliest to be of another place than the
// rest. It does not start with the first, and it may end before the last only if interludes count.
func (l *listener) bestSplit(n int, interludes bool) split {
	l.sumRows(n)
	all := l.within(n)
	best := split{outside: all}
	l.insides = append(l.insides[:0], make([]likeness, n)...) // by the run's start
	for last, c := range l.chunks[:n] {
		to := last + 1
		mayEnd := to == n || interludes && to <= n-leastChunks
		var added likeness
		for from := last - 1; from >= leastChunks; from-- {
			added = added.plus(c.pairs[last-1-from])
			l.insides[from] = l.insides[from].plus(added)
			if !mayEnd || to-from < leastChunks {
				continue
			}
			s := split{from: from, to: to, of: n, inside: l.insides[from]}
			s.across = l.rows[to].minus(l.rows[from]).minus(s.inside).minus(s.inside)
			s.outside = all.minus(s.inside).minus(s.across)
			if s.fit() > best.fit() {
				best = s
			}
		}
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
