package mix

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func makerOf(m Material) *SceneMaker {
	m.Rate = 16000
	s := kit.Must(NewSceneMaker(m))
	s.Rand = rand.New(rand.NewPCG(3, 3))
	return s
}

func TestNoPauseIsTakenForAVoice(t *testing.T) {
	speech := kit.Audio(t, "clean.wav")
	floor := White(rand.New(rand.NewPCG(1, 1)), len(speech)/2)
	vec.Affine(floor, floor, float32(math.Sqrt(Power(speech))/300), 0)
	s := makerOf(Material{Speech: [][]float32{slices.Concat(speech, floor)}})
	for i := range 100 {
		for _, voice := range [][]float32{s.word(3000), s.talk(11000)} {
			if Power(voice) < 30*Power(floor) {
				t.Fatalf("voice %d is the recording's floor", i)
			}
		}
	}
}
