package dereverb

import (
	"math/cmplx"
	"slices"
)

// probeHz is where a room is looked for: where speech stands furthest over most noises.
var probeHz = [...]float64{330, 470, 620, 800, 1000, 1300, 1650, 2100, 2600}

const (
	// A voice predicts itself for a few periods. Lags from echoLag on, 48 ms, are the room's.
	echoLag = 6
	// leastEcho is the share of the weighted power that those lags must explain beyond chance. On the
	// development set, 19 in 20 dry recordings stay under 0.035, and a small living room gives 0.06.
	leastEcho = 0.04
	// probeEvery is the number of blocks from one look to the next while there is no room.
	probeEvery = 3
)

// inRoom reports whether the next n frames were recorded in a room.
func (f *Filter) inRoom(n int) bool {
	if f.unprobed > 0 {
		f.unprobed--
		return false
	}
	if f.echoShare(n) >= leastEcho {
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
	counted := f.survey(bins, n)
	if counted < leastCounted {
		return 0
	}
	var shares []float64
	for _, hz := range probeHz {
		bin := min(f.binAt(hz), bins-1)
		var c correlations
		s.correlate(&c, row(f.heard, bin), f.weigh(s, bin))
		z, ok := s.eliminate(&c)
		explained := 0.0
		for _, v := range z[echoLag-firstLag:] {
			explained += real(v * cmplx.Conj(v))
		}
		if !ok {
			explained = 0
		}
		byChance := float64(lags-echoLag) / float64(counted)
		shares = append(shares, explained/(real(c.at(0, 0))+1e-20)-byChance)
	}
	slices.Sort(shares)
	return shares[len(shares)/2]
}
