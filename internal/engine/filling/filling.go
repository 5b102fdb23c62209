// Package filling puts faint, steady noise into the empty treble of narrow audio. A neural recognizer
// that has only heard wideband speech takes such an empty band for something else than speech.
package filling

import (
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// TopHz is where the fill ends: recognizers hear no higher.
	TopHz = 8000
	// loopSeconds, which is rounded up to a power of two of samples, is the time after which the noise repeats.
	loopSeconds = 1
	// silenceSeconds of zeros are digital silence. Quiet sound in 16 bits has shorter runs.
	silenceSeconds = 0.002
)

// Filler fills one recording after another. It plans from the recording as it came, and adds to what
// has been made of that. Its output does not depend on the sizes of the pieces.
type Filler struct {
	meter *band.Meter
	rate  int
	live  bool

	planner planner
	plans   frames.Queue[plan] // of the blocks after the current one
	planned int                // blocks of this recording
	heard   int
	current plan
	// amplitudes are those that the latest blocks would have got without a look ahead.
	amplitudes [aheadBlocks + 1]float32

	written, waiting []float32 // samples that are not finished: as they came, and what has been made of them
	done             int       // samples of this recording
	zeros            int       // with which those end
	filled           bool

	loop     []float32
	loopEdge float64
}

// New returns a Filler for the blocks of a meter, at its rate in Hz. A live one keeps what it knows
// from one recording to the next.
func New(meter *band.Meter, rate int, live bool) *Filler {
	return &Filler{meter: meter, rate: rate, live: live}
}

// Reset starts a new recording.
func (f *Filler) Reset() {
	if !f.live {
		f.planner = planner{}
	}
	f.plans.Reset()
	f.written, f.waiting = f.written[:0], f.waiting[:0]
	f.planned, f.heard = 0, 0
	f.done, f.zeros = 0, 0
	f.filled = false
	f.plan()
}

// Filled reports whether anything has been added to this recording.
func (f *Filler) Filled() bool { return f.filled }

// Write takes samples of the recording as it came, and passes them to the meter. Only they tell where it is
// digital silence, since cleaning leaves a faint tail there.
func (f *Filler) Write(samples []float32, last bool) {
	f.written = vec.Append(f.written, samples)
	f.meter.Write(samples, last, f.hear)
}

func (f *Filler) hear(block band.Block) {
	f.planner.hear(f.meter, block)
	f.amplitudes[f.heard%len(f.amplitudes)] = f.planner.current.amplitude
	f.heard++
	f.plan()
}

// plan settles the blocks for which enough has been heard.
func (f *Filler) plan() {
	last := f.heard - aheadBlocks
	if f.live { // it cannot wait, so the very first block goes without
		last = f.heard
	}
	f.planUpTo(last)
}

func (f *Filler) planUpTo(block int) {
	for ; f.planned <= block; f.planned++ {
		next := f.planner.current
		if next != (plan{}) && f.planned < f.heard { // a quieter talker ahead does not take the fill from this one
			next.amplitude = max(next.amplitude, f.amplitudes[f.planned%len(f.amplitudes)])
		}
		f.plans.Repeat(next, 1)
	}
}

// Append takes what has been made of the written samples, and appends those that are finished to dst.
// With last, that is all of them.
func (f *Filler) Append(dst, samples []float32, last bool) []float32 {
	return f.append(dst, samples, last, false)
}

// AppendAlone is like [Filler.Append], and gives only what would have been added.
func (f *Filler) AppendAlone(dst, samples []float32, last bool) []float32 {
	return f.append(dst, samples, last, true)
}

func (f *Filler) append(dst, samples []float32, last, alone bool) []float32 {
	f.waiting = vec.Append(f.waiting, samples)
	if last {
		f.planUpTo(f.heard)
	}
	dst = vec.Reserve(dst, len(f.waiting))
	size, rest, written := f.meter.BlockSamples(), f.waiting, f.written
	for len(rest) > 0 {
		if f.done == (f.planned-f.plans.Len())*size {
			if f.plans.Len() == 0 {
				break
			}
			f.current = f.plans.Take(1)[0]
		}
		n, sounds := f.nextRun(written, min(len(rest), size-f.done%size), last)
		if n == 0 {
			break
		}
		dst = append(dst, rest[:n]...)
		out := dst[len(dst)-n:]
		if alone {
			clear(out)
		}
		if sounds {
			f.addNoise(out)
		}
		rest, written = rest[n:], written[n:]
		f.done += n
	}
	f.written = vec.Drop(f.written, len(f.written)-len(written))
	f.waiting = vec.Drop(f.waiting, len(f.waiting)-len(rest))
	return dst
}

// nextRun returns how many of the samples, up to most, are all to be filled or all to be left. It is
// none while they may be the start of digital silence.
func (f *Filler) nextRun(samples []float32, most int, last bool) (n int, sounds bool) {
	if f.current == (plan{}) {
		f.zeros = 0
		return most, false
	}
	if samples[0] != 0 {
		f.zeros = 0
		return runOf(samples[:most], false), true
	}
	least := int(silenceSeconds * float64(f.rate))
	zeros := runOf(samples[:min(len(samples), most+least)], true)
	silent := f.zeros+zeros >= least
	if !silent && zeros == len(samples) && !last {
		return 0, false
	}
	n = min(zeros, most)
	f.zeros += n
	return n, !silent
}

// runOf returns how many of the first samples are zeros, or how many are not.
func runOf(samples []float32, zeros bool) int {
	for i, v := range samples {
		if (v == 0) != zeros {
			return i
		}
	}
	return len(samples)
}

func (f *Filler) addNoise(out []float32) {
	if f.loopEdge != f.current.edge {
		f.loop = noiseAbove(f.current.edge, f.rate)
		f.loopEdge = f.current.edge
	}
	for at := f.done % len(f.loop); len(out) > 0; at = 0 {
		n := min(len(out), len(f.loop)-at)
		vec.AddScaled(out[:n], out, f.current.amplitude, f.loop[at:])
		out = out[n:]
	}
	f.filled = true
}

// noiseAbove returns a loop of noise from an edge to TopHz. It would have unit power if it started at 0 Hz.
func noiseAbove(edge float64, rate int) []float32 {
	size := 1 << bits.Len(uint(loopSeconds*rate))
	binHz := float64(rate) / float64(size)
	magnitude := math.Sqrt(binHz / (2 * TopHz))
	rng := rand.New(rand.NewPCG(1, 1))
	spectrum := make([]complex128, size/2+1)
	for bin := range size / 2 {
		phase := 2 * math.Pi * rng.Float64()
		if hz := float64(bin) * binHz; hz >= edge && hz <= TopHz {
			spectrum[bin] = cmplx.Rect(magnitude, phase)
		}
	}
	return vec.Convert[float32](fourier.NewFFT(size).Sequence(nil, spectrum))
}
