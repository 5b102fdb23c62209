// Package floor follows the steady noise under a band's power, as a running minimum.
package floor

import "math"

// margin times the floor is taken for noise, since a running minimum lies below the mean.
const margin = 2.5

// Pace is how a floor moves from one frame to the next.
type Pace struct {
	// Smoothing is the share of the smoothed power that stays.
	Smoothing float64
	// The floor follows that power down at once, and up by at most the factor Rise.
	Rise float32
	// Start is the frame that the floor starts from. Earlier ones hang over the start of the sound.
	Start int
}

// Tracker is the floor of one band. The zero value is at the start of a recording.
type Tracker struct {
	frames          int
	smoothed, floor float32
}

// Next takes a frame's power, which is above zero, and returns the share of it that stands over the
// noise. That is negative for a frame under the noise.
func (t *Tracker) Next(pace Pace, power float32) float32 {
	t.frames++
	if t.frames <= pace.Start {
		t.smoothed, t.floor = power, power
	}
	t.smoothed = float32(pace.Smoothing)*t.smoothed + float32(1-pace.Smoothing)*power
	t.floor = min(t.floor*pace.Rise, t.smoothed)
	return 1 - margin*t.floor/power
}

// Gain is like [Tracker.Next], and returns the amplitude gain that leaves that share of the power.
func (t *Tracker) Gain(pace Pace, power float32) float32 {
	return float32(math.Sqrt(float64(max(t.Next(pace, power), 0))))
}
