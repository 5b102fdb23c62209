// Package dereverb takes late reverberation out of one channel by weighted prediction error (Nakatani
// et al., "Speech dereverberation based on variance-normalized delayed linear prediction"). In each
// frequency bin, what earlier frames predict of a frame is the room's, and is subtracted. It is a
// linear filter, and so leaves none of the holes that gains do.
//
// A [Filter] fits it to seconds of a recording at a time. A [Live] one learns it from the seconds before.
package dereverb

import (
	"context"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// blockChunks, 12 s, has 30 frames for each tap. It is chosen with restChunks more at hand, so that
	// no short rest is left. A recording under both together is one block.
	blockChunks, restChunks = 47, 23
	// pastChunks, 6 s, of those before a block are heard with it, to tell whether the room is still the same.
	pastChunks = 24
	// leastFrames, a second, is the shortest block that leaves the taps anything to be fitted to.
	leastFrames = 125
	// leastCounted is the same for the frames that count in the fit.
	leastCounted = 100
	// memoryShare of a block's correlations counts in the next.
	memoryShare = 0.5
	// The first block in a room takes firstRounds of weighing and fitting. Later ones start from the last filter, and take one.
	firstRounds = 3
)

// Filter is the workspace of one recording. Its output does not depend on the sizes of the pieces.
type Filter struct {
	always  bool
	workers int
	grid    grid

	listener listener
	past     int    // of the listener's chunks, those that are finished
	foreign  []bool // by chunk of the block
	room     *room  // nil outside one
	block    block
	brake    brake
	worked   bool
}

// New returns a Filter for samples at a rate in Hz. Unless always, it works only where it finds a room.
func New(rate int, always bool, workers int) *Filter {
	g := newGrid(rate, lastLag)
	return &Filter{always: always, workers: max(workers, 1), grid: g, brake: newBrake(rate), listener: listener{printer: newPrinter(g)}}
}

// Reset starts a new recording.
func (f *Filter) Reset() {
	f.grid.Reset()
	f.listener.reset()
	f.past = 0
	f.room = nil
	f.brake.reset()
	f.worked = false
}

// Worked reports whether anything of the recording so far was changed.
func (f *Filter) Worked() bool { return f.worked }

// Append takes samples, and appends those that are finished to dst. With last, that is all of them.
func (f *Filter) Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error) {
	f.grid.Write(samples, last)
	for f.grid.Frames() >= (blockChunks+restChunks)*chunkFrames || last && f.grid.Frames() > 0 {
		n, inRoom := f.nextBlock()
		if n < leastFrames || !inRoom && !f.always {
			f.room = nil
		} else if err := f.removeEcho(ctx, n); err != nil {
			return dst, err
		}
		dst = f.grid.Finish(dst, n)
	}
	return dst, nil
}

// nextBlock returns how many of the next frames to take together, and whether they were recorded in a room.
func (f *Filter) nextBlock() (n int, inRoom bool) {
	l := &f.listener
	ahead := min(f.grid.Frames()/chunkFrames, blockChunks+restChunks)
	for next := len(l.chunks) - f.past; next < ahead; next++ {
		l.hear(f.grid, next*chunkFrames)
	}
	end := l.firstStretch()
	for f.past > 0 && end <= f.past { // the change lies behind
		l.forget(end)
		f.past -= end
		f.room = nil
		end = l.firstStretch()
	}
	if f.past == 0 {
		f.room = nil
	}
	inRoom = l.within(end).isRoom()
	f.foreign = f.foreign[:0]
	for _, c := range l.chunks[f.past:end] {
		f.foreign = append(f.foreign, c.foreign)
	}
	return f.advance(end, ahead), inRoom
}

// advance moves the listener past a block, and returns the block's length in frames. Of its chunks, so
// many lie before the first change, and so many are not yet finished.
func (f *Filter) advance(unchanged, ahead int) int {
	l, past := &f.listener, f.past
	changes, ends := unchanged < len(l.chunks), ahead < blockChunks+restChunks
	chunks := unchanged - past
	switch {
	case !changes && !ends:
		chunks = blockChunks
	case chunks > blockChunks && (changes || past > 0): // two short blocks take less memory than a long one
		chunks /= 2
	case changes:
		l.forget(unchanged)
		f.past = 0
		return chunks * chunkFrames
	default:
		return f.grid.Frames()
	}
	l.forget(past + chunks - pastChunks)
	f.past = pastChunks
	return chunks * chunkFrames
}

// removeEcho fits the filters to the next n frames, and subtracts what they predict.
func (f *Filter) removeEcho(ctx context.Context, n int) error {
	b := &f.block
	b.analyze(f.grid, 0, n)
	for i, foreign := range f.foreign {
		if foreign {
			clear(b.counted[min(i*chunkFrames, n):min((i+1)*chunkFrames, n)])
		}
	}
	if vec.Sum(b.counted) < leastCounted {
		return nil
	}
	how := study{rounds: 1, memory: memoryShare, workers: f.workers}
	if f.room == nil {
		f.room = newRoom(f.grid, highestHz)
		how.rounds = firstRounds
	}
	if err := f.room.learn(ctx, b, how); err != nil {
		return err
	}
	b.predict(f.room.filters)
	if b.subtract(f.grid) {
		f.worked = true
	}
	written, changed := f.grid.Finishing(n)
	f.brake.restore(changed, written)
	return nil
}
