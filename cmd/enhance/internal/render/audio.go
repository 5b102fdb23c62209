package render

import (
	"fmt"
	"math"

	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// Tolerance is by how many seconds lhotse lets audio fall short of its cut.
const Tolerance = 0.5

// Loader returns a part's samples, a slice for each of its channels, and their rate.
type Loader func(Part) (channels [][]float32, rate int, err error)

// Audio returns the cut's samples, a slice for each channel.
func (c *Cut) Audio(load Loader) (channels [][]float32, err error) {
	if c.parts != nil {
		channels, err = c.segment(load)
	} else {
		channels, err = c.mixed(load)
	}
	if err != nil {
		return nil, err
	}
	for i, samples := range channels {
		for _, s := range c.steps {
			samples = resample.All(samples, s.from, s.to)
			vec.Affine(samples, samples, float32(s.gain), 0)
		}
		channels[i], err = c.fit(samples)
		if err != nil {
			return nil, err
		}
	}
	return channels, nil
}

func (c *Cut) samples(seconds float64) int { return int(math.Round(Tidy(seconds * float64(c.Rate)))) }

func (c *Cut) segment(load Loader) (channels [][]float32, err error) {
	for _, part := range c.parts {
		loaded, rate, err := load(part)
		if err != nil {
			return nil, err
		}
		for _, samples := range loaded {
			channels = append(channels, resample.All(samples, rate, c.fileRate)) // Opus decodes to a rate of its own
		}
	}
	return channels, nil
}

// fit gives samples the cut's length. What is missing is their end, mirrored.
func (c *Cut) fit(samples []float32) ([]float32, error) {
	have, want := len(samples), c.samples(c.Duration)
	missing := want - have
	if missing > 0 && (missing > c.samples(Tolerance) || missing >= have) {
		return nil, fmt.Errorf("duration: the audio ends %.2f s before its cut", float64(missing)/float64(c.Rate))
	}
	for i := range missing {
		samples = append(samples, samples[have-2-i])
	}
	return samples[:want], nil
}

func (c *Cut) mixed(load Loader) ([][]float32, error) {
	sum := make([][]float32, c.Channels())
	for i := range sum {
		sum[i] = make([]float32, c.samples(c.Duration))
	}
	if c.silent() {
		return sum, nil
	}
	var reference [][]float32
	var err error
	if c.reference != nil {
		reference, err = c.reference.Audio(load)
		if err != nil {
			return nil, err
		}
	}
	for _, t := range c.tracks {
		if t.cut.silent() {
			continue
		}
		audio := reference
		if t.cut != c.reference {
			audio, err = t.cut.Audio(load)
			if err != nil {
				return nil, err
			}
		}
		if len(audio) != 1 && len(audio) != len(sum) {
			return nil, fmt.Errorf("channel: tracks of %d and %d channels cannot be mixed", len(audio), len(sum))
		}
		gain := t.gain(audio, reference)
		for i := range sum {
			add(sum[i][c.samples(t.offset):], audio[i%len(audio)], gain)
		}
	}
	return sum, nil
}

// gain brings a track to its SNR against the reference.
func (t track) gain(audio, reference [][]float32) float32 {
	if t.snr == nil {
		return 1
	}
	own, other := power(audio), power(reference)
	if !(own > 0 && other > 0) {
		return 1
	}
	return float32(math.Sqrt(other / own * math.Pow(10, -*t.snr/10)))
}

func power(channels [][]float32) (mean float64) {
	for _, samples := range channels {
		mean += mix.Power(samples) / float64(len(channels))
	}
	return mean
}

// add drops a last sample that rounding has put beyond the sum.
func add(sum, samples []float32, gain float32) {
	for i := range min(len(sum), len(samples)) {
		sum[i] += gain * samples[i]
	}
}
