package mix

import (
	"cmp"
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// LongestSeconds is the length of the longest scenes, and of a refiner's longest window.
const LongestSeconds = 8

// shortestTalkSeconds is the length of the shortest scenes of more than one word.
const shortestTalkSeconds = 2

// Long scenes are rare, since short ones put more noises into a batch. But in a room they are the rule: the
// room filter needs some seconds to find it, and to learn it as well as it does in use.
const longChance, longChanceInRoom = 0.15, 0.6

// voice returns a scene's speech or song, any quiet turn in it, and whether that kind is often recorded without noise.
func (s *SceneMaker) voice(longChance float64) (x []float32, turn Span, oftenClean bool) {
	n := s.samples(s.uniform(shortestTalkSeconds, 5))
	if s.chance(longChance) {
		n = s.samples(s.uniform(5, LongestSeconds))
	}
	kind := s.Float64()
	switch {
	case kind < oneWordChance:
		return s.word(s.samples(s.spread(0.15, 1.2))), Span{}, true
	case kind < oneWordChance+singingChance:
		return s.song(n), Span{}, true
	case kind < oneWordChance+singingChance+turnsChance:
		x = s.talk(n)
		return x, s.giveTurn(x), true
	case kind < oneWordChance+singingChance+turnsChance+whisperChance:
		return s.whisper(s.talk(n)), Span{}, true
	}
	return s.talk(n), Span{}, false
}

// excerpt returns n samples of one of the recordings, at a random speed.
func (s *SceneMaker) excerpt(recordings [][]float32, n int) []float32 {
	return s.atRandomSpeed(Excerpt(s.Rand, s.longerOfTwo(recordings), beforeSpeeding(n)))[:n]
}

// leastSpoken is the share of its recording's power, 13 dB down, under which a stretch is taken for a
// pause. Scaled up to a voice, it would teach a network to keep noise.
const leastSpoken = 0.05

// spoken is like excerpt, for speech. It gives up after some tries, and takes the loudest.
func (s *SceneMaker) spoken(n int) []float32 {
	const tries = 8
	recording := s.longerOfTwo(s.Speech)
	enough := leastSpoken * s.powerOf(recording)
	var best []float32
	for range tries {
		x := Excerpt(s.Rand, recording, beforeSpeeding(n))
		if roughPower(x[:n/2+1]) >= enough {
			best = x
			break
		}
		if roughPower(x) >= roughPower(best) {
			best = x
		}
	}
	s.removeHum(best)
	return s.atRandomSpeed(best)[:n]
}

// removeHum takes out the mains, which much clean speech has. As part of a voice, it taught a network to keep half of any hum.
func (s *SceneMaker) removeHum(x []float32) {
	const q = 6 // settles within a tenth of a second, and leaves the deepest voice alone
	for _, hz := range [...]float64{50, 60} {
		filter(x, notch, hz/float64(s.Rate), q)
	}
}

// powerOf keeps that of each recording.
func (s *SceneMaker) powerOf(recording []float32) float64 {
	power, known := s.powers[&recording[0]]
	if !known {
		power = Power(recording)
		s.powers[&recording[0]] = power
	}
	return power
}

// beforeSpeeding returns how many samples give at least n at the highest speed.
func beforeSpeeding(n int) int { return n*6/5 + 1 }

func (s *SceneMaker) atRandomSpeed(x []float32) []float32 {
	speed := s.speeds[s.IntN(len(s.speeds))]
	speed.Reset()
	return speed.Append(nil, x, true)
}

// whisper returns noise with the formants of some speech, and without its bass.
func (s *SceneMaker) whisper(speech []float32) []float32 {
	const reach = 2 // bands on each side, over which harmonics even out
	s.analyzer.Reset()
	s.analyzer.Write(speech)
	s.analyzer.Flush()
	rows := frames.RowsOf(s.analyzer.Read(nil), s.shaping.Bands)
	if rows.Len() == 0 {
		return speech
	}
	tilt := s.colour(s.uniform(-1, 7), 2)
	vec.Sub(tilt, tilt, s.shaping.WhiteResponse())
	gains := frames.New(rows.Len(), rows.Bands)
	vec.Exp(rows.Data, rows.Data)
	for t := range rows.Len() {
		for b := range rows.Bands {
			near := rows.LogBands(t)[max(b-reach, 0):min(b+reach+1, rows.Bands)]
			gains.Row(t)[b] = float32(math.Log(float64(vec.Sum(near))/float64(len(near)))) + tilt[b]
		}
	}
	vec.Affine(gains.Data, gains.Data, 1, -vec.Max(gains.Data))
	x := s.shape(Excerpt(s.Rand, s.white, len(speech)), gains.Data)
	filter(x, highPass, s.uniform(250, 700)/float64(s.Rate), 0.7)
	return x
}

// longerOfTwo draws a recording, so that a crowd of short clips does not drown out the long ones.
func (s *SceneMaker) longerOfTwo(recordings [][]float32) []float32 {
	a, b := recordings[s.IntN(len(recordings))], recordings[s.IntN(len(recordings))]
	if len(a) > len(b) {
		return a
	}
	return b
}

// word returns the loudest of a few clips, which is then likely to be speech from end to end.
func (s *SceneMaker) word(n int) []float32 {
	long := s.spoken(4 * n)
	return slices.MaxFunc(slices.Collect(slices.Chunk(long, n)), func(a, b []float32) int { return cmp.Compare(Power(a), Power(b)) })
}

// giveTurn gives part of the time to a quieter talker, who may whisper.
func (s *SceneMaker) giveTurn(x []float32) Span {
	from := s.lull(x, s.IntN(len(x)*2/3))
	turn := Span{from, s.lull(x, from+s.samples(s.uniform(0.7, 3)))}
	if turn.From >= turn.To {
		return Span{}
	}
	power := Power(x)
	clear(turn.Of(x))
	words := s.talk(turn.To - turn.From)
	if s.chance(0.3) {
		words = s.whisper(words)
	}
	addUnder(turn.Of(x), words, power, s.uniform(5, 32))
	return turn
}

// pause silences the start or the end of a scene, or all of it.
func (s *SceneMaker) pause(x []float32) {
	at := s.lull(x, s.IntN(len(x)))
	clear([][]float32{x[:at], x[at:], x}[s.IntN(3)])
}

// talk returns n samples of one speaker at a random speed, often with pauses longer than read speech has.
func (s *SceneMaker) talk(n int) []float32 {
	x := s.spoken(n)
	if s.chance(0.55) {
		return x
	}
	out := vec.Reserve(make([]float32, s.samples(s.uniform(0, 0.6))), 2*n)
	for from := s.lull(x, 0); len(out) < n && from < n; {
		to := s.lull(x, from+s.samples(s.spread(0.3, 4)))
		word := x[from:to]
		for i, fade := 0, min(s.samples(0.02), len(word)/2); i < fade; i++ {
			word[i] *= float32(i) / float32(fade)
			word[len(word)-1-i] *= float32(i) / float32(fade)
		}
		out = append(append(out, word...), make([]float32, s.samples(s.spread(0.05, 0.9)))...)
		from = to
	}
	out = append(out, make([]float32, n)...)[:n]
	if roughPower(out) < leastSpoken*roughPower(x) { // the pauses have pushed the words out
		return x
	}
	return out
}

// lull returns the quietest place in the 0.4 seconds from a sample, or the end.
func (s *SceneMaker) lull(x []float32, from int) int {
	best := len(x)
	least := float32(math.MaxFloat32)
	span := s.samples(0.04)
	for at := from; at < from+s.samples(0.4) && at+span <= len(x); at += span / 4 {
		if energy := vec.Dot(x[at:at+span], x[at:]); energy < least {
			best, least = at+span/2, energy
		}
	}
	return best
}

// song returns held notes on random vowels, since recordings of speech have none.
func (s *SceneMaker) song(n int) []float32 {
	x := make([]float32, n)
	keynote, legato := s.spread(90, 450), s.chance(0.7)
	vowel := s.vowel()
	for at := 0; at < n; {
		note := x[at:min(n, at+s.samples(s.spread(0.25, 2.5)))]
		if s.chance(0.4) {
			vowel = s.vowel()
		}
		s.sing(note, keynote*math.Exp2(float64(s.IntN(11)-3)/12), vowel)
		at += len(note)
		if !legato {
			at += s.samples(s.spread(0.02, 0.5))
		}
	}
	return x
}

type formant struct{ hz, width float64 }

func (s *SceneMaker) vowel() []formant {
	tract := s.uniform(0.9, 1.2)
	return []formant{
		{tract * s.uniform(280, 800), s.uniform(60, 130)},
		{tract * s.uniform(850, 2200), s.uniform(70, 160)},
		{tract * s.uniform(2350, 2900), s.uniform(100, 220)},
		{tract * s.uniform(3200, 3800), s.uniform(150, 320)},
		{tract * s.uniform(4000, 4900), s.spread(250, 3000)},
	}
}

// sing fills a note with a sawtooth that has vibrato and wanders, through a vowel's resonances.
func (s *SceneMaker) sing(note []float32, hz float64, vowel []formant) {
	rate := float64(s.Rate)
	depth, vibratoHz, breath := s.uniform(0.001, 0.035), s.uniform(4.5, 7), s.spread(0.001, 0.05)
	phase, wander := 0.0, 0.0
	for i := range note {
		wander = 0.9995*wander + 1e-4*s.NormFloat64()
		step := hz / rate * (1 + wander + depth*math.Sin(2*math.Pi*vibratoHz*float64(i)/rate))
		phase += step
		phase -= math.Floor(phase)
		note[i] = float32(2*phase - 1 - roundedEdge(phase, step) + breath*s.NormFloat64())
	}
	for _, f := range vowel {
		if f.hz < 0.47*rate {
			filter(note, lowPass, f.hz/rate, f.hz/f.width)
		}
	}
	if s.chance(0.5) { // a pressed voice
		for i := len(note) - 1; i > 0; i-- {
			note[i] -= 0.95 * note[i-1]
		}
	}
	gain, fade := s.spread(0.6, 1)/math.Sqrt(Power(note)+1e-20), s.spread(0.02, 0.12)*rate
	for i := range note {
		note[i] *= float32(gain * min(1, float64(i)/fade, float64(len(note)-1-i)/fade))
	}
}

// roundedEdge is what takes most of the aliasing out of a sawtooth's jump.
func roundedEdge(phase, step float64) float64 {
	switch {
	case phase < step:
		return -(1 - phase/step) * (1 - phase/step)
	case phase > 1-step:
		return (1 + (phase-1)/step) * (1 + (phase-1)/step)
	}
	return 0
}

// SoundsClean reports whether a recording of speech has a floor low enough to be a target: a
// network would learn to leave in whatever that holds.
func SoundsClean(x []float32, rate int) bool {
	const (
		piecesPerSecond = 30
		leastRange      = 4000 // 36 dB, from the quietest tenth of the pieces to the loudest twentieth
	)
	var powers []float64
	for part := range slices.Chunk(x, rate/piecesPerSecond) {
		powers = append(powers, Power(part))
	}
	slices.Sort(powers)
	return len(x) >= rate/2 && powers[len(powers)*19/20] > leastRange*powers[len(powers)/10]
}
