// Package resample changes the sample rate with a polyphase, Kaiser-windowed sinc filter.
package resample

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// The filter is flat to 95% of the lower Nyquist frequency and 80 dB down from 103%.
const (
	zeroCrossings = 64
	cutoff        = 0.99
	kaiserBeta    = 7.86
	maxPhases     = 1024 // finer ratios blend the two nearest phases
)

// Resampler converts a stream. Output sample i lies at input time i·from/to: nothing is delayed.
type Resampler struct {
	from, to, phases, taps int
	table                  []float32
	panel                  []float32 // if there is one: takes a run of input to vec.Lanes outputs
	held                   []float32 // from input sample first − taps/2 + 1
	first, written, next   int64
}

// New returns a Resampler between two positive rates.
func New(from, to int) *Resampler {
	divisor := from
	for rest := to; rest != 0; {
		divisor, rest = rest, divisor%rest
	}
	r := &Resampler{from: from / divisor, to: to / divisor}
	if from == to {
		return r
	}
	band := min(1, float64(to)/float64(from))
	r.phases = min(r.to, maxPhases)
	r.taps = vec.Pad(int(2 * zeroCrossings / band))
	r.table = make([]float32, (r.phases+1)*r.taps)
	peak := bessel(kaiserBeta)
	for i := range r.table {
		t := float64(i%r.taps-r.taps/2+1) - float64(i/r.taps)/float64(r.phases)
		edge, sinc := 2*t/float64(r.taps), cutoff*band
		if t != 0 {
			sinc = math.Sin(math.Pi*t*cutoff*band) / (math.Pi * t)
		}
		r.table[i] = float32(sinc * bessel(kaiserBeta*math.Sqrt(max(0, 1-edge*edge))) / peak)
	}
	if r.taps >= longFilter && vec.Lanes%r.to == 0 {
		r.panel = r.makePanel()
	}
	r.Reset()
	return r
}

// Twin returns a Resampler for another stream, which shares this one's table.
func (r *Resampler) Twin() *Resampler {
	twin := *r
	twin.held = nil
	twin.Reset()
	return &twin
}

// bessel is the modified Bessel function I₀.
func bessel(x float64) float64 {
	sum := 1.0
	for k, term := 1.0, 1.0; term > 1e-9*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// Reset starts a new stream.
func (r *Resampler) Reset() {
	r.held = append(r.held[:0], make([]float32, max(0, r.taps/2-1))...)
	r.first, r.written, r.next = 0, 0, 0
}

// Append takes samples, and appends the output that they complete to dst. With last, that is all of it.
func (r *Resampler) Append(dst, samples []float32, last bool) []float32 {
	if r.from == r.to {
		return append(dst, samples...)
	}
	r.held = append(r.held, samples...)
	r.written = r.written + int64(len(samples))
	if last {
		r.held = append(r.held, make([]float32, r.taps/2)...)
	}
	if r.panel != nil {
		return r.appendRuns(dst, last)
	}
	for ; ; r.next++ {
		time := r.next * int64(r.from)
		sample := time / int64(r.to)
		start := int(sample - r.first)
		if sample >= r.written || start+r.taps > len(r.held) {
			start = min(start, len(r.held))
			r.held = vec.Drop(r.held, start)
			r.first = r.first + int64(start)
			return dst
		}
		fine := int(time%int64(r.to)) * r.phases
		span := r.held[start:][:r.taps]
		filter := r.table[fine/r.to*r.taps:]
		y := vec.Dot(span, filter)
		if rest := fine % r.to; rest != 0 {
			y += (vec.Dot(span, filter[r.taps:]) - y) * float32(rest) / float32(r.to)
		}
		dst = append(dst, y)
	}
}

// All converts a whole signal.
func All(samples []float32, from, to int) []float32 { return New(from, to).Append(nil, samples, true) }
