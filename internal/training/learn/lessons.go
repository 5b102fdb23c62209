package learn

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/vts-speech/enhance/internal/engine/dereverb"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// Lesson is a scene as a network hears it. Both lie between hops of silence, and are scaled so that the voice has about unit power.
type Lesson struct {
	Heard, Voice []float32
	// turn is a quiet talker's. Losses hear it as loud as the whole, or a network would lose little by taking it for noise.
	turn mix.Span
	past past
}

// past is what a stream has heard before a lesson.
type past int

const (
	nothing past = iota
	// longPause is its noise alone, to which a stream's level has sunk.
	longPause
	moreOfTheSame
)

// pasts is drawn from. Half are new streams, as every window of --fast is.
var pasts = [...]past{nothing, nothing, longPause, moreOfTheSame}

// Seconds returns the length.
func (l Lesson) Seconds() float64 { return float64(len(l.Heard)) / spectra.Rate }

func (l Lesson) frames() int { return len(l.Heard)/spectra.Hop - 1 }

// judge is a [Judge] that turns the quiet turn up first, in got too.
func (l Lesson) judge(judge Judge, gradient, got []float32) float64 {
	const mostGain = 30 // in amplitude, which bounds it in a mute
	quiet := mix.Power(l.turn.Of(l.Heard))
	if quiet == 0 { // most lessons have no turn
		return judge(gradient, got, l)
	}
	whole := mix.Power(l.Heard)
	if quiet >= whole {
		return judge(gradient, got, l)
	}
	gain := float32(min(math.Sqrt(whole/quiet), mostGain))
	turnUp := func(x []float32) { vec.Affine(l.turn.Of(x), l.turn.Of(x), gain, 0) }
	even := Lesson{Heard: slices.Clone(l.Heard), Voice: slices.Clone(l.Voice)}
	turnUp(even.Heard)
	turnUp(even.Voice)
	turnUp(got)
	loss := judge(gradient, got, even)
	turnUp(gradient)
	return loss
}

// Teacher makes lessons. It is for one goroutine.
type Teacher struct {
	scene func(*rand.Rand) mix.Scene
	room  *dereverb.Filter
}

// Subject is the scenes that a Teacher takes from a maker.
type Subject func(*mix.SceneMaker, *rand.Rand) mix.Scene

// NewTeacher takes material at the networks' rate.
func NewTeacher(m mix.Material, subject Subject) (*Teacher, error) {
	maker, err := mix.NewSceneMaker(m)
	scene := func(rng *rand.Rand) mix.Scene { return subject(maker, rng) }
	return &Teacher{scene, dereverb.New(spectra.Rate, false, 1)}, err
}

// filteredShare of the scenes in a room go through the room filter, as they do in use. The rest, and those
// in which it finds no room, stand for the start of a stream, and for --dereverb off.
const filteredShare = 0.8

// Lesson makes the one with a number in a series.
func (t *Teacher) Lesson(ctx context.Context, series, number uint64) (Lesson, error) {
	rng := rand.New(rand.NewPCG(series, number))
	scene := t.scene(rng)
	heard := scene.Rest
	vec.Add(heard, heard, scene.Voice)
	if scene.InRoom && rng.Float64() < filteredShare {
		var err error
		t.room.Reset()
		heard, err = t.room.Append(ctx, nil, heard, true)
		if err != nil {
			return Lesson{}, err
		}
	}
	l := NewLesson(heard, scene.Voice)
	l.turn = mix.Span{From: spectra.Hop + scene.Turn.From, To: spectra.Hop + scene.Turn.To}
	l.past = pasts[rng.IntN(len(pasts))]
	if scene.InRoom && l.past == longPause { // its rest is no noise alone
		l.past = moreOfTheSame
	}
	return l, nil
}

// Lessons makes the first n of a series.
func Lessons(ctx context.Context, teachers []*Teacher, series uint64, n int) ([]Lesson, error) {
	lessons := make([]Lesson, n)
	err := parallel.For(ctx, n, len(teachers), func(worker, i int) (err error) {
		lessons[i], err = teachers[worker].Lesson(ctx, series, uint64(i))
		return err
	})
	return lessons, err
}

// NewLesson pads and scales a recording and its voice.
func NewLesson(heard, voice []float32) Lesson {
	// The voice sets the scale, but no scene counts for much more than others because its noise is loud.
	const loudNoiseShare, leastPower = 0.1, 1e-8
	power := (vec.Dot(voice, voice) + loudNoiseShare*vec.Dot(heard, heard)) / float32(len(voice))
	scale := float32(1 / math.Sqrt(float64(power)+leastPower))
	padded := func(x []float32) []float32 {
		y := vec.New((len(x)+spectra.Hop-1)/spectra.Hop*spectra.Hop + 2*spectra.Hop)
		vec.Affine(y[spectra.Hop:][:len(x)], x, scale, 0)
		return y
	}
	return Lesson{Heard: padded(heard), Voice: padded(voice)}
}
