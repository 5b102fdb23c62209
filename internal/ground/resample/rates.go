package resample

import "github.com/vts-speech/enhance/internal/ground/fault"

// The range of sample rates, in Hz, that the whole module takes.
const (
	MinRate = 1000
	MaxRate = 384000
)

// CheckRate refuses a rate outside that range. name is what the user calls it.
func CheckRate(name string, rate int) error {
	if rate < MinRate || rate > MaxRate {
		return fault.Errorf(fault.ErrRate, "%s %d Hz is outside %d to %d", name, rate, MinRate, MaxRate)
	}
	return nil
}
