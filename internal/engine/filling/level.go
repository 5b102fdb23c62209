package filling

import (
	"slices"

	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/band"
)

// A fill that is too faint costs far more words than one that is too loud, so the level rises fast and falls slowly.
// Times are for blocks of a quarter of a second.
const (
	// The level is the upper quartile of the latest levelBlocks that count, 6 s.
	levelBlocks = 24
	// A bang lasts for bangBlocks at most. Louder sound that outlasts them takes the level at once to risenShare of
	// its power, 6 dB under it, which an even talker's quartile exceeds.
	bangBlocks, risenShare = 2, 0.25
	// A block with livelyContrast may be a quieter talker, down to quietestShare of the level, 30 dB. Steady noise has a tenth as much.
	livelyContrast, quietestShare = 1 * logpower.Decibel, 1e-3
	// A steady block counts from loudShare of the level: a long vowel, or speech in loud noise.
	loudShare = 0.5
	// Fainter sound is the talker after all, once it has been lively for patientBlocks, 10 s. After a mere bang, hastyBlocks will do.
	patientBlocks, hastyBlocks = 40, 3
)

// level follows the power of a recording's speech, with its noise. Before any speech, it follows the noise.
type level struct {
	latest []float64
	power  float64
	lively bool // any block so far
	faint  int  // lively blocks that were too quiet, since the latest that counted
}

// hear takes the next block, and reports whether it counts.
func (l *level) hear(block band.Block) bool {
	lively := block.Contrast > livelyContrast
	switch {
	case block.Power < logpower.Tiny || block.Tone:
		return false
	case lively && !l.lively, lively && l.faint >= l.patience(): // what has counted so far was not the talker
		l.latest, l.lively = l.latest[:0], true
	case lively && block.Power < quietestShare*l.power:
		l.faint++
		return false
	case !lively && block.Power < loudShare*l.power:
		return false
	}
	l.add(block.Power)
	return true
}

func (l *level) patience() int {
	if len(l.latest) <= bangBlocks {
		return hastyBlocks
	}
	return patientBlocks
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
	quartile := sorted[len(sorted)*3/4]
	underBangs := sorted[max(len(sorted)-1-bangBlocks, 0)]
	l.power = max(quartile, risenShare*underBangs)
}
