package dereverb

import (
	"math/cmplx"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// probeHz is where a room is looked for: where speech stands furthest over most noises.
var probeHz = [...]float64{330, 470, 620, 800, 1000, 1300, 1650, 2100, 2600}

const (
	// A voice predicts itself for a few periods. Lags from echoLag on, 48 ms, are the room's.
	echoLag = 6
	// leastEcho is the share of the weighted power that those lags must explain beyond chance. On the
	// development set, 19 in 20 dry recordings stay under 0.035, and a small living room gives 0.06.
	leastEcho = 0.04
	// probeFrames, about 4 s, are judged at a time. In a longer stretch, a recording that repeats would beat chance.
	probeFrames = 560
	// probeEvery is the number of blocks from one look to the next while there is no room.
	probeEvery = 3
)

// inRoom reports whether the next n frames were recorded in a room.
func (f *Filter) inRoom(n int) bool {
	if f.unprobed > 0 {
		f.unprobed--
		return false
	}
	worthALook := !f.wasDry || f.echoShare(min(n, probeFrames)) >= leastEcho/2 // a glance costs a third as much
	f.wasDry = !worthALook || f.echoShare(n) < leastEcho
	if !f.wasDry {
		return true
	}
	f.unprobed = probeEvery - 1
	return false
}

// echoShare returns how much of the sound the far past predicts, as a median over some bins. A hum or
// a held note is predictable too, but not in most of them.
func (f *Filter) echoShare(n int) float64 {
	s, highest := f.workspaces[0], f.binAt(probeHz[len(probeHz)-1])
	bins := min(highest+powerReach+1, f.buffer.Bins())
	f.survey(bins, n)
	parts := max(1, (n+probeFrames/2)/probeFrames)
	var shares []float64
	for _, hz := range probeHz {
		bin := min(f.binAt(hz), bins-1)
		x, weights := row(f.heard, bin), f.weigh(s, bin)
		var sum, total float64
		for part := range parts {
			from, to := part*n/parts, (part+1)*n/parts
			counted := float64(vec.Sum(f.counted[from:to]))
			if counted < leastCounted {
				continue
			}
			explained := s.explainedShare(series{x.re[from : lastLag+to], x.im[from : lastLag+to]}, weights[from:to])
			sum += counted*explained - (lags - echoLag) // by chance, each lag explains a frame's worth
			total += counted
		}
		shares = append(shares, sum/max(total, 1))
	}
	slices.Sort(shares)
	return shares[len(shares)/2]
}

// explainedShare returns the share of the weighted power that the lags from echoLag on explain.
func (s *workspace) explainedShare(x series, weights []float32) float64 {
	var c correlations
	s.correlate(&c, x, weights)
	z, ok := s.eliminate(&c)
	if !ok {
		return 0
	}
	explained := 0.0
	for _, v := range z[echoLag-firstLag:] {
		explained += real(v * cmplx.Conj(v))
	}
	return explained / (real(c.at(0, 0)) + 1e-20)
}
