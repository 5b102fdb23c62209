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
	"errors"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/vts-speech/enhance/internal/session"
)

// Handles are looked up, so that a stale one is an error and not a crash.
var (
	sessions   sync.Map
	lastHandle atomic.Int64
)

// guarded lets any thread use a session.
type guarded struct {
	sync.Mutex
	*session.Session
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
func call(handle C.int64_t, message *C.char, use func(*session.Session) (int, error)) C.int64_t {
	found, ok := sessions.Load(int64(handle))
	if !ok {
		return fail(message, errors.New("the handle is not open"))
	}
	s := found.(*guarded)
	s.Lock()
	defer s.Unlock()
	n, err := use(s.Session)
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
	s, err := session.Open(C.GoString(text), int(rate))
	if err == nil {
		err = s.Flush() // of nothing, which checks that the model can serve the rate
	}
	if err != nil {
		return fail(message, err)
	}
	handle := lastHandle.Add(1)
	sessions.Store(handle, &guarded{Session: s})
	return C.int64_t(handle)
}

//export enhance_dim
func enhance_dim(handle C.int64_t) C.int64_t {
	return call(handle, nil, func(s *session.Session) (int, error) { return s.Dim(), nil })
}

//export enhance_write
func enhance_write(handle C.int64_t, values *C.float, n C.int64_t, message *C.char) C.int64_t {
	return call(handle, message, func(s *session.Session) (int, error) {
		samples, err := floats(values, n)
		if err == nil {
			err = s.Write(samples)
		}
		return s.Available(), err
	})
}

//export enhance_flush
func enhance_flush(handle C.int64_t, message *C.char) C.int64_t {
	return call(handle, message, func(s *session.Session) (int, error) {
		err := s.Flush()
		return s.Available(), err
	})
}

//export enhance_read
func enhance_read(handle C.int64_t, values *C.float, n C.int64_t) C.int64_t {
	return call(handle, nil, func(s *session.Session) (int, error) {
		dst, err := floats(values, n)
		return s.Read(dst), err
	})
}

//export enhance_close
func enhance_close(handle C.int64_t) { sessions.Delete(int64(handle)) }

func main() {}
