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
	// Fainter sound is the talker after all, once it has been lively for patientBlocks, 3 s, or for longer than what set the level.
	patientBlocks = 12
)

// level follows the power of a recording's speech, with its noise.
type level struct {
	latest []float64
	power  float64
	faint  int // lively blocks that were too quiet, since the latest of speech
}

// verdict is what a block is taken for.
type verdict int

const (
	pause verdict = iota
	speech
	// firstSpeech shows that what was taken for speech so far was some far louder sound.
	firstSpeech
)

// hear takes the next block.
func (l *level) hear(block band.Block) verdict {
	lively := block.Contrast > livelyContrast
	switch {
	case block.Power < logpower.Tiny || block.Tone:
		return pause
	case block.Power > loudShare*l.power, lively && block.Power > quietestShare*l.power:
		l.add(block.Power)
		return speech
	case !lively:
		return pause
	case l.faint < min(len(l.latest), patientBlocks):
		l.faint++
		return pause
	}
	l.latest = l.latest[:0]
	l.add(block.Power)
	return firstSpeech
}

func (l *level) add(power float64) {
	l.faint = 0
	if len(l.latest) == levelBlocks {
		l.latest = slices.Delete(l.latest, 0, 1)
	}
	l.latest = append(l.latest, power)
	var room [levelBlocks]float64
	sorted := append(room[:0], l.latest...)
	slices.Sort(sorted)
	l.power = sorted[len(sorted)*3/4]
}
