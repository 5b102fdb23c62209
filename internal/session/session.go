// Package session is package enhance for other languages: options as JSON, and flat buffers.
// The C library and the Python package's child process are thin layers on it.
package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// pieceValues are handled at a time, so that no buffer that stays grows to the size of a recording. They fill a pipe.
const pieceValues = 1 << 14

// Session is a stream or, for whole recordings, the samples so far and the output still to be read.
// It is for one goroutine at a time.
type Session struct {
	enhancer *prepared
	stream   *enhance.Stream
	rate     int // at which it works
	audio    bool
	// These take samples to that rate, and audio from it.
	incoming, outgoing *resample.Resampler
	in, out            []float32
}

// Open returns a Session for one channel at a rate in Hz. text is [Options] as JSON, or empty.
func Open(text string, rate int) (*Session, error) {
	o, err := parseOptions(text)
	if err != nil {
		return nil, err
	}
	if err := resample.CheckRate("sample rate", rate); err != nil {
		return nil, err
	}
	s := &Session{rate: rate, audio: o.audio()}
	s.enhancer, err = enhancers.get(text+o.filesStamp(), o.enhancer)
	if err != nil {
		return nil, err
	}
	outRate := rate
	if s.audio {
		outRate = cmp.Or(o.OutRate, rate)
		s.rate = s.enhancer.rates.WorkingRate(rate, outRate)
	}
	s.incoming = resample.New(rate, s.rate)
	s.outgoing = resample.New(s.rate, outRate)
	switch {
	case !o.Stream:
	case s.audio:
		s.stream, err = s.enhancer.AudioStream(s.rate)
	default:
		s.stream, err = s.enhancer.FeatureStream(s.rate)
	}
	return s, err
}

// Dim returns the number of values in a frame of output.
func (s *Session) Dim() int {
	if s.audio {
		return 1
	}
	return s.enhancer.FrontEnd().Dim()
}

// Write takes samples in ±1. Those that are refused leave the Session as it was.
func (s *Session) Write(samples []float32) error {
	if i := vec.BadSample(samples); i >= 0 {
		return fmt.Errorf("a sample is %v, which is not audio", samples[i])
	}
	if s.stream == nil {
		s.in = s.incoming.Append(s.in, samples, false)
		return nil
	}
	for piece := range slices.Chunk(samples, pieceValues) {
		s.in = s.incoming.Append(s.in[:0], piece, false)
		err := s.stream.Write(s.in)
		s.in = s.in[:0]
		s.put(s.drainStream(), false)
		if err != nil {
			return err
		}
	}
	return nil
}

// Flush ends a recording, so that all its output can be read.
func (s *Session) Flush() error {
	samples := s.incoming.Append(s.in, nil, true)
	s.in = nil
	values, err := s.finish(samples)
	s.put(values, true)
	s.incoming.Reset()
	s.outgoing.Reset()
	return err
}

func (s *Session) finish(samples []float32) ([]float32, error) {
	switch {
	case s.stream != nil:
		err := errors.Join(s.stream.Write(samples), s.stream.Flush())
		return s.drainStream(), err
	case s.audio:
		return s.enhancer.Clean(context.Background(), samples, s.rate)
	}
	features, err := s.enhancer.Features(context.Background(), samples, s.rate)
	return slices.Concat(features...), err
}

func (s *Session) drainStream() []float32 {
	values := make([]float32, s.stream.Available())
	return values[:s.stream.Read(values)]
}

func (s *Session) put(values []float32, last bool) { s.out = s.outgoing.Append(s.out, values, last) }

// Available returns how many values can be read.
func (s *Session) Available() int { return len(s.out) }

// Read fills dst with whole frames, and returns the number of values.
func (s *Session) Read(dst []float32) int {
	count := copy(dst[:len(dst)/s.Dim()*s.Dim()], s.out)
	s.out = s.out[count:]
	if len(s.out) == 0 {
		s.out = nil // or the empty end would keep all that was read alive
	}
	return count
}

// enhancerCache spares each call the milliseconds that it takes to prepare a model.
type enhancerCache struct {
	mutex sync.Mutex
	made  map[string]*prepared
}

var enhancers enhancerCache

func (c *enhancerCache) get(key string, create func() (*prepared, error)) (*prepared, error) {
	const most = 8 // each holds a few megabytes
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if e := c.made[key]; e != nil {
		return e, nil
	}
	e, err := create()
	if err != nil {
		return nil, err
	}
	if c.made == nil || len(c.made) == most {
		c.made = map[string]*prepared{}
	}
	c.made[key] = e
	return e, nil
}
