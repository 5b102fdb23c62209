package mix

import (
	"fmt"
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

func TestARoomHasOneDirectSound(t *testing.T) {
	response := make([]float32, 4000)
	response[300], response[1300] = -1, 0.1
	s := makerOf(Material{Rooms: [][]float32{response}})
	recorded := 0
	for range 20 {
		room := s.room(anyDistance)
		if vec.Squares(room[2000:]) > 0 { // it is made up
			continue
		}
		recorded++
		if second := peakOf(room[100:]); second > 0.2 {
			t.Errorf("a sound of %.2f follows the direct one", second)
		}
	}
	if recorded == 0 {
		t.Error("the recorded room is never taken")
	}
}

func TestAVoiceLosesItsHumAndKeepsItsPitch(t *testing.T) {
	for hz, want := range map[float64]float64{50: 0, 60: 0, 100: 1} {
		tone := make([]float32, 64000)
		for i := range tone {
			tone[i] = float32(math.Sqrt2 * math.Sin(2*math.Pi*hz*float64(i)/16000))
		}
		voice := makerOf(Material{Speech: [][]float32{tone}}).spoken(16000)
		kit.Close(t, fmt.Sprint(hz, " Hz"), []float64{Power(voice[4000:])}, []float64{want}, 0.05)
	}
}

func TestACutLeavesOneEndOfARoomDry(t *testing.T) {
	const n = 48000
	s := makerOf(Material{Speech: [][]float32{kit.Audio(t, "clean.wav")}})
	dryStarts := map[bool]bool{}
	for range 10 {
		scene := Scene{Voice: slices.Repeat([]float32{9}, n), Rest: slices.Repeat([]float32{1}, n)}
		s.cutToDry(scene)
		for i, rest := range scene.Rest {
			if (rest == 0) != (scene.Voice[i] != 9) {
				t.Fatalf("at %d, the voice and its room do not change together", i)
			}
		}
		if scene.Rest[0] == scene.Rest[n-1] {
			t.Error("both ends are alike")
		}
		dryStarts[scene.Rest[0] == 0] = true
	}
	if len(dryStarts) != 2 {
		t.Error("the same end is always dry")
	}
}

func TestATalkMayBeShorterThanItsFirstPause(t *testing.T) {
	s := makerOf(Material{Speech: [][]float32{kit.Audio(t, "clean.wav")}})
	for range 50 {
		if talk := s.talk(1000); len(talk) != 1000 || Power(talk) == 0 {
			t.Fatalf("%d samples of power %g", len(talk), Power(talk))
		}
	}
}

func TestOnlyAFaintRoomStaysInTheVoice(t *testing.T) {
	for echo, want := range map[float32]float64{0.1: 1, 2: 0} {
		voice, rest := []float32{1, 0}, []float32{0, echo}
		keepFaintRoom(voice, rest)
		kit.Close(t, "its share, and the sum", []float32{voice[1] / echo, (voice[1] + rest[1]) / echo}, []float64{want, 1}, 0.01)
	}
}

func TestFarScenesAreMoreOftenDrownedByTheirRoom(t *testing.T) {
	s := makerOf(Material{Speech: [][]float32{kit.Audio(t, "clean.wav")}})
	drowned := func(subject func(*rand.Rand) Scene) (count int) {
		for i := range uint64(200) {
			scene := subject(rand.New(rand.NewPCG(5, i)))
			if scene.InRoom && Power(scene.Rest) > Power(scene.Voice) {
				count++
			}
		}
		return count
	}
	if usual, far := drowned(s.Scene), drowned(s.FarScene); far < usual+15 {
		t.Errorf("%d of the far scenes, and %d of the usual ones", far, usual)
	}
}

func TestSomeTurnsCutIntoAWord(t *testing.T) {
	s := makerOf(Material{Speech: [][]float32{kit.Audio(t, "clean.wav")}})
	// The first talker says a word of 200 ms, and pauses for 100.
	const word, period, tries = 3200, 4800, 200
	cuts := 0
	for range tries {
		x := White(s.Rand, 10*period)
		for from := word; from < len(x); from += period {
			clear(x[from : from+period-word])
		}
		if s.giveTurn(x).From%period < word {
			cuts++
		}
	}
	if cuts < tries/5 || cuts > tries/2 {
		t.Errorf("%d of %d turns cut into a word, and a third should", cuts, tries)
	}
}
