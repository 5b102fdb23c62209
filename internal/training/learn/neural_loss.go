package learn

import (
	"math"

	"github.com/vts-speech/enhance/internal/engine/refining/bins"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// NeuralLoss is the squared error of compressed band magnitudes, as a neural recognizer gets them: with
// [bins.Residue] of the rest, which the target has too.
type NeuralLoss struct {
	Filterbank
	// Exponent, LostSpeech and Floor are as in a [SignalLoss].
	Exponent, LostSpeech, Floor float32
	Signal                      SignalTerm
}

// NewJudge implements [Loss].
func (l NeuralLoss) NewJudge() Judge {
	bands, signal := l.newView(), l.Signal.newJudge()
	return func(gradient, speech []float32, lesson Lesson) float64 {
		got := withResidue(speech, lesson.Heard, bins.Residue)
		want := withResidue(lesson.Voice, lesson.Heard, bins.Residue)
		slopes := make([]float32, len(got))
		loss := signal(slopes, got, Lesson{Voice: want})
		loss += l.judgeBands(bands, slopes, got, want)
		vec.AddScaled(gradient, gradient, 1-bins.Residue, slopes)
		return loss
	}
}

func (l NeuralLoss) judgeBands(v *bandView, gradient, got, want []float32) float64 {
	misses := l.compress(v.bandPowers(want, l.Floor))
	powers := v.bandPowers(got, l.Floor)
	sizes := l.compress(powers)
	vec.Sub(misses, sizes, misses)
	weighted := make([]float32, len(misses))
	vec.Clamp(weighted, misses, -math.MaxFloat32, 0)
	vec.AddScaled(weighted, misses, l.LostSpeech-1, weighted)
	weight := frameWeight / float32(l.Bands)
	vec.Div(powers.Data, sizes, powers.Data)
	vec.Mul(powers.Data, powers.Data, weighted)
	vec.Affine(powers.Data, powers.Data, weight*l.Exponent, 0)
	v.passPowersBack(gradient, powers)
	return float64(weight * vec.Dot(weighted, misses))
}

func (l NeuralLoss) compress(powers frames.Matrix) []float32 {
	sizes := logarithms(powers).Data
	vec.Affine(sizes, sizes, l.Exponent/2, 0)
	vec.Exp(sizes, sizes)
	return sizes
}
