package fitting

import (
	"math"

	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Levels is how a window's power splits between speech and noise, in log power.
type Levels struct {
	SpeechLevel, NoiseLevel float64
	// TrebleLoss is how much lower the SNR is, if at all, after the pre-emphasis that recognizers hear through. It is not above 0.
	TrebleLoss float64
}

const (
	// maxNoiseVariance, of log power, bounds what a wide noise adds to its expected power: 4 dB.
	maxNoiseVariance = 2
	// maxLogPower keeps an exponential within float32.
	maxLogPower = 80
	// deepestSpeech is the ratio of a band's power to the least speech that it is taken to hold: 30 dB.
	deepestSpeech = 1000
)

// noisePowers returns the expected power of the noise in each band, which is that of a log-normal.
func noisePowers(noises []distortion.Noise) []float32 {
	powers := make([]float32, len(noises[0].Mean))
	var total float32
	for _, n := range noises {
		for b, mean := range n.Mean {
			variance := min(n.Covariance[vec.Packed(b, b)], maxNoiseVariance)
			powers[b] += n.Weight * float32(math.Exp(float64(min(mean+variance/2, maxLogPower))))
		}
		total += n.Weight
	}
	vec.Affine(powers, powers, 1/total, 0)
	return powers
}

// measure sets the levels of a fit to these log band powers.
func (s *Fitter) measure(f *Fit, powers frames.Matrix) {
	s.scratch.Resize(powers.Len(), powers.Width)
	vec.Exp(s.scratch.Data, powers.Data)
	heard := s.scratch.Mean(f.Audible)
	expected := noisePowers(f.Env.Noises)
	var speech, noise, emphasizedSpeech, emphasizedNoise float64
	from, to := logpower.Within(s.centres, f.Band)
	for b := from; b < to; b++ {
		weight := s.toPower[b]
		bandNoise := float64(min(expected[b], heard[b]))
		bandSpeech := float64(max(heard[b]-expected[b], heard[b]/deepestSpeech))
		noise += float64(weight) * bandNoise
		speech += float64(weight) * bandSpeech
		emphasizedNoise += bandNoise
		emphasizedSpeech += bandSpeech
	}
	emphasizedSNR := (emphasizedSpeech + logpower.Tiny) / (emphasizedNoise + logpower.Tiny)
	f.Levels = Levels{
		SpeechLevel: math.Log(speech + logpower.Tiny),
		NoiseLevel:  math.Log(noise + logpower.Tiny),
		TrebleLoss:  min(0, math.Log(emphasizedSNR*(noise+logpower.Tiny)/(speech+logpower.Tiny))),
	}
	f.SpeakerLevel = f.SpeechLevel
}
