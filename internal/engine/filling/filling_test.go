package filling

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

const rate = 16000

// added returns what a Filler adds to x, which it takes in pieces of a size. Cleaning has left no zeros in it.
func added(x []float32, size int, live bool) (y []float32) {
	f := New(band.NewMeter(rate), rate, live)
	f.Reset()
	cleaned := make([]float32, len(x))
	vec.Affine(cleaned, x, 0.5, 1e-6)
	for at := 0; at < len(x); at += size {
		end := min(at+size, len(x))
		f.Write(x[at:end], false)
		y = f.Append(y, cleaned[at:end], false)
	}
	f.Write(nil, true)
	y = f.Append(y, nil, true)
	vec.Sub(y, y, cleaned)
	return y
}

func narrow(t *testing.T) []float32 {
	return kit.In16Bits(kit.BandPass(kit.Audio(t, "noisy.wav"), rate, 0, 3500))
}

func TestDigitalSilenceStaysSilentHoweverTheSamplesCome(t *testing.T) {
	x := narrow(t)
	const from, to = 20001, 36003
	clear(x[from:to])
	clear(x[50000:50010]) // too short to be silence
	for _, live := range []bool{false, true} {
		y := added(x, len(x), live)
		kit.Close(t, "silence", y[from:to], make([]float32, to-from), 0)
		if y[from-1] == 0 || y[to] == 0 || y[50005] == 0 {
			t.Errorf("live %v: sound is left unfilled", live)
		}
		for _, size := range []int{1, 37, 4096} {
			kit.Close(t, "pieces", added(x, size, live), y, 0)
		}
	}
}

func TestTheFillFollowsAnEditAndHoldsThroughAPause(t *testing.T) {
	call, wide := narrow(t), kit.Audio(t, "noisy.wav")
	pause := mix.White(rand.New(rand.NewPCG(1, 1)), 10*rate) // the floor of 16 bits, which has no edge
	vec.Affine(pause, pause, 2e-5, 0)
	x := slices.Concat(call, pause, call, wide, wide, call, call)
	for _, live := range []bool{false, true} {
		y := added(x, len(x), live)
		before := func(parts, pauses int) float64 { // the power of the second before so many have passed
			return mix.Power(y[parts*len(call)+pauses*len(pause)-rate:][:rate])
		}
		speech, paused, host, again := before(1, 0), before(1, 1), mix.Power(y[3*len(call)+len(pause):][:rate]), before(6, 1)
		if speech == 0 || paused < speech/2 || host != 0 || again < speech/2 {
			t.Errorf("live %v: %g in the call, %g in its pause, %g for the host, and then %g", live, speech, paused, host, again)
		}
	}
}

func TestASlopeIsNotAnEmptyBand(t *testing.T) {
	for _, name := range []string{"clean.wav", "noisy.wav"} {
		for _, zeros := range []int{4, 6} {
			x := kit.Audio(t, name)
			for range zeros { // each takes 3 dB at 4 kHz, and 8 dB at 6 kHz
				kit.Check(t, mix.Convolve(t.Context(), x, []float32{0.5, 0.5}))
			}
			x = kit.In16Bits(x)
			meter := band.NewMeter(rate)
			meter.Write(x, true, nil)
			for _, live := range []bool{false, true} {
				if high := meter.Band().High; high > highestEdge || mix.Power(added(x, len(x), live)) > 0 {
					t.Errorf("%s through %d zeros, live %v: it is filled, or its band ends too high at %.0f Hz", name, zeros, live, high)
				}
			}
		}
	}
}

func scaled(x []float32, dB float64) []float32 {
	y := make([]float32, len(x))
	vec.Affine(y, x, float32(math.Pow(10, dB/20)), 0)
	return y
}

func TestTheFillFollowsTheTalkerAndNoLouderSoundBefore(t *testing.T) {
	call := slices.Repeat(narrow(t), 3)
	ring, amplitude := make([]float32, 2*rate), math.Sqrt(mix.Power(call))
	for i := range ring {
		turn := 2 * math.Pi * float64(i) / rate
		ring[i] = float32(amplitude * (math.Sin(440*turn) + math.Sin(480*turn)))
	}
	for _, live := range []bool{false, true} {
		atEnd := func(x []float32) float64 {
			y := added(x, len(x), live)
			return 10 * math.Log10(mix.Power(y[len(y)-3*rate:]))
		}
		for name, before := range map[string][]float32{"a ringing tone": ring, "a talker": call} {
			for _, louder := range []float64{10, 20} {
				got := atEnd(slices.Concat(scaled(before, louder), call))
				kit.Close(t, fmt.Sprintf("dB after %s, %g dB louder, live %v", name, louder, live), []float64{got}, []float64{atEnd(call)}, 2)
			}
		}
		if y := added(slices.Concat(scaled(ring, 25), call), rate, live); mix.Power(y[len(ring)+rate:][:rate]) == 0 {
			t.Errorf("live %v: a second after a tone the call is not filled", live)
		}
	}
}

// fillDB returns the level of what is added to the last part of a recording, between two times in that.
func fillDB(live bool, from, to float64, parts ...[]float32) float64 {
	x := slices.Concat(parts...)
	y := added(x, len(x), live)[len(x)-len(parts[len(parts)-1]):]
	return 10 * math.Log10(mix.Power(y[int(from*rate):int(to*rate)]))
}

func TestTheFillGetsOverASoundFarLouderThanTheTalker(t *testing.T) {
	call := scaled(slices.Repeat(narrow(t), 6), -20)
	bang := mix.White(rand.New(rand.NewPCG(1, 1)), rate/10)
	for _, live := range []bool{false, true} {
		for name, c := range map[string]struct {
			before  []float32
			seconds float64
		}{
			"a bang":         {bang, 3},
			"a narrow bang":  {kit.BandPass(bang, rate, 0, 3500), 3},
			"a talker":       {scaled(call, 45), 22},
			"a wideband one": {scaled(kit.Audio(t, "noisy.wav"), 25), 22},
		} {
			got, want := fillDB(live, c.seconds, c.seconds+2, c.before, call), fillDB(live, c.seconds, c.seconds+2, call)
			kit.Close(t, fmt.Sprintf("dB after %s, live %v", name, live), []float64{got}, []float64{want}, 3)
		}
	}
}

func TestTheFirstWordsAreFilledAfterAQuietWait(t *testing.T) {
	call := narrow(t)[rate/2:]
	hiss := kit.BandPass(mix.White(rand.New(rand.NewPCG(1, 1)), 7*rate), rate, 0, 3500)
	for name, wait := range map[string][]float32{"hiss": scaled(hiss, -62), "far talk": scaled(slices.Repeat(call, 2), -35)} {
		for live, from := range map[bool]float64{false: 0, true: 1.25} {
			if got, want := fillDB(live, from, from+0.5, wait, call), fillDB(live, from, from+0.5, call); got < want-10 {
				t.Errorf("after %s, live %v: %.0f dB, and %.0f without", name, live, got, want)
			}
		}
	}
}

func TestFarTalkInAPauseLeavesTheFill(t *testing.T) {
	call := narrow(t)
	for _, far := range [][]float32{call, kit.Audio(t, "noisy.wav")} {
		for _, live := range []bool{false, true} {
			pause := scaled(slices.Repeat(far, 2), -44)
			got, want := fillDB(live, 8, 9, call, pause), fillDB(live, 3.5, 4.5, call)
			kit.Close(t, fmt.Sprint("live ", live), []float64{got}, []float64{want}, 2)
		}
	}
}

func TestAQuieterTalkerTakesOverOnlyInTheirOwnTurn(t *testing.T) {
	call := narrow(t)
	word, quiet := call[rate:2*rate], scaled(slices.Repeat(call, 3), -20)
	x := slices.Concat(word[:rate/2], quiet)
	if got, want := fillDB(false, 0, 0.5, x), fillDB(false, 0, 0.5, word[:rate/2]); got < want-3 {
		t.Errorf("a word before a quieter talker has %.0f dB, and %.0f alone", got, want)
	}
	kit.Close(t, "after nine seconds", []float64{fillDB(true, 9, 10, call, quiet)}, []float64{fillDB(true, 9, 10, quiet)}, 3)
}

func TestAFillThatHasBegunBearsALowerWall(t *testing.T) {
	noise := scaled(mix.White(rand.New(rand.NewPCG(1, 1)), 14*rate), -20)
	call := kit.In16Bits(kit.BandPass(noise, rate, 0, 3500))
	stairs := scaled(noise, -35) // two steps of 17 dB
	vec.Add(stairs, stairs, scaled(kit.BandPass(noise, rate, 0, 4400), -18.5))
	vec.Add(stairs, stairs, scaled(call, -1))
	if alone, after := fillDB(true, 13, 14, stairs), fillDB(true, 13, 14, call, stairs); !math.IsInf(alone, -1) || math.IsInf(after, -1) {
		t.Errorf("it is filled at %.0f dB alone, and at %.0f dB after a wall", alone, after)
	}
}
