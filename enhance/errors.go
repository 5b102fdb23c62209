package enhance

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/fault"
)

// The kinds of error, for [errors.Is]. They are also those of the other packages.
var (
	// ErrOptions is a setting that is unknown, out of range or at odds with another.
	ErrOptions = fault.ErrOptions
	// ErrSamples is input that is not audio in ±1: NaN, infinite, or on an integer scale.
	ErrSamples = fault.ErrSamples
	// ErrRate is a sample rate that is out of range, or too low for the model.
	ErrRate = fault.ErrRate
	// ErrMismatch is a model or a saved environment for another front end.
	ErrMismatch = fault.ErrMismatch
	// ErrDamaged is a file that is cut short or breaks its format.
	ErrDamaged = fault.ErrDamaged
	// ErrVersion is a file from a later release.
	ErrVersion = fault.ErrVersion
)

// checkScale refuses integers that were only converted to floats, as by go-audio's AsFloatBuffer.
// Their features would be far too high, and their depth cannot be told from their values.
func checkScale(samples []float32) error {
	const beyondAnyOvershoot = 4
	var peak float64
	for _, v := range samples {
		size := math.Abs(float64(v))
		if size != math.Trunc(size) {
			return nil
		}
		peak = max(peak, size)
	}
	if peak > beyondAnyOvershoot {
		return fault.Errorf(ErrSamples, "the samples are whole numbers up to %g, and features need them in ±1: "+
			"divide by their full scale, or give the IntBuffer itself", peak)
	}
	return nil
}
