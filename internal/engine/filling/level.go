package filling

import (
	"slices"

	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/band"
)

const (
	// The level is the upper quartile of the latest levelBlocks of speech, 6 s. So a bang does not move it, and a
	// quieter talker takes over within seconds.
	levelBlocks = 24
	// A block with livelyContrast may be a quieter talker, down to quietestShare of the level, 30 dB. Steady noise has a tenth as much.
	livelyContrast, quietestShare = 1 * logpower.Decibel, 1e-3
	// A steady block counts from loudShare of the level: a long vowel, or speech in loud noise.
	loudShare = 0.5
)

// level follows the power of a recording's speech, with its noise.
type level struct {
	latest []float64
	power  float64
}

func (l *level) takesForSpeech(block band.Block) bool {
	if block.Power < logpower.Tiny || block.Tone {
		return false
	}
	if block.Contrast > livelyContrast {
		return block.Power > quietestShare*l.power
	}
	return block.Power > loudShare*l.power
}

func (l *level) add(power float64) {
	if len(l.latest) == levelBlocks {
		l.latest = slices.Delete(l.latest, 0, 1)
	}
	l.latest = append(l.latest, power)
	var room [levelBlocks]float64
	sorted := append(room[:0], l.latest...)
	slices.Sort(sorted)
	l.power = sorted[len(sorted)*3/4]
}
