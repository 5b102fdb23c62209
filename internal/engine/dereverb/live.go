package dereverb

import (
	"context"
	"math"
	"sync"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// keptChunks, 4 s, of samples are at hand for the first fit to a room.
	keptChunks = 16
	// liveRounds is firstRounds for a stream, where the next fit follows soon. A third gave nothing.
	liveRounds = 2
	// While memoryChunks, 20 s, are learnt, the weight of those before falls to 1/e.
	memoryChunks = 80
	// The filters are fitted again when refitShare of the room's sound is new, and at least every longestRefit
	// chunks, 6 s. A fit at every chunk took twice the time, and gained next to nothing.
	refitShare, longestRefit = 0.2, 24
	// A fit takes only the last longestLesson chunks, 2.6 s, of what is new. In a room that has been heard
	// for long the rest adds little, and would take most of the time.
	longestLesson = 10
)

// blocks lends streams the scratch space of a fit, which each needs only for a moment.
var blocks = sync.Pool{New: func() any { return &block{} }}

// Live is a filter for a stream. It gives each sample back at once, less the echo that it foresaw.
// Its output does not depend on the sizes of the pieces.
type Live struct {
	always   bool
	grid     grid
	listener listener
	inHop    int // samples of the current hop that have come

	room       *room // nil outside one
	age, fresh int   // chunks that the room has been heard for, and since its last fit
	canceller  *canceller
	brake      brake
	worked     bool
}

// NewLive is like [New] for a stream.
func NewLive(rate int, always bool) *Live {
	g := newGrid(rate, keptChunks*chunkFrames+lastLag)
	return &Live{always: always, grid: g, brake: newBrake(rate), listener: listener{printer: newPrinter(g)}}
}

// Reset starts a new utterance, which is taken to be from the same place.
func (l *Live) Reset() {
	if l.canceller != nil {
		l.canceller.forget()
	}
	l.brake.reset()
	l.worked = false
}

// Worked reports whether anything of the utterance so far was changed.
func (l *Live) Worked() bool { return l.worked }

// Append takes samples, and appends as many to dst.
func (l *Live) Append(ctx context.Context, dst, samples []float32, _ bool) ([]float32, error) {
	for len(samples) > 0 {
		piece := samples[:min(len(samples), l.grid.hop-l.inHop)]
		samples = samples[len(piece):]
		dst = append(dst, piece...)
		if l.canceller != nil {
			l.cancel(dst[len(dst)-len(piece):], piece)
		}
		l.grid.Write(piece, false)
		l.inHop = (l.inHop + len(piece)) % l.grid.hop
		if l.inHop > 0 {
			continue
		}
		if err := l.endHop(ctx); err != nil {
			return dst, err
		}
	}
	return dst, nil
}

// cancel takes the echo out of a copy of a piece, which lies within the current hop.
func (l *Live) cancel(out, piece []float32) {
	if l.canceller.audible {
		vec.Sub(out, out, l.canceller.echo[l.inHop:])
		l.worked = true
	}
	l.brake.restore(out, piece)
}

func (l *Live) endHop(ctx context.Context) error {
	if l.grid.Frames() == chunkFrames {
		l.listener.hear(l.grid, 0)
		l.grid.Skip(chunkFrames)
		if err := l.follow(ctx); err != nil {
			return err
		}
	}
	if l.canceller != nil {
		l.canceller.step(l.grid)
	}
	return nil
}

// follow takes up, refits or leaves a room, at the end of a chunk.
func (l *Live) follow(ctx context.Context) error {
	ears := &l.listener
	ears.forget(max(len(ears.chunks)-pastChunks, 0))
	if s := ears.bestSplit(len(ears.chunks), false); s.isChange() {
		ears.forget(s.from)
		l.leave()
	}
	if l.room != nil && !l.always && ears.isDry() {
		l.leave()
	}
	switch {
	case l.room != nil:
		return l.stay(ctx)
	case len(ears.chunks) >= leastChunks && (l.always || ears.within(len(ears.chunks)).isRoom()):
		return l.enter(ctx)
	}
	return nil
}

func (l *Live) enter(ctx context.Context) error {
	l.room = newRoom(l.grid, trebleHz)
	l.age = min(len(l.listener.chunks), keptChunks)
	return l.learn(ctx, l.age, liveRounds)
}

func (l *Live) stay(ctx context.Context) error {
	l.age++
	l.fresh++
	if l.fresh < min(int(math.Ceil(refitShare*float64(l.age))), longestRefit) {
		return nil
	}
	return l.learn(ctx, min(l.fresh, longestLesson), 1)
}

func (l *Live) leave() {
	l.room, l.canceller = nil, nil
	l.brake.reset()
}

// learn fits the room's filters to the latest chunks, and puts them to work.
func (l *Live) learn(ctx context.Context, chunks, rounds int) error {
	b := blocks.Get().(*block)
	defer blocks.Put(b)
	l.fresh = 0
	b.analyze(l.grid, -chunks*chunkFrames, chunks*chunkFrames)
	memory := float32(math.Exp(-float64(chunks) / memoryChunks))
	if err := l.room.learn(ctx, b, study{rounds: rounds, memory: memory, workers: 1}); err != nil {
		return err
	}
	if l.canceller == nil {
		l.canceller = newCanceller(l.grid)
	}
	l.canceller.next = response(l.grid, l.room.filters)
	return nil
}
