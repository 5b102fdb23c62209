package resample_test

import (
	"math"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/resample"
)

func tone(hz float64, rate int) []float32 {
	x := make([]float32, rate/4)
	for i := range x {
		x[i] = float32(math.Sin(2 * math.Pi * hz * float64(i) / float64(rate)))
	}
	return x
}

func TestTonesKeepTheirPhaseAndAliasesGo(t *testing.T) {
	for _, from := range []int{8000, 44100, 44101, 48000, 192000} {
		hz := 0.47 * float64(min(from, 16000))
		got := resample.All(tone(hz, from), from, 16000)
		if len(got) != 4000 {
			t.Fatalf("from %d Hz: %d samples", from, len(got))
		}
		kit.Close(t, "tone", got[300:3700], tone(hz, 16000)[300:3700], 1e-3)
		if from > 16000 {
			kit.Close(t, "alias", resample.All(tone(8300, from), from, 16000)[300:3700], make([]float32, 3400), 2e-4)
		}
		r, pieces := resample.New(from, 16000), []float32(nil)
		for piece := range slices.Chunk(tone(hz, from), 7) {
			pieces = r.Append(pieces, piece, false)
		}
		kit.Close(t, "pieces", r.Append(pieces, nil, true), got, 0)
	}
}
