package frontend

import (
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Slaney's mel scale is linear up to a knee, and from there has 27 steps to a factor of 6.4.
const slaneyKneeHz, slaneyKneeMel = 1000, 15

var slaneyStep = math.Log(6.4) / 27

func slaneyMel(hz float64) float64 {
	if hz < slaneyKneeHz {
		return hz * slaneyKneeMel / slaneyKneeHz
	}
	return slaneyKneeMel + math.Log(hz/slaneyKneeHz)/slaneyStep
}

func slaneyHertz(m float64) float64 {
	if m < slaneyKneeMel {
		return m * slaneyKneeHz / slaneyKneeMel
	}
	return slaneyKneeHz * math.Exp(slaneyStep*(m-slaneyKneeMel))
}

// An Analyzer's rows are always natural logarithms on the 16-bit scale. These take them to other scales.
const (
	logFullScale = 15 * math.Ln2
	// Whisper's features are whisperSlope times the log band, plus one.
	whisperSlope = 1 / (4 * math.Ln10)
	whisperRange = 8 * math.Ln10
)

func (c Config) rescaled() bool { return c.UnitScale || c.Dialect == Whisper }

// unitShifts returns what the log bands and the log energy lose between the 16-bit scale and ±1.
func (c Config) unitShifts() (bands, energy float32) {
	return float32(2 * logFullScale / c.powerScale()), 2 * logFullScale
}

// rescale takes a row to the features' scale. loudest is the recording's highest log band.
func (c Config) rescale(row []float32, loudest float32) {
	if !c.rescaled() {
		return
	}
	bands := row[:c.Bands]
	bandShift, energyShift := c.unitShifts()
	if c.Dialect == Whisper {
		vec.Floor(bands, bands, max(loudest-whisperRange, c.LogFloor()))
		vec.Affine(bands, bands, whisperSlope, 1-whisperSlope*bandShift)
		return
	}
	vec.Affine(bands, bands, 1, -bandShift)
	row[c.Bands] -= energyShift
	vec.Floor(row, row, c.LogFloor())
}

// unscale undoes rescale, but for what its floors have hidden. A frame that lies on the floor is digital silence.
func (c Config) unscale(bands []float64, energy *float64) {
	if !c.rescaled() {
		return
	}
	const rounding = 1e-3
	bandShift, energyShift := c.unitShifts()
	if c.Dialect != Whisper && slices.Max(bands) < float64(c.LogFloor())+rounding {
		return
	}
	for b := range bands {
		if c.Dialect == Whisper {
			bands[b] = (bands[b] - 1) / whisperSlope
		}
		bands[b] += float64(bandShift)
	}
	*energy += float64(energyShift)
}
