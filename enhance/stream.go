package enhance

import (
	"context"
	"errors"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Stream enhances one channel as it arrives, and tracks the environment as that changes. The output
// is at most 100 ms behind, and deltas add 40 ms; with the papers' methods or an older refiner, the
// first comes only within a second of audio. It does not depend on the sizes of the writes. Memory is
// constant if the output is read. A Stream is for one goroutine at a time.
type Stream struct {
	stream    engine.Stream
	transform *frontend.Transform // nil for audio
	dim       int
	rows, out []float32
	read      int
}

// AudioStream returns a Stream that takes samples at a rate in Hz, and gives samples.
func (e *Enhancer) AudioStream(rate int) (*Stream, error) {
	cleaner, err := e.engines.Cleaner(engine.Mode{Rate: rate, Live: true})
	if err != nil {
		return nil, err
	}
	return &Stream{stream: cleaner, dim: 1}, nil
}

// FeatureStream returns a Stream that takes samples at a rate in Hz, and gives frames of features.
func (e *Enhancer) FeatureStream(rate int) (*Stream, error) {
	if e.frontEnd.TwoPass() {
		return nil, fault.Errorf(ErrOptions, "mean or energy normalisation, and Whisper's features, need the whole recording, which a stream does not have")
	}
	extractor, err := e.engines.Extractor(e.frontEnd, engine.Mode{Rate: rate, Live: true})
	if err != nil {
		return nil, err
	}
	transform, err := frontend.NewTransform(e.frontEnd)
	return &Stream{stream: extractor, transform: transform, dim: e.frontEnd.Dim()}, err
}

// Dim returns the number of values in a frame of output: 1 for audio.
func (s *Stream) Dim() int { return s.dim }

// Write takes any number of samples. Samples that are refused, such as NaN, leave the Stream as it was.
func (s *Stream) Write(samples []float32) error { return s.take(samples, false) }

// Flush ends an utterance, so that all its output can be read. The next Write starts a new one in
// the same environment, with no wait for start-up.
func (s *Stream) Flush() error {
	err := s.take(nil, true)
	s.stream.Reset()
	if s.transform != nil {
		s.transform.Reset()
	}
	return err
}

func (s *Stream) take(samples []float32, last bool) (err error) {
	s.out, s.read = vec.Drop(s.out, s.read), 0
	if s.transform == nil {
		s.out, err = s.stream.Append(context.Background(), s.out, samples, last)
		return err
	}
	if err := checkScale(samples); err != nil {
		return err
	}
	s.rows, err = s.stream.Append(context.Background(), s.rows[:0], samples, last)
	s.out = s.transform.Apply(s.out, s.rows, last)
	return err
}

// Available returns how many values are ready to be read.
func (s *Stream) Available() int { return len(s.out) - s.read }

// Read fills dst with whole frames of output, and returns the number of values. It never waits.
func (s *Stream) Read(dst []float32) int {
	n := copy(dst[:len(dst)/s.dim*s.dim], s.out[s.read:])
	s.read += n
	return n
}

var errNoEnvironment = errors.New(`the method "none" has no environment`)

// Environment returns what the Stream knows of the noise, the channel and the speaker's level, as a
// versioned file of some 45 kB. It holds the band energies of the last four seconds.
func (s *Stream) Environment() ([]byte, error) {
	if tracking := s.stream.Tracking(); tracking != nil {
		return tracking.Save()
	}
	return nil, errNoEnvironment
}

// SetEnvironment takes up a saved environment. Call it before an utterance's first Write.
func (s *Stream) SetEnvironment(saved []byte) error {
	if tracking := s.stream.Tracking(); tracking != nil {
		return tracking.Restore(saved)
	}
	return errNoEnvironment
}
