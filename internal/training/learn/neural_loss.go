package learn

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// NeuralLoss is the squared error of compressed band magnitudes. A neural recognizer copes with noise and
// not with missing speech, so in doubt the sound is to stay.
type NeuralLoss struct {
	Filterbank
	// Exponent, LostSpeech and Floor are as in a [SignalLoss].
	Exponent, LostSpeech, Floor float32
	// Residue is the share of the noise's amplitude that stays in the target.
	Residue float32
}

// NewJudge implements [Loss].
func (l NeuralLoss) NewJudge() Judge {
	v := l.newView()
	compress := func(powers frames.Matrix) []float32 {
		sizes := logarithms(powers).Data
		vec.Affine(sizes, sizes, l.Exponent/2, 0)
		vec.Exp(sizes, sizes)
		return sizes
	}
	return func(gradient, got []float32, lesson Lesson) float64 {
		misses := compress(v.bandPowers(lesson.withResidue(l.Residue), l.Floor))
		powers := v.bandPowers(got, l.Floor)
		sizes := compress(powers)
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
}
