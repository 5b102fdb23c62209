package filtering

import (
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/floor"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// rates takes audio at another rate to 16 kHz, and its change back. What the refiner does not see has one
// gain g, which moves from frame to frame: the treble, and the sliver where the resamplers roll off. So
//
//	out = g·in + back(change + (1 − g)·there(in))
type rates struct {
	rate        int
	there, back *resample.Resampler
	treble      *trebleGate // nil under 16 kHz

	held  []float32 // the input from the next sample that goes out
	done  int64     // samples that went out
	inner int64     // the same at 16 kHz
	// gains holds g at the centre of each frame, from frame number first.
	gains []float32
	first int64

	entered, returned []float32
}

func newRates(rate int) *rates {
	r := &rates{rate: rate, there: resample.New(rate, spectra.Rate), back: resample.New(spectra.Rate, rate)}
	if rate > spectra.Rate {
		r.treble = newTrebleGate(rate)
	}
	return r
}

func (r *rates) reset() {
	r.there.Reset()
	r.back.Reset()
	r.held, r.gains = r.held[:0], r.gains[:0]
	r.done, r.inner, r.first = 0, 0, 0
	if r.treble != nil {
		r.treble.floor = floor.Tracker{}
	}
}

// enter returns the samples at 16 kHz, valid until the next call.
func (r *rates) enter(samples []float32, last bool) []float32 {
	r.held = append(r.held, samples...)
	r.entered = r.there.Append(r.entered[:0], samples, last)
	return r.entered
}

// leave takes samples at 16 kHz with their change, which it overwrites, and the edges of the frames that
// have completed them. It appends the finished output to dst.
func (r *rates) leave(dst, heard, change []float32, edges []edge, last bool) []float32 {
	for _, e := range edges {
		r.addGain(e)
	}
	r.eachGain(r.inner, len(change), spectra.Rate, func(i int, gain float32) { change[i] += (1 - gain) * heard[i] })
	r.inner += int64(len(change))
	r.returned = r.back.Append(r.returned[:0], change, last)
	out := r.returned[:min(len(r.returned), len(r.held))]
	r.eachGain(r.done, len(out), r.rate, func(i int, gain float32) { out[i] += gain * r.held[i] })
	r.done += int64(len(out))
	r.held = vec.Drop(r.held, len(out))
	spent := min(r.frameOf(r.done, r.rate)-r.first, int64(len(r.gains)))
	r.gains = vec.Drop(r.gains, int(spent))
	r.first += spent
	return append(dst, out...)
}

// frameOf returns the last frame that is centred at or before a sample.
func (r *rates) frameOf(sample int64, rate int) int64 {
	return sample * spectra.Rate / (int64(rate) * hop)
}

// centreOf returns the first sample from a frame's centre on.
func (r *rates) centreOf(frame int64, rate int) int64 {
	return (frame*hop*int64(rate) + spectra.Rate - 1) / spectra.Rate
}

func (r *rates) addGain(e edge) {
	gain := e.gain
	if r.treble != nil {
		centre := r.centreOf(r.first+int64(len(r.gains)), r.rate) - r.done
		gain = max(gain, min(r.treble.next(r.held, int(centre)), e.most))
	}
	r.gains = append(r.gains, e.least+(1-e.least)*gain)
}

// eachGain hands use g for n samples at a rate, of which the first is sample number from.
func (r *rates) eachGain(from int64, n, rate int, use func(i int, gain float32)) {
	for i := 0; i < n; {
		frame := r.frameOf(from+int64(i), rate)
		start, end := r.centreOf(frame, rate), r.centreOf(frame+1, rate)
		now := r.gains[frame-r.first]
		slope := (r.gains[frame+1-r.first] - now) / float32(end-start)
		for ; i < n && from+int64(i) < end; i++ {
			use(i, now+slope*float32(from+int64(i)-start))
		}
	}
}
