package mix

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// harmsOf tells from the samples alone what has been done to a scene of white noise with no rest.
func harmsOf(scene Scene) map[string]bool {
	n := len(scene.Voice)
	heard := make([]float32, n)
	vec.Add(heard, scene.Voice, scene.Rest)
	peak, atPeak := peakOf(heard), 0
	for _, v := range heard {
		if math.Abs(float64(v)) > 0.9999*float64(peak) {
			atPeak++
		}
	}
	shareAbove := func(hz float64) float64 {
		return Power(kit.BandPass(scene.Voice, 16000, hz, 8000)) / Power(scene.Voice)
	}
	restShare := Power(scene.Rest) / Power(scene.Voice)
	narrow, call := shareAbove(7700) < 0.01, shareAbove(4200) < 1e-4
	return map[string]bool{
		"clipping":     atPeak > 4,
		"a codec":      atPeak <= 4 && !narrow && restShare > 1e-3,
		"another edge": narrow && !call,
		"µ-law":        call && restShare > 1e-4 && restShare < 1e-3,
		"a mute":       slices.Contains(heard, 0),
	}
}

func TestEveryHarmComesToSomeScenes(t *testing.T) {
	const scenes = 400
	s, counts := makerOf(Material{}), map[string]int{}
	for range scenes {
		scene := Scene{Voice: White(s.Rand, 2048), Rest: make([]float32, 2048)}
		vec.Affine(scene.Voice, scene.Voice, float32(math.Sqrt(ScenePower)), 0)
		s.transmit(scene)
		for harm, done := range harmsOf(scene) {
			counts[harm] += map[bool]int{true: 1}[done]
		}
	}
	for harm, count := range counts {
		if count < scenes/100 || count > scenes/8 {
			t.Errorf("%d of %d scenes have %s", count, scenes, harm)
		}
	}
}

func TestSomeNoisesStartOrStop(t *testing.T) {
	s, changed := makerOf(Material{Speech: [][]float32{kit.Audio(t, "clean.wav")}}), 0
	for seed := range uint64(60) {
		s.Rand = rand.New(rand.NewPCG(seed, 0))
		steady := s.noise(4000)
		s.Rand = rand.New(rand.NewPCG(seed, 0))
		if !slices.Equal(s.changingNoise(4000), steady) {
			changed++
		}
	}
	if changed < 4 || changed > 20 {
		t.Errorf("%d of 60 change", changed)
	}
}

func TestAWhisperHasItsWordsAndNoPitch(t *testing.T) {
	speech := kit.Audio(t, "clean.wav")
	whisper := makerOf(Material{}).whisper(slices.Clone(speech))
	var loudness [2][]float64
	for i, x := range [][]float32{speech, whisper} {
		for piece := range slices.Chunk(x, 800) {
			loudness[i] = append(loudness[i], math.Log(Power(piece)+1e-4*Power(x)))
		}
	}
	if alike := stat.Correlation(loudness[0], loudness[1], nil); alike < 0.7 || kit.SISDR(speech, whisper) > -20 {
		t.Errorf("the envelopes correlate by %.2f, and the samples by %.0f dB", alike, kit.SISDR(speech, whisper))
	}
}
