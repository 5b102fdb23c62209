package dereverb

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

const rate = 16000

type appender interface {
	Append(ctx context.Context, dst, samples []float32, last bool) ([]float32, error)
	Worked() bool
}

// bothWays runs a test on a whole recording's filter, and on a stream's.
func bothWays(t *testing.T, test func(t *testing.T, open func(rate int, always bool) appender)) {
	t.Run("whole", func(t *testing.T) {
		test(t, func(rate int, always bool) appender { return New(rate, always, 1) })
	})
	t.Run("live", func(t *testing.T) {
		test(t, func(rate int, always bool) appender { return NewLive(rate, always) })
	})
}

func through(t testing.TB, f appender, samples []float32) []float32 {
	return kit.Must(f.Append(t.Context(), nil, samples, true))
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, seed)) }

// talk returns dry speech that does not repeat: the test recording at ever other speeds.
func talk(t testing.TB, seed uint64, seconds float64) []float32 {
	clean, rng := kit.Audio(t, "clean.wav"), seeded(seed)
	var all []float32
	for i := rng.IntN(9); len(all) < int(seconds*rate); i++ {
		all = append(all, resample.All(clean, rate, 13000+i*4%9*800)...)
	}
	return all[:int(seconds*rate)]
}

// inRoom adds a tail to the speech that starts after 37 ms, is as strong as the voice, and falls by 60 dB in 0.43 s.
func inRoom(t testing.TB, seed uint64, dry []float32) []float32 {
	response := mix.White(seeded(seed), 6000)
	for i := range response {
		response[i] *= 0.08 * float32(math.Exp(-float64(i)/1000))
	}
	clear(response[:600])
	response[0] = 1
	wet := slices.Clone(dry)
	kit.Check(t, mix.Convolve(t.Context(), wet, response))
	return wet
}

func decibels(x []float32) float64 {
	return 10 * math.Log10(float64(vec.Dot(x, x))/float64(len(x))+1e-20)
}

// change returns how far under the input its difference from the output lies, in dB.
func change(in, out []float32) float64 {
	difference := make([]float32, len(in))
	vec.Sub(difference, in, out)
	return decibels(in) - decibels(difference)
}

func gain(dry, in, out []float32) float64 { return kit.SISDR(dry, out) - kit.SISDR(dry, in) }

func TestARoomIsFoundAndTakenOut(t *testing.T) {
	dry := talk(t, 1, 8)
	wet := inRoom(t, 2, dry)
	bothWays(t, func(t *testing.T, open func(int, bool) appender) {
		for _, at := range []int{8000, rate, 44100} {
			f, in := open(at, false), resample.All(wet, rate, at)
			out, late := through(t, f, in), len(in)/2
			got := gain(resample.All(dry, rate, at)[late:], in[late:], out[late:])
			if got < 1.2 || !f.Worked() {
				t.Errorf("%d Hz: the room falls by %.1f dB", at, got)
			}
		}
	})
}

func TestNoRoomIsFoundInDrySpeech(t *testing.T) {
	dry := talk(t, 3, 8)
	with := func(loop []float32, snr float64) []float32 {
		sum := slices.Clone(dry)
		mix.Add(sum, slices.Repeat(loop, len(dry)/len(loop)+1)[:len(dry)], mix.Power(dry), snr)
		return sum
	}
	withLoop := func(samples int, decay, snr float64) []float32 {
		loop := mix.White(seeded(4), samples)
		for i := range loop {
			loop[i] *= float32(math.Exp(-decay * float64(i) / float64(samples)))
		}
		return with(loop, snr)
	}
	ring := slices.Concat(slices.Repeat(mix.White(seeded(4), 900), 7), make([]float32, 7000))
	hush := mix.White(seeded(5), 2*rate)
	vec.Affine(hush, hush, 3e-5, 0)
	inputs := map[string][]float32{
		"plain": dry, "a buzz": withLoop(267, 0, 5), "a loop": withLoop(2500, 0, 20), "a knocking": withLoop(2000, 8, 8),
		"a ringing":       with(ring, 3),
		"digital silence": slices.Concat(dry[:rate], make([]float32, 3*rate), dry[rate:3*rate], make([]float32, 2*rate), dry[3*rate:4*rate]),
		"dither":          slices.Concat(dry[:rate], hush, dry[rate:3*rate], hush, dry[3*rate:4*rate]),
	}
	bothWays(t, func(t *testing.T, open func(int, bool) appender) {
		for name, in := range inputs {
			if f := open(rate, false); !slices.Equal(through(t, f, in), in) || f.Worked() {
				t.Errorf("%s is changed", name)
			}
		}
	})
}

func TestADryVoiceBesideARoomGetsNoEcho(t *testing.T) {
	guest, host := inRoom(t, 6, talk(t, 7, 11)), talk(t, 8, 3)
	const cut = 6*rate + 777
	bothWays(t, func(t *testing.T, open func(int, bool) appender) {
		for name, c := range map[string]struct{ before, after []float32 }{
			"after": {guest[:cut], nil}, "before": {nil, guest[:cut]}, "between": {guest[:cut], guest[cut:]},
		} {
			f := open(rate, false)
			out := through(t, f, slices.Concat(c.before, host, c.after))
			got := change(host, out[len(c.before):])
			if got < 20 || !f.Worked() {
				t.Errorf("%s the room, the host is changed at %.1f dB; a room was found: %v", name, got, f.Worked())
			}
		}
	})
}

func TestAChangeOfRoomIsFollowed(t *testing.T) {
	dry := talk(t, 9, 7)
	first, second := inRoom(t, 10, talk(t, 11, 6)), inRoom(t, 12, dry)
	bothWays(t, func(t *testing.T, open func(int, bool) appender) {
		alone := gain(dry, second, through(t, open(rate, false), second))
		after := gain(dry, second, through(t, open(rate, false), slices.Concat(first, second))[len(first):])
		if after < 0.8*alone {
			t.Errorf("the room falls by %.1f dB alone, and by %.1f dB after another", alone, after)
		}
	})
}

func TestNoEchoIsWrittenIntoAnEdit(t *testing.T) {
	const cut, moment = 5 * rate, rate * 3 / 1000
	wet := inRoom(t, 13, talk(t, 14, 7))
	bleep, hush := make([]float32, rate/2), mix.White(seeded(15), rate/2)
	for i := range bleep {
		bleep[i] = 0.2 * float32(math.Sin(2*math.Pi*930*float64(i)/rate))
	}
	vec.Affine(hush, hush, 3e-4, 0)
	bothWays(t, func(t *testing.T, open func(int, bool) appender) {
		for name, c := range map[string]struct {
			sound, quiet []float32
			spared       int // samples at the start of the quiet
		}{
			"a mute": {nil, make([]float32, rate/2), leastZeros}, "a hush": {nil, hush, moment}, "a bleep": {bleep, hush, moment},
		} {
			f := open(rate, false)
			out := through(t, f, slices.Concat(wet[:cut], c.sound, c.quiet, wet[cut:]))
			quiet := out[cut+len(c.sound):][c.spared : len(c.quiet)-c.spared]
			if rise := decibels(quiet) - decibels(c.quiet); rise > 1 || !f.Worked() {
				t.Errorf("after %s the quiet rises by %.1f dB; a room was found: %v", name, rise, f.Worked())
			}
		}
	})
}

func TestPiecesAndWorkersChangeNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes several blocks")
	}
	in := slices.Concat(inRoom(t, 16, talk(t, 17, 16)), talk(t, 18, 3), inRoom(t, 19, talk(t, 20, 19)))
	for name, filters := range map[string][2]appender{
		"whole": {New(rate, false, 1), New(rate, false, 3)}, "live": {NewLive(rate, false), NewLive(rate, false)},
	} {
		var got []float32
		for rest, rng := in, seeded(21); len(rest) > 0; {
			n := min(rng.IntN(1<<rng.IntN(14)), len(rest))
			got = kit.Must(filters[1].Append(t.Context(), got, rest[:n], false))
			rest = rest[n:]
		}
		got = kit.Must(filters[1].Append(t.Context(), got, nil, true))
		kit.Close(t, name, got, through(t, filters[0], in), 0)
	}
}

func TestAFilterThatIsResetStartsAnew(t *testing.T) {
	f, wet := New(rate, false, 1), inRoom(t, 22, talk(t, 23, 4))
	want := through(t, f, wet)
	f.Reset()
	kit.Close(t, "samples", through(t, f, wet), want, 0)
}

func TestAnyRateLengthAndLevel(t *testing.T) {
	wet := inRoom(t, 24, talk(t, 25, 2))
	bothWays(t, func(t *testing.T, open func(int, bool) appender) {
		for _, c := range []struct {
			rate, length int
			level        float32
		}{{1000, 30000, 1}, {11025, 20000, vec.MaxSample / 2}, {rate, 0, 1}, {rate, 1, 1}, {rate, 20000, 0}, {rate, 20000, 1e-9}, {22050, 32000, 1}} {
			in := make([]float32, c.length)
			vec.Affine(in, wet, c.level, 0)
			if out := through(t, open(c.rate, true), in); len(out) != len(in) || !vec.Finite(out) {
				t.Errorf("%+v: %d samples, finite: %v", c, len(out), vec.Finite(out))
			}
		}
	})
}

func BenchmarkFilters(b *testing.B) {
	dry := talk(b, 26, 60)
	for name, in := range map[string][]float32{"dry": dry, "room": inRoom(b, 27, dry)} {
		for way, open := range map[string]func() appender{
			"whole": func() appender { return New(rate, false, 1) }, "live": func() appender { return NewLive(rate, false) },
		} {
			b.Run(way+"/"+name, func(b *testing.B) {
				for b.Loop() {
					through(b, open(), in)
				}
			})
		}
	}
}
