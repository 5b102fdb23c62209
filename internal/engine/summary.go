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

// add counts so many frames under a fit, which may be nil.
func (m *Summary) add(e *Engine, f *fit, count int) {
	fullScale := math.Log(float64(e.Model.Analysis.FrameLength) * 32768 * 32768) // the log energy of a frame at 0 dB
	if m.Watch != nil {
		noise := math.NaN()
		if f != nil {
			noise = (f.noiseLevel - fullScale) / decibel
		}
		m.Watch(count, noise)
	}
	if f == nil || count == 0 {
		return
	}
	if m.fitted == 0 {
		m.noise = make([]float32, e.bands)
		m.channel = make([]float32, e.bands)
	}
	m.fitted += count
	m.speechPower += float64(count) * math.Exp(f.speechLevel)
	m.noisePower += float64(count) * math.Exp(f.noiseLevel)
	env, n := f.meanEnvironment(), float32(count)
	vec.AddScaled(m.noise, m.noise, n, env.noise.Mean)
	vec.AddScaled(m.noise, m.noise, -n, e.white)
	vec.Affine(m.noise, m.noise, 1, -n*float32(fullScale))
	vec.AddScaled(m.channel, m.channel, n, env.channel)
	vec.AddScaled(m.channel, m.channel, -n, e.Model.Spectrum)
}
