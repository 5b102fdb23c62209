package mix

import (
	"cmp"
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// longestSeconds is the length of the longest scenes, and of a refiner's longest window.
const longestSeconds = 8

// shortestTalkSeconds is the length of the shortest scenes of more than one word.
const shortestTalkSeconds = 2

// Long scenes are rare, since short ones put more noises into a batch. But in a room they are the rule: the
// room filter needs some seconds to find it, and to learn it as well as it does in use.
const longChance, longChanceInRoom = 0.15, 0.6

// voice returns a scene's speech or song, any quiet turn in it, and whether that kind is often recorded without noise.
func (s *SceneMaker) voice(longChance float64) (x []float32, turn Span, oftenClean bool) {
	n := s.samples(s.uniform(shortestTalkSeconds, 5))
	if s.chance(longChance) {
		n = s.samples(s.uniform(5, longestSeconds))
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
	// Half the turns cut into a word. Without those, a stream takes a quiet voice straight after a loud one for its echo.
	const waitChance = 0.5
	from := s.IntN(len(x) * 2 / 3)
	if s.chance(waitChance) {
		from = s.lull(x, from)
	}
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
