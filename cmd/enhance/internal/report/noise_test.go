package report

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/vts-speech/enhance/internal/ground/resample"
)

// bursts is a second of digital silence, and then a tone that comes and goes in noise of a level.
func bursts(noise float64) Clip {
	const rate = 16000
	random := rand.New(rand.NewPCG(1, 2))
	samples := make([]float32, 4*rate)
	for i := rate; i < len(samples); i++ {
		tone := 0.5 * math.Sin(float64(i)/5) * float64(i/(rate/2)%2)
		samples[i] = float32(tone + noise*random.NormFloat64())
	}
	return Clip{samples, rate}
}

func TestTheFallIsOfTheNoiseAlone(t *testing.T) {
	noisy, cleaned := bursts(0.02), bursts(0.002)
	for _, c := range []struct {
		after Clip
		want  string
	}{
		{cleaned, "fell 20 dB"},
		{Clip{resample.All(cleaned.Samples, 16000, 8000), 8000}, "fell 20 dB"},
		{noisy, "fell less than 1 dB"},
		{bursts(0.04), "rose 6 dB"},
		{bursts(0), "fell over 60 dB"},
		{Clip{cleaned.Samples[:100], 16000}, ""},
		{Clip{}, ""},
	} {
		if got := describeFall(noisy, c.after); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
