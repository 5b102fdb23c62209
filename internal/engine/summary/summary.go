// Package summary keeps account of what was found in a recording, and what was done to it.
package summary

import (
	"fmt"
	"math"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/analyzing"
	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/band"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Summary is what was estimated of a recording.
type Summary struct {
	// Watch, if set, hears of each stretch of frames, with the power of its noise in dB (NaN if unknown).
	Watch func(frames int, noiseDB float64)

	// RoomTakenOut says that a room was taken out, and HissRemoved that the treble lost some of its floor.
	RoomTakenOut, HissRemoved bool
	// Band is what the recording really has, once it has ended. Filled says that noise was put above that.
	Band   band.Band
	Filled bool
	// Unheeded names the user's options that had no part in the result.
	Unheeded []string

	scale                   *Scale
	fitted                  int
	speechPower, noisePower float64
	noise, channel          []float32 // sums of log band powers, less the front end's own colour
	removal                 removal
}

// Scale is what measures the frames of one engine. Goroutines may share it.
type Scale struct {
	model        *gmm.Model
	detail       analyzing.Detail
	white        []float32 // the model's log bands of white noise with unit power
	toPower      []float32 // weights that sum the bands of the gains to the power of the samples
	frameSeconds float64
}

// NewScale returns the Scale of a model's rows with some detail, and of gains in the bands of an analysis.
func NewScale(model *gmm.Model, detail analyzing.Detail, gains frontend.Analysis) *Scale {
	return &Scale{
		model: model, detail: detail, white: logpower.White(model.Analysis), toPower: logpower.Weights(gains),
		frameSeconds: float64(gains.FrameShift) / float64(gains.SampleRate),
	}
}

// NewFrameScale returns the Scale of frames that are so many seconds apart, and are accounted one by one.
func NewFrameScale(model *gmm.Model, frameSeconds float64) *Scale {
	return &Scale{model: model, white: logpower.White(model.Analysis), frameSeconds: frameSeconds}
}

// Start returns the Summary of a new recording. Only such a one can take frames.
func (s *Scale) Start() *Summary { return &Summary{scale: s} }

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
		scale := logpower.Decibel * float64(m.fitted)
		noise = append(noise, float64(m.noise[b])/scale)
		channel = append(channel, float64(m.channel[b]-vec.Sum(m.channel)/float32(len(m.channel)))/scale)
	}
	return noise, channel
}

// RemovedDB returns how much lower the power is after the gains than before them.
func (m *Summary) RemovedDB() float64 {
	return 10 * math.Log10((m.removal.before+logpower.Tiny)/(m.removal.after+logpower.Tiny))
}

// Touched reports whether the output differs from the input at all.
func (m *Summary) Touched() bool {
	return m.removal.touched || m.RoomTakenOut || m.HissRemoved || m.Filled
}

// Dereverberated reports whether a room was taken out.
func (m *Summary) Dereverberated() bool { return m.RoomTakenOut }

// Warnings says where speech may have gone with the noise, and which options did nothing.
func (m *Summary) Warnings() (warnings []string) {
	const deepNoiseDB, muchDB = -3, 3
	if snr, known := m.SNR(); known && snr < deepNoiseDB && m.RemovedDB() > muchDB {
		warnings = append(warnings, "the noise is louder than any speech, so speech may have gone with it; --max-cut keeps more")
	}
	if longest := m.removal.longest; longest.seconds() >= suspectSeconds {
		warnings = append(warnings, fmt.Sprintf("a loud sound from %.1f to %.1f s was removed, and speech may have gone with it; --max-cut keeps more",
			longest.from, longest.to))
	}
	for _, option := range m.Unheeded {
		warnings = append(warnings, fmt.Sprintf("--%s does nothing here, where the refiner finds the noise; it serves the papers' methods", option))
	}
	return warnings
}

// Merge counts another channel of the recording into all but the spectra.
func (m *Summary) Merge(other *Summary) {
	m.speechPower += other.speechPower
	m.noisePower += other.noisePower
	m.RoomTakenOut = m.RoomTakenOut || other.RoomTakenOut
	m.HissRemoved = m.HissRemoved || other.HissRemoved
	m.Band = m.Band.Join(other.Band)
	m.Filled = m.Filled || other.Filled
	m.Unheeded = other.Unheeded // all channels have the same options
	m.removal.merge(&other.removal)
}

// Hear takes the rows of the next frames, as they come in.
func (m *Summary) Hear(rows frames.Rows) { m.removal.hear(m.scale, rows) }

// Account takes the gains of the frames that have waited longest.
func (m *Summary) Account(gains frames.Matrix) { m.removal.account(m.scale, gains) }

// Finding is what is known of some frames. Levels are log powers of a frame of the model's front end, and
// spectra are in its bands.
type Finding struct {
	SpeechLevel, NoiseLevel float64
	// SteadyLevel is that of the noise without its bursts.
	SteadyLevel    float64
	Noise, Channel []float32
}

// Of returns the Finding of a settled fit, or nil for none.
func Of(f *fitting.Fit) *Finding {
	if f == nil {
		return nil
	}
	return &Finding{SpeechLevel: f.SpeechLevel, NoiseLevel: f.NoiseLevel, SteadyLevel: f.NoiseLevel, Noise: f.Mean().Noise.Mean, Channel: f.Mean().Channel}
}

// FullScale returns the log energy of a frame of an analysis at 0 dB.
func FullScale(a frontend.Analysis) float64 { return math.Log(float64(a.FrameLength) * 32768 * 32768) }

// Add counts so many frames under a Finding, which may be nil.
func (m *Summary) Add(f *Finding, count int) {
	model := m.scale.model
	fullScale := FullScale(model.Analysis)
	if m.Watch != nil {
		noise := math.NaN()
		if f != nil {
			noise = (f.NoiseLevel - fullScale) / logpower.Decibel
		}
		m.Watch(count, noise)
	}
	m.removal.expectNoise(f, count)
	if f == nil || count == 0 {
		return
	}
	if m.fitted == 0 {
		m.noise = make([]float32, model.Analysis.Bands)
		m.channel = make([]float32, model.Analysis.Bands)
	}
	m.fitted += count
	m.speechPower += float64(count) * math.Exp(f.SpeechLevel)
	m.noisePower += float64(count) * math.Exp(f.NoiseLevel)
	n := float32(count)
	vec.AddScaled(m.noise, m.noise, n, f.Noise)
	vec.AddScaled(m.noise, m.noise, -n, m.scale.white)
	vec.Affine(m.noise, m.noise, 1, -n*float32(fullScale))
	vec.AddScaled(m.channel, m.channel, n, f.Channel)
	vec.AddScaled(m.channel, m.channel, -n, model.Spectrum)
}

// AccountFrame stands for Hear and Account, for a frame whose powers are known on the scale of the levels.
func (m *Summary) AccountFrame(heard, left float64, touched bool) {
	m.removal.touched = m.removal.touched || touched
	m.removal.count(m.scale, heard, left)
}
