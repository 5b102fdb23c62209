//go:build cgo

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/gmm"
)

// options is the JSON that enhance_open takes.
type options struct {
	Output, Preset, Method, Model       string
	Fast, Equalize, Deltas, CMN, Stream bool
}

// session is a stream or, for whole recordings, the samples so far and the output still to be read.
type session struct {
	mutex    sync.Mutex
	enhancer *enhance.Enhancer
	stream   *enhance.Stream
	rate     int
	audio    bool
	in, out  []float32
}

func open(text string, rate int) (*session, error) {
	var o options
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&o); err != nil && text != "" {
		return nil, fmt.Errorf("options: %w", err)
	}
	if !slices.Contains([]string{"", "features", "audio"}, o.Output) {
		return nil, fmt.Errorf("output is \"features\" or \"audio\", not %q", o.Output)
	}
	settings := enhance.Options{Method: enhance.Method{Name: o.Method, Fast: o.Fast, Equalize: o.Equalize}, Preset: o.Preset, Deltas: o.Deltas, CMN: o.CMN}
	s := &session{rate: rate, audio: o.Output == "audio"}
	var err error
	if o.Model != "" {
		settings.Model, err = gmm.Load(o.Model)
		if err != nil {
			return nil, err
		}
	}
	s.enhancer, err = enhance.New(settings)
	if err != nil {
		return nil, err
	}
	switch {
	case !o.Stream:
		err = s.flush() // of nothing, which checks the rate
	case s.audio:
		s.stream, err = s.enhancer.AudioStream(rate)
	default:
		s.stream, err = s.enhancer.FeatureStream(rate)
	}
	return s, err
}

func (s *session) dim() int {
	if s.audio {
		return 1
	}
	return s.enhancer.FrontEnd().Dim()
}

func (s *session) flush() error {
	if s.stream != nil {
		return s.stream.Flush()
	}
	samples := s.in
	s.in = nil
	if s.audio {
		cleaned, err := s.enhancer.Clean(context.Background(), samples, s.rate)
		s.out = append(s.out, cleaned...)
		return err
	}
	features, err := s.enhancer.Features(context.Background(), samples, s.rate)
	s.out = append(s.out, slices.Concat(features...)...)
	return err
}

func (s *session) available() int {
	if s.stream != nil {
		return s.stream.Available()
	}
	return len(s.out)
}

func (s *session) write(samples []float32) error {
	if s.stream != nil {
		return s.stream.Write(samples)
	}
	s.in = append(s.in, samples...)
	return nil
}

func (s *session) read(dst []float32) int {
	if s.stream != nil {
		return s.stream.Read(dst)
	}
	count := copy(dst[:len(dst)/s.dim()*s.dim()], s.out)
	s.out = s.out[count:]
	return count
}
