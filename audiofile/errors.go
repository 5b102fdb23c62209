package audiofile

import (
	"errors"

	"github.com/vts-speech/enhance/internal/ground/fault"
)

// ErrDamaged is, for [errors.Is], the error of a file that breaks its format. That of a format or an
// encoding that cannot be read or written is [errors.ErrUnsupported].
var ErrDamaged = fault.ErrDamaged

func damagedf(format string, args ...any) error { return fault.Errorf(ErrDamaged, format, args...) }

func unsupportedf(format string, args ...any) error {
	return fault.Errorf(errors.ErrUnsupported, format, args...)
}
