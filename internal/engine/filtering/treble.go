package filtering

import (
	"math"

	"gonum.org/v1/gonum/dsp/window"

	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/floor"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// edge is what a frame says of the amplitude gain beyond its bins.
type edge struct {
	// gain is that of the highest bins that the audio has.
	gain float32
	// least is what the guard allows, and most what a sound in the treble alone can keep.
	least, most float32
}

// edgeShare of the bandwidth is where the highest bins start. The resamplers roll off within those.
const edgeShare = 0.8

func edgeOf(r refining.Refined, t, rate int, least float32) edge {
	// A frame that keeps a third of its amplitude holds speech, and so its treble may. On speech and noise
	// at 10 dB with a copied treble, that lowered the error above 9 kHz by 0.9 dB in a café, and by 1.4 dB among dishes.
	// A factor of 1 did 2.7 dB better among dishes, but 1 dB worse in the café. Lost speech counts for more than a kept burst.
	const presence = 3
	kept := r.Made
	if rate > spectra.Rate { // no recognizer hears that treble, so it needs none of the noise
		kept = r.Speech
	}
	to := min(rate, spectra.Rate) * spectra.Bins / spectra.Rate
	gainFrom := func(from int) float32 {
		power := func(f spectra.Frame) float64 {
			return float64(vec.Dot(f.Re[from:to], f.Re[from:])+vec.Dot(f.Im[from:to], f.Im[from:])) + logpower.Tiny
		}
		return float32(math.Sqrt(power(kept.Frame(t)) / power(r.Heard.Frame(t))))
	}
	return edge{gain: min(gainFrom(int(edgeShare*float64(to))), 1), least: least, most: min(presence*gainFrom(0), 1)}
}

// trebleGate lets pass whatever rises over the floor above 8 kHz, which the refiner cannot see. On speech whose
// 4 to 8 kHz were copied 5 kHz up, it lowered the error above 9 kHz by 10 dB in a café, and by 1 to 2 dB in white noise.
type trebleGate struct {
	highPass []float32
	span     int // samples from one frame to the next
	floor    floor.Tracker
}

// treblePace lets the floor rise by 4 dB a second. The first frame lies half before the audio.
var treblePace = floor.Pace{Smoothing: 0.6, Rise: 1.015, Start: 2}

func newTrebleGate(rate int) *trebleGate {
	const reachSeconds = 0.001 // the filter is 70 dB down 1.4 kHz under its edge
	reach := int(reachSeconds * float64(rate))
	cutoff := float64(spectra.Rate) / float64(rate) // as a share of the bandwidth
	taps := make([]float64, 2*reach+1)
	for i := range taps {
		taps[i] = 1 - cutoff
		if i != reach {
			taps[i] = -math.Sin(math.Pi*cutoff*float64(i-reach)) / (math.Pi * float64(i-reach))
		}
	}
	return &trebleGate{highPass: vec.Convert[float32](window.Blackman(taps)), span: hop * rate / spectra.Rate}
}

// next returns the Wiener gain of the frame that is centred on a sample.
func (g *trebleGate) next(samples []float32, centre int) float32 {
	const probes = 64 // of the filter's outputs, which give its power to about a dB
	var power float32
	for i := range probes {
		jitter := i * i * i % probes // uneven, so that no tone keeps step
		place := (i*g.span + jitter*g.span/probes) / probes
		start := centre - g.span/2 + place - len(g.highPass)/2
		if start >= 0 && start+len(g.highPass) <= len(samples) {
			v := vec.Dot(g.highPass, samples[start:])
			power += v * v
		}
	}
	if power < logpower.Tiny {
		return 0
	}
	return g.floor.Gain(treblePace, power)
}
