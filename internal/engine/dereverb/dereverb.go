// Package dereverb takes late reverberation out of one channel by weighted prediction error (Nakatani
// et al., "Speech dereverberation based on variance-normalized delayed linear prediction"). In each
// frequency bin, what earlier frames predict of a frame is the room's, and is subtracted. It is a
// linear filter, and so leaves none of the holes that gains do.
package dereverb

import (
	"context"
	"math"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/stft"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	hopSeconds = 0.008
	overlap    = 4
	// Bins under lowestHz hold offsets and rumble, and those over highestHz no speech that recognizers use.
	lowestHz, highestHz = 70, 8000
	// blockFrames, 12 s, has 30 frames for each tap. The last block takes in a rest of up to restFrames.
	blockFrames, restFrames = 1500, 750
	// leastFrames, a second, is the shortest recording that leaves the taps anything to be fitted to.
	leastFrames = 125
	// leastCounted is the same for the frames that are not of held notes.
	leastCounted = 100
	// The first block in a room takes firstRounds of weighing and fitting. Later ones start from the last filter, and take one.
	firstRounds = 3
	// memoryShare of a block's correlations counts in the next.
	memoryShare = 0.5
	// A frame's weight is one over the speech's power there, as a mean over powerReach bins on each side.
	// One bin alone is so noisy an estimate that a third more errors were left on the development set.
	powerReach = 4
	// powerFloor, as a share of the bin's mean power, keeps pauses from taking all the weight.
	powerFloor = 1e-3
)

// Filter is the workspace of one stream. Its output does not depend on the sizes of the pieces.
type Filter struct {
	always  bool
	workers int
	buffer  *stft.Buffer
	binHz   float64

	heard      [2]frames.Matrix // real and imaginary parts, a row for each bin, after lastLag frames of history
	echo       [2]frames.Matrix // the prediction, without history
	powers     frames.Matrix    // of what the prediction leaves
	counted    []float32        // by frame: 1, or 0 within a held note
	bins       []binState       // while in a room
	workspaces []*workspace
	unprobed   int  // blocks before the next look for a room
	wasDry     bool // at the last look
	worked     bool
}

type binState struct {
	past   correlations
	filter filter
}

// New returns a Filter for samples at a rate in Hz. Unless always, it works only where it finds a room.
func New(rate int, always bool, workers int) *Filter {
	f := &Filter{always: always, workers: max(workers, 1)}
	f.buffer = stft.New(int(math.Round(hopSeconds*float64(rate))), overlap, lastLag)
	f.binHz = float64(rate) / float64(2*(f.buffer.Bins()-1))
	for range f.workers {
		f.workspaces = append(f.workspaces, &workspace{})
	}
	return f
}

// Reset starts a new recording.
func (f *Filter) Reset() {
	f.buffer.Reset()
	f.bins = f.bins[:0]
	f.unprobed = 0
	f.wasDry = false
	f.worked = false
}

// Worked reports whether anything of the recording so far was changed.
func (f *Filter) Worked() bool { return f.worked }

// Append takes samples, and appends those that are finished to dst. With last, that is all of them.
func (f *Filter) Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error) {
	f.buffer.Write(samples, last)
	for {
		n := f.buffer.Frames()
		if n >= blockFrames+restFrames {
			n = blockFrames
		} else if !last || n == 0 {
			return dst, nil
		}
		if n < leastFrames || !f.always && !f.inRoom(n) {
			f.bins = f.bins[:0]
		} else if err := f.removeEcho(ctx, n); err != nil {
			return dst, err
		}
		dst = f.buffer.Finish(dst, n)
	}
}

// binAt returns the first bin from a frequency up, or the number of bins.
func (f *Filter) binAt(hz float64) int { return min(int(math.Ceil(hz/f.binHz)), f.buffer.Bins()) }

func row(parts [2]frames.Matrix, bin int) series { return series{parts[0].Row(bin), parts[1].Row(bin)} }

// analyze takes the lowest bins of the next n frames, with no echo known yet.
func (f *Filter) analyze(bins, n int) {
	for part := range f.heard {
		f.heard[part].Resize(bins, lastLag+n)
	}
	for t := -lastLag; t < n; t += vec.Lanes {
		count := min(vec.Lanes, n-t)
		f.buffer.Forward(t, count)
		for bin := range bins {
			copy(f.heard[0].Row(bin)[lastLag+t:][:count], vec.At(f.buffer.Re, bin)[:])
			copy(f.heard[1].Row(bin)[lastLag+t:][:count], vec.At(f.buffer.Im, bin)[:])
		}
	}
}

// measure sets a bin's powers to those of what is left without the echo, if there is one.
func (f *Filter) measure(bin int, echo series, scratch []float32) {
	x, powers := row(f.heard, bin), f.powers.Row(bin)
	copy(scratch, x.im[lastLag:])
	copy(powers, x.re[lastLag:])
	if echo.re != nil {
		vec.Sub(powers, powers, echo.re)
		vec.Sub(scratch, scratch, echo.im)
	}
	vec.Mul(powers, powers, powers)
	vec.MulAdd(powers, scratch, scratch)
}

// weigh returns the weights of a bin's frames, valid until the workspace's next use.
func (f *Filter) weigh(s *workspace, bin int) []float32 {
	x, n := row(f.heard, bin), f.powers.Width
	meanPower := (vec.Dot(x.re, x.re) + vec.Dot(x.im, x.im)) / float32(len(x.re))
	s.weights = vec.Zeroed(s.weights, n)
	weights := s.weights
	for other := max(bin-powerReach, 0); other < min(bin+powerReach+1, f.powers.Len()); other++ {
		vec.Add(weights, weights, f.powers.Row(other))
	}
	vec.Affine(weights, weights, 1.0/(2*powerReach+1), powerFloor*meanPower+1e-20)
	vec.Div(weights, f.counted, weights)
	return weights
}

// removeEcho fits the filters to the next n frames, and subtracts what they predict.
func (f *Filter) removeEcho(ctx context.Context, n int) error {
	bins, rounds := f.binAt(highestHz), 1
	if f.survey(bins, n) < leastCounted {
		return nil
	}
	if len(f.bins) == 0 {
		f.bins = append(f.bins, make([]binState, bins)...)
		rounds = firstRounds
	}
	f.echo[0].Resize(bins, n)
	f.echo[1].Resize(bins, n)
	for round := 0; ; round++ {
		err := parallel.For(ctx, bins, f.workers, func(worker, bin int) error {
			s := f.workspaces[worker]
			s.weights = vec.Resize(s.weights, n)
			f.bins[bin].filter.predict(row(f.echo, bin), row(f.heard, bin))
			f.measure(bin, row(f.echo, bin), s.weights)
			return nil
		})
		if err != nil {
			return err
		}
		if round == rounds {
			break
		}
		if err := f.fit(ctx, round == rounds-1); err != nil {
			return err
		}
	}
	f.subtract(n)
	return nil
}

// fit finds each bin's filter under the weights. The last round's correlations are remembered.
func (f *Filter) fit(ctx context.Context, last bool) error {
	lowest := f.binAt(lowestHz)
	return parallel.For(ctx, len(f.bins)-lowest, f.workers, func(worker, i int) error {
		s, bin := f.workspaces[worker], lowest+i
		c := f.bins[bin].past
		s.correlate(&c, row(f.heard, bin), f.weigh(s, bin))
		f.bins[bin].filter = s.solve(&c)
		if last {
			vec.Affine(f.bins[bin].past[:], c[:], memoryShare, 0)
		}
		return nil
	})
}

func (f *Filter) subtract(n int) {
	f.worked = true
	for t := 0; t < n; t += vec.Lanes {
		count := min(vec.Lanes, n-t)
		clear(f.buffer.Re)
		clear(f.buffer.Im)
		for bin := range f.bins {
			copy(vec.At(f.buffer.Re, bin)[:count], f.echo[0].Row(bin)[t:])
			copy(vec.At(f.buffer.Im, bin)[:count], f.echo[1].Row(bin)[t:])
		}
		f.buffer.Subtract(t, count)
	}
}
