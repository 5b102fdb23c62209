package resample

import (
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// From longFilter taps on, as from 48 to 16 kHz, it pays to make vec.Lanes outputs at once as a matrix
// product. That takes a ratio whose phases repeat within so many.
const longFilter = 320

// NewInRuns is like [New], and several times as fast where vec.Lanes outputs take a whole number of
// inputs. Its output waits for so many, and is rounded otherwise.
func NewInRuns(from, to int) *Resampler {
	r := New(from, to)
	if from != to && vec.Lanes%r.to == 0 {
		r.panel = r.makePanel()
	}
	return r
}

// runStep returns the input samples from one run of outputs to the next.
func (r *Resampler) runStep() int { return vec.Lanes * r.from / r.to }

func (r *Resampler) makePanel() []float32 {
	panel := vec.New((r.runStep() + r.taps) * vec.Lanes)
	for output := range vec.Lanes {
		start, phase := output*r.from/r.to, output*r.from%r.to
		for i, weight := range r.table[phase*r.taps:][:r.taps] {
			panel[(start+i)*vec.Lanes+output] = weight
		}
	}
	return panel
}

func (r *Resampler) appendRuns(dst []float32, last bool) []float32 {
	step, span := r.runStep(), len(r.panel)/vec.Lanes
	if last {
		r.held = append(r.held, make([]float32, 2*step)...)
	}
	runs := max(len(r.held)-span+step, 0) / step
	start := len(dst)
	dst = slices.Grow(dst, runs*vec.Lanes)[:start+runs*vec.Lanes]
	vec.Product(dst[start:], vec.Lanes, vec.Rows(r.held, step), r.panel, vec.Lanes, runs, span, vec.Lanes)
	r.held = vec.Drop(r.held, runs*step)
	owed := (r.written*int64(r.to)+int64(r.from)-1)/int64(r.from) - r.next
	given := min(int64(runs*vec.Lanes), owed)
	r.next += given
	return dst[:start+int(given)]
}
