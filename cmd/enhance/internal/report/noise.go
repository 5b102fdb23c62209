package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/training/mix"
)

const (
	// stretchSeconds is long enough for the power of noise to be steady, and fits between words.
	stretchSeconds = 0.05
	// pauseShare of a recording is taken for its pauses. Read speech has about that much of them.
	pauseShare = 0.15
	// deepestDB is the most that is told: below it, 16-bit audio has only rounding left.
	deepestDB = 60
)

// noiseFall returns by how many dB the pauses of a recording became quieter, and false if it is too short
// or silent to have any. The power of the whole would hardly tell, being mostly that of the speech.
// The pauses are the quietest stretches before cleaning, so speech that was lost does not count as noise.
func noiseFall(before, after Clip) (dB float64, known bool) {
	if len(before.Samples) == 0 || len(after.Samples) == 0 {
		return 0, false
	}
	rate := min(before.Rate, after.Rate) // a band that resampling took away is not noise that fell
	x := resample.All(before.Samples, before.Rate, rate)
	y := resample.All(after.Samples, after.Rate, rate)
	type stretch struct{ before, after float64 }
	var stretches []stretch
	size := int(stretchSeconds * float64(rate))
	for at := 0; at+size <= min(len(x), len(y)); at += size {
		if s := (stretch{mix.Power(x[at : at+size]), mix.Power(y[at : at+size])}); s.before > 0 { // digital silence holds no noise
			stretches = append(stretches, s)
		}
	}
	slices.SortFunc(stretches, func(a, b stretch) int { return cmp.Compare(a.before, b.before) })
	var sum stretch
	for _, s := range stretches[:int(pauseShare*float64(len(stretches)))] {
		sum.before += s.before
		sum.after += s.after
	}
	return 10 * math.Log10(sum.before/sum.after), sum.before > 0
}

// describeFall returns how the noise changed, as in "fell 14 dB", or "" if that is unknown.
func describeFall(before, after Clip) string {
	dB, known := noiseFall(before, after)
	switch {
	case !known:
		return ""
	case dB > deepestDB:
		return fmt.Sprintf("fell over %d dB", deepestDB)
	case math.Round(dB) < 0:
		return fmt.Sprintf("rose %.0f dB", -dB)
	case dB < 1:
		return "fell less than 1 dB"
	}
	return fmt.Sprintf("fell %.0f dB", dB)
}
