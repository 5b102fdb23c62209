package engine

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Summary is what was estimated of a recording.
type Summary struct {
	// Watch, if set, hears of each stretch of frames, with the power of its noise in dB (NaN if unknown).
	Watch func(frames int, noiseDB float64)

	fitted                  int
	speechPower, noisePower float64
	noise, channel          []float32 // sums of log band powers, less the front end's own colour
}

// SNR returns the ratio of speech to noise in dB, if there was anything to fit.
func (m *Summary) SNR() (dB float64, known bool) {
	if m.noisePower == 0 {
		return 0, false
	}
	return 10 * math.Log10(m.speechPower/m.noisePower), true
}

// Spectra returns by band, in dB, the mean noise and the channel against the model's speech.
// The noise is on the scale of Watch; the channel averages zero. Both are nil if nothing was fitted.
func (m *Summary) Spectra() (noise, channel []float64) {
	for b := range m.noise {
		scale := decibel * float64(m.fitted)
		noise = append(noise, float64(m.noise[b])/scale)
		channel = append(channel, float64(m.channel[b]-vec.Sum(m.channel)/float32(len(m.channel)))/scale)
	}
	return noise, channel
}

// Merge counts another channel of the recording into the SNR.
func (m *Summary) Merge(other *Summary) {
	m.speechPower = m.speechPower + other.speechPower
	m.noisePower = m.noisePower + other.noisePower
}

func (m *Summary) add(s *solver, frames int) {
	a := s.Model.Analysis
	fullScale := math.Log(float64(a.FrameLength) * 32768 * 32768)
	if m.Watch != nil {
		noise := math.NaN()
		if s.env != nil {
			noise = (s.noiseLevel - fullScale) / decibel
		}
		m.Watch(frames, noise)
	}
	if s.env == nil {
		return
	}
	if m.fitted == 0 {
		m.noise = make([]float32, s.bands)
		m.channel = make([]float32, s.bands)
	}
	n := float32(frames)
	m.fitted += frames
	m.speechPower += float64(frames) * math.Exp(s.speechLevel)
	m.noisePower += float64(frames) * math.Exp(s.noiseLevel)
	d := s.description()
	vec.AddScaled(m.noise, m.noise, n, d.noise.Mean)
	vec.AddScaled(m.noise, m.noise, -n, s.white)
	vec.Affine(m.noise, m.noise, 1, -n*float32(fullScale))
	vec.AddScaled(m.channel, m.channel, n, d.channel)
	vec.AddScaled(m.channel, m.channel, -n, s.Model.Spectrum)
}
