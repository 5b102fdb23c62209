// Package frontend turns samples into speech features, and band gains back into samples.
//
// An [Analyzer] makes log mel bands from samples, a [Transform] makes features from those, and a
// [Synthesizer] filters samples by a [GainTrack]. Each takes its input in pieces of any size.
// Samples lie in ±1; features are those of the same samples on the 16-bit scale, as Kaldi, HTK and
// Sphinx compute them, unless [Config] says otherwise. Matrices are flat slices, a frame after a frame.
//
// Most programs need only package enhance. This one is for those that build their own methods
// or recognizers from its parts.
package frontend

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"reflect"

	"github.com/vts-speech/enhance/internal/ground/resample"
)

// Dialect is the toolkit whose conventions apply: filter shapes, floors, the order of
// coefficients, the last frame and the edges of deltas.
type Dialect int

// The dialects.
const (
	Kaldi Dialect = iota
	HTK
	Sphinx
	// Whisper has Slaney's mel scale, a periodic window, a DFT of any size, and features that are
	// (log₁₀ + 4)/4 and at most 80 dB under the recording's loudest.
	Whisper
)

func (d Dialect) String() string { return nameOf(int(d), "Kaldi", "HTK", "Sphinx", "Whisper") }

// Window is the taper of a frame.
type Window int

// The windows.
const (
	Povey Window = iota
	Hamming
	Hann
	Rectangular
	Blackman
)

func (w Window) String() string {
	return nameOf(int(w), "povey", "hamming", "hanning", "rectangular", "blackman")
}

func nameOf(i int, names ...string) string {
	if i < 0 || i >= len(names) {
		return fmt.Sprint(i)
	}
	return names[i]
}

// DCT is the scaling of the cosine transform.
type DCT int

// The scalings.
const (
	Orthonormal DCT = iota
	UniformDCT      // √(2/N) for every coefficient, C0 too, as in HTK
	LegacyDCT       // Sphinx's "legacy": 1/N, with the first band halved
)

// Analysis holds the settings from samples to log mel bands. A model of speech is valid for one Analysis.
type Analysis struct {
	Dialect     Dialect
	SampleRate  int // Hz
	FrameLength int // samples
	FrameShift  int // samples
	FFTSize     int // at least FrameLength; a power of two, but for Whisper
	Window      Window
	Preemphasis float64
	RemoveDC    bool
	Centered    bool // frames are centred on multiples of the shift (Kaldi's snip-edges=false)
	Magnitude   bool // filter magnitudes, not powers
	Bands       int
	LowHz       float64
	HighHz      float64
	Warp        float64 // HTK's vocal tract length factor; 0 for none
	WarpLowHz   float64
	WarpHighHz  float64
}

// Config holds all settings from samples to features.
type Config struct {
	Analysis
	Dither float64 // standard deviation, in 16-bit steps, of noise drawn from Seed
	Seed   uint64

	Alpha   float64 // GenLog's exponent: bands become (E^α − 1)/α; 0 is the logarithm
	Cepstra int     // coefficients, C0 counted; 0 keeps the bands
	DCT     DCT
	Lifter  float64 // 0 for none
	OmitC0  bool
	// HTKOrder puts C0 or the energy last in another dialect too, as Kaldi's --htk-compat does.
	HTKOrder bool `json:",omitempty" since:"2"`
	// UnitScale gives the features of samples in ±1, as torchaudio and lhotse do, and not on the 16-bit scale.
	UnitScale bool `json:",omitempty" since:"2"`

	Energy          bool // add the log energy of the raw frame: last for HTK, otherwise first
	NormalizeEnergy bool // HTK's ENORMALISE, with its default scale and floor

	Normalize bool // remove the utterance's mean log band: CMN, which for Alpha > 0 is GMN
	Deltas    int  // 1 adds deltas, 2 accelerations too
}

// Limits on settings.
const (
	MinRate  = 1000
	MaxRate  = 384000
	maxBands = 256
	maxFFT   = 1 << 15
	maxDFT   = 2400 // of a size that is no power of two, whose table grows as its square
)

// AtRate returns the settings for another sample rate. Durations and the number of bands stay, and
// the top of the filterbank keeps its share of the bandwidth.
func (c Config) AtRate(rate int) Config {
	if rate == c.SampleRate {
		return c
	}
	ratio := float64(rate) / float64(c.SampleRate)
	c.FrameLength = int(float64(c.FrameLength)*ratio + 1e-6)
	c.FrameShift = int(float64(c.FrameShift)*ratio + 1e-6)
	c.SampleRate = rate
	c.FFTSize = powerOfTwo(c.FrameLength)
	if c.Dialect == Whisper && c.FrameLength <= maxDFT {
		c.FFTSize = c.FrameLength
	}
	c.HighHz = min(c.HighHz*ratio, float64(rate)/2)
	c.WarpHighHz = c.WarpHighHz * ratio
	return c
}

func powerOfTwo(n int) int { return 1 << bits.Len(uint(max(n, 4)-1)) }

func within(x, low, high float64) bool { return x >= low && x <= high }

func (a Analysis) canTransform() bool {
	return a.FFTSize == powerOfTwo(a.FFTSize) || a.Dialect == Whisper && a.FFTSize <= maxDFT
}

// Validate reports the first setting that cannot work.
func (a Analysis) Validate() error {
	if err := resample.CheckRate("sample rate", a.SampleRate); err != nil {
		return err
	}
	switch {
	case a.Dialect < Kaldi || a.Dialect > Whisper || a.Window < Povey || a.Window > Blackman:
		return errors.New("unknown dialect or window")
	case a.FrameLength < 8 || a.FrameLength > a.FFTSize || a.FFTSize > maxFFT || !a.canTransform():
		return fmt.Errorf("a frame of %d samples and an FFT of %d: the FFT must be a power of two that holds the frame, from 8 to %d", a.FrameLength, a.FFTSize, maxFFT)
	case a.FrameShift < a.SampleRate/1000 || a.FrameShift > a.FrameLength:
		return fmt.Errorf("a frame shift of %d samples is outside 1 ms to the frame length", a.FrameShift)
	case !within(a.Preemphasis, 0, 1):
		return fmt.Errorf("pre-emphasis %g is outside 0 to 1", a.Preemphasis)
	case a.Bands < 2 || a.Bands > maxBands:
		return fmt.Errorf("%d bands is outside 2 to %d", a.Bands, maxBands)
	case !within(a.LowHz, 0, a.HighHz-1) || a.HighHz > float64(a.SampleRate)/2:
		return fmt.Errorf("a filterbank from %g to %g Hz does not fit a sample rate of %d Hz", a.LowHz, a.HighHz, a.SampleRate)
	case a.Warp != 0 && (!within(a.Warp, 0.5, 2) || !within(a.WarpLowHz, 0, a.WarpHighHz) || a.WarpHighHz > a.HighHz):
		return fmt.Errorf("bad frequency warp: %g between %g and %g Hz", a.Warp, a.WarpLowHz, a.WarpHighHz)
	}
	edges := a.edges()
	for b, hz := range edges[1:] {
		if !(hz > edges[b]) {
			return fmt.Errorf("band %d has no width: use fewer bands or less warp", b)
		}
	}
	return nil
}

// Validate reports the first setting that cannot work.
func (c Config) Validate() error {
	switch err := c.Analysis.Validate(); {
	case err != nil:
		return err
	case c.Cepstra < 0 || c.Cepstra > c.Bands || c.Cepstra == 1 && c.OmitC0:
		return fmt.Errorf("%d cepstra cannot come from %d bands", c.Cepstra, c.Bands)
	case c.Alpha != 0 && !within(c.Alpha, 1e-3, 1):
		return fmt.Errorf("GenLog alpha %g is neither 0 nor within 0.001 to 1", c.Alpha)
	case c.Dialect == Whisper && (c.Alpha != 0 || c.Cepstra != 0 || c.Energy || c.Magnitude):
		return errors.New("Whisper's features are log band powers, with no GenLog, cepstra or energy")
	case c.Deltas < 0 || c.Deltas > 2:
		return fmt.Errorf("delta order %d is outside 0 to 2", c.Deltas)
	case !within(c.Dither, 0, 32768) || !within(c.Lifter, 0, 1e4) || c.DCT < Orthonormal || c.DCT > LegacyDCT:
		return errors.New("dither, lifter or DCT is out of range")
	}
	return nil
}

// Differences names each setting that differs, as in "Bands is 23, not 25".
func (a Analysis) Differences(other Analysis) []string {
	var list []string
	mine := reflect.ValueOf(a)
	theirs := reflect.ValueOf(other)
	for i := range mine.NumField() {
		if !mine.Field(i).Equal(theirs.Field(i)) {
			list = append(list, fmt.Sprintf("%s is %v, not %v", mine.Type().Field(i).Name, mine.Field(i), theirs.Field(i)))
		}
	}
	return list
}

// Statics returns the number of features in a frame, without deltas.
func (c Config) Statics() int {
	n := c.Bands
	if c.Cepstra > 0 {
		n = c.Cepstra
		if c.OmitC0 {
			n--
		}
	}
	if c.Energy {
		n++
	}
	return n
}

// Dim returns the number of features in a frame.
func (c Config) Dim() int { return c.Statics() * (1 + c.Deltas) }

// firstSample is where frame 0 starts.
func (a Analysis) firstSample() int {
	if a.Dialect == Whisper {
		return -a.FrameLength / 2
	}
	if a.Centered {
		return a.FrameShift/2 - a.FrameLength/2
	}
	return 0
}

// centre returns the middle of a frame in seconds.
func (a Analysis) centre(frame int) float64 {
	return (float64(a.firstSample()+frame*a.FrameShift) + float64(a.FrameLength)/2) / float64(a.SampleRate)
}

// LogFloor returns the log energy of a band in digital silence.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func (a Analysis) LogFloor() float32 { return float32(math.Log(a.floor())) }

func (a Analysis) floor() float64 {
	switch a.Dialect {
	case HTK:
		return 1
	case Sphinx:
		return 1e-4
	case Whisper:
		return 1e-10 * fullScale * fullScale
	default:
		return 0x1p-23
	}
}
