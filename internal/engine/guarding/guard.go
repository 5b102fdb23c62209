// Package guarding is the last stage: it limits gains by the SNR, the purpose and the user's settings.
package guarding

import (
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Limits is what the Guard does to gains. The zero value lets nothing change.
type Limits struct {
	floor, ceiling float32
	inputShare     float64 // of the amplitude, which is mixed back in
	// Unless to is 0, only the bands from from to to hold sound. The others get the gain at their edge.
	from, to  int
	equalizer []float32 // is added to each frame, if it is not nil
}

// NoLimits only keeps gains finite.
var NoLimits = Limits{floor: -logpower.MaxGain, ceiling: logpower.MaxGain}

// RemoveNothing reports whether the limits let nothing be removed.
func (l Limits) RemoveNothing() bool { return l.floor == 0 }

// Guard queues each frame's limits, since the refiner gives gains late.
type Guard struct{ queue frames.Queue[Limits] }

// Reset forgets the frames that wait.
func (g *Guard) Reset() { g.queue.Reset() }

// Expect gives the limits of the next n frames.
func (g *Guard) Expect(l Limits, n int) { g.queue.Repeat(l, n) }

// Apply limits the gains of the frames that have waited longest, in place.
func (g *Guard) Apply(gains frames.Matrix) {
	for t, l := range g.queue.Take(gains.Len()) {
		row := gains.Row(t)
		if l.inputShare > 0 && l.floor < 0 {
			logpower.ToAmplitudes(row)
			logpower.MixInInput(row, l.inputShare)
			logpower.FromAmplitudes(row)
		}
		vec.Clamp(row, row, l.floor, l.ceiling)
		if l.equalizer != nil {
			vec.Add(row, row, l.equalizer)
		}
		if l.to > 0 {
			vec.Fill(row[:l.from], row[l.from])
			vec.Fill(row[l.to:], row[l.to-1])
		}
	}
}
