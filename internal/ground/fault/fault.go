// Package fault holds the kinds of error that callers branch on. The public packages export them.
package fault

import (
	"errors"
	"fmt"
)

// The kinds. What is valid but not implemented is [errors.ErrUnsupported].
var (
	ErrOptions  = errors.New("bad options")
	ErrSamples  = errors.New("bad samples")
	ErrRate     = errors.New("bad sample rate")
	ErrMismatch = errors.New("the model is for another front end")
	ErrDamaged  = errors.New("damaged file")
	ErrVersion  = errors.New("unknown format version")
)

type marked struct {
	error
	kind error
}

func (m marked) Unwrap() []error { return []error{m.error, m.kind} }

// Mark makes an error one of a kind for [errors.Is], and leaves its message alone. It passes nil on.
func Mark(kind, err error) error {
	if err == nil {
		return nil
	}
	return marked{err, kind}
}

// Errorf is [fmt.Errorf] for an error of a kind.
func Errorf(kind error, format string, args ...any) error {
	return Mark(kind, fmt.Errorf(format, args...))
}
