// Command capi is the C shared library; enhance.h documents its calls. Build it with
//
//	go build -buildmode=c-shared -o libenhance.so ./capi
package main

/*
#include <stdint.h>
#include <stdlib.h>
*/
import "C"

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"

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

// Handles are looked up, so that a stale one is an error and not a crash.
var (
	sessions   sync.Map
	lastHandle atomic.Int64
)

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

const errorSize = 512 // ENHANCE_ERROR_SIZE

func fail(message *C.char, err error) C.int64_t {
	if message != nil {
		buffer := unsafe.Slice((*byte)(unsafe.Pointer(message)), errorSize)
		buffer[copy(buffer[:errorSize-1], err.Error())] = 0
	}
	return -1
}

// call runs use on a session, and turns its error into C's form.
func call(handle C.int64_t, message *C.char, use func(*session) (int, error)) C.int64_t {
	found, ok := sessions.Load(int64(handle))
	if !ok {
		return fail(message, errors.New("the handle is not open"))
	}
	s := found.(*session)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	n, err := use(s)
	if err != nil {
		return fail(message, err)
	}
	return C.int64_t(n)
}

func floats(values *C.float, n C.int64_t) ([]float32, error) {
	if n < 0 || n > 1<<40 || values == nil && n > 0 {
		return nil, errors.New("the buffer is null, or its length is out of range")
	}
	return unsafe.Slice((*float32)(unsafe.Pointer(values)), n), nil
}

//export enhance_open
func enhance_open(text *C.char, rate C.int64_t, message *C.char) C.int64_t {
	s, err := open(C.GoString(text), int(rate))
	if err != nil {
		return fail(message, err)
	}
	handle := lastHandle.Add(1)
	sessions.Store(handle, s)
	return C.int64_t(handle)
}

//export enhance_dim
func enhance_dim(handle C.int64_t) C.int64_t {
	return call(handle, nil, func(s *session) (int, error) { return s.dim(), nil })
}

//export enhance_write
func enhance_write(handle C.int64_t, values *C.float, n C.int64_t, message *C.char) C.int64_t {
	return call(handle, message, func(s *session) (int, error) {
		samples, err := floats(values, n)
		if err == nil && s.stream != nil {
			err = s.stream.Write(samples)
		} else {
			s.in = append(s.in, samples...)
		}
		return s.available(), err
	})
}

//export enhance_flush
func enhance_flush(handle C.int64_t, message *C.char) C.int64_t {
	return call(handle, message, func(s *session) (int, error) {
		err := s.flush()
		return s.available(), err
	})
}

func (s *session) available() int {
	if s.stream != nil {
		return s.stream.Available()
	}
	return len(s.out)
}

//export enhance_read
func enhance_read(handle C.int64_t, values *C.float, n C.int64_t) C.int64_t {
	return call(handle, nil, func(s *session) (int, error) {
		dst, err := floats(values, n)
		if s.stream != nil {
			return s.stream.Read(dst), err
		}
		count := copy(dst[:len(dst)/s.dim()*s.dim()], s.out)
		s.out = s.out[count:]
		return count, err
	})
}

//export enhance_close
func enhance_close(handle C.int64_t) { sessions.Delete(int64(handle)) }

func main() {}
