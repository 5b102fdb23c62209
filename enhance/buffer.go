package enhance

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/go-audio/audio"

	"github.com/vts-speech/enhance/internal/ground/fault"
)

// CleanBuffer is like [Enhancer.Clean] for every channel of a go-audio buffer. The result lies in ±1.
//
// Integer buffers are scaled by their SourceBitDepth, 16 if that is 0; 8-bit samples are unsigned, as
// go-audio/wav delivers them. Float buffers must lie in ±1, which those from AsFloatBuffer do not: they
// come back on their own scale, and have no features.
func (e *Enhancer) CleanBuffer(ctx context.Context, buffer audio.Buffer) (*audio.Float32Buffer, error) {
	channels, rate, err := split(buffer)
	if err != nil {
		return nil, err
	}
	out := &audio.Float32Buffer{Format: &audio.Format{NumChannels: len(channels), SampleRate: rate}, Data: make([]float32, len(channels)*len(channels[0]))}
	for c, samples := range channels {
		cleaned, err := e.Clean(ctx, samples, rate)
		if err != nil {
			return nil, err
		}
		for i, v := range cleaned {
			out.Data[i*len(channels)+c] = v
		}
	}
	return out, nil
}

// BufferFeatures is like [Enhancer.Features] for the first channel of a go-audio buffer, which is
// scaled as for [Enhancer.CleanBuffer].
func (e *Enhancer) BufferFeatures(ctx context.Context, buffer audio.Buffer) ([][]float32, error) {
	channels, rate, err := split(buffer)
	if err != nil {
		return nil, err
	}
	return e.Features(ctx, channels[0], rate)
}

func split(buffer audio.Buffer) (channels [][]float32, rate int, err error) {
	switch b := buffer.(type) {
	case *audio.IntBuffer:
		if b != nil {
			return splitIntegers(b)
		}
	case *audio.Float32Buffer:
		if b != nil {
			return deinterleave(b.Format, b.Data, 0, 1)
		}
	case *audio.FloatBuffer:
		if b != nil {
			return deinterleave(b.Format, b.Data, 0, 1)
		}
	}
	return nil, 0, fault.Errorf(ErrSamples, "the buffer is nil or a %T: give an IntBuffer, FloatBuffer or Float32Buffer", buffer)
}

func splitIntegers(b *audio.IntBuffer) (channels [][]float32, rate int, err error) {
	depth, zero := cmp.Or(b.SourceBitDepth, 16), 0.0
	if depth == 8 {
		zero = 128
	}
	fullScale := math.Pow(2, float64(depth-1))
	if depth < 1 || depth > 64 || slices.ContainsFunc(b.Data, func(v int) bool { return math.Abs(float64(v)-zero) > 2*fullScale }) {
		return nil, 0, fault.Errorf(ErrSamples, "the buffer's samples are not of %d bits: set its SourceBitDepth", depth)
	}
	return deinterleave(b.Format, b.Data, zero, 1/fullScale)
}

func deinterleave[T int | float32 | float64](format *audio.Format, data []T, zero, scale float64) ([][]float32, int, error) {
	if format == nil || format.NumChannels < 1 || format.NumChannels > 256 || len(data)%format.NumChannels != 0 {
		return nil, 0, fault.Errorf(ErrSamples, "the buffer needs a format of 1 to 256 channels, and whole frames")
	}
	channels := make([][]float32, format.NumChannels)
	for i, v := range data {
		channels[i%len(channels)] = append(channels[i%len(channels)], float32((float64(v)-zero)*scale))
	}
	return channels, format.SampleRate, nil
}
