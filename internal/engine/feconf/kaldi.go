package feconf

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/vts-speech/enhance/frontend"
)

// isFilterbank tells the options of compute-fbank-feats from those of compute-mfcc-feats: by an option
// that only one has, then by the file's name, then by a number of bins that 13 cepstra are never made of.
func isFilterbank(o *options) bool {
	has := func(keys ...string) bool {
		return slices.ContainsFunc(keys, func(key string) bool { return o.values[key].line > 0 })
	}
	name := strings.ToLower(filepath.Base(o.name))
	switch {
	case has("--use-log-fbank", "--use-power"):
		return true
	case has("--num-ceps", "--cepstral-lifter"):
		return false
	case strings.Contains(name, "fbank") || strings.Contains(name, "mfcc"):
		return strings.Contains(name, "fbank")
	}
	bins, _ := strconv.Atoi(o.values["--num-mel-bins"].value) // a bad number is reported later
	return bins >= 40
}

// kaldi has no dither unless the file asks for it.
func kaldi(o *options) (c frontend.Config) {
	filterbank := isFilterbank(o)
	rate := o.number("--sample-frequency", 16000)
	c.SampleRate = int(rate)
	c.Dither = o.number("--dither", 0)
	c.FrameLength = int(rate * o.number("--frame-length", 25) / 1000)
	c.FrameShift = int(rate * o.number("--frame-shift", 10) / 1000)
	c.Window = frontend.Window(o.choice("--window-type", "povey", "hamming", "hanning", "rectangular", "blackman"))
	c.Preemphasis = o.number("--preemphasis-coefficient", 0.97)
	c.RemoveDC = o.flag("--remove-dc-offset", true)
	c.Centered = !o.flag("--snip-edges", true)
	c.Bands = o.integer("--num-mel-bins", 23)
	c.LowHz = o.number("--low-freq", 20)
	c.HighHz = o.number("--high-freq", 0)
	if c.HighHz <= 0 {
		c.HighHz += rate / 2
	}
	c.Energy = o.flag("--use-energy", !filterbank)
	c.Normalize = o.flag("--subtract-mean", false)
	htkCompatible := o.flag("--htk-compat", false)
	c.HTKOrder = htkCompatible && (c.Energy || !filterbank)
	if filterbank {
		c.Magnitude = !o.flag("--use-power", true)
		o.only("--use-log-fbank", true)
	} else {
		c.Cepstra = max(o.integer("--num-ceps", 13), 1)
		c.Lifter = o.number("--cepstral-lifter", 22)
		c.OmitC0 = c.Energy
		if htkCompatible { // C0 is √2 times as large
			c.DCT = frontend.UniformDCT
		}
	}
	o.only("--vtln-warp", 1.0)
	o.onlyIf(c.Energy, "--raw-energy", true)
	o.onlyIf(c.Energy, "--energy-floor", 0.0)
	o.onlyIf(c.Window == frontend.Blackman, "--blackman-coeff", 0.42)
	o.onlyIf(c.FrameLength&(c.FrameLength-1) != 0, "--round-to-power-of-two", true)
	o.harmless("--allow-downsample", "--allow-upsample", "--vtln-low", "--vtln-high", "--verbose", "--debug-mel", "--max-feature-vectors")
	return c
}
