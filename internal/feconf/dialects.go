package feconf

import (
	"math"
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
	fbank := isFilterbank(o)
	rate := o.number("--sample-frequency", 16000)
	c.SampleRate, c.Dither = int(rate), o.number("--dither", 0)
	c.FrameLength, c.FrameShift = int(rate*o.number("--frame-length", 25)/1000), int(rate*o.number("--frame-shift", 10)/1000)
	c.Window = frontend.Window(o.choice("--window-type", "povey", "hamming", "hanning", "rectangular", "blackman"))
	c.Preemphasis, c.RemoveDC, c.Centered = o.number("--preemphasis-coefficient", 0.97), o.flag("--remove-dc-offset", true), !o.flag("--snip-edges", true)
	c.Bands, c.LowHz, c.HighHz = o.integer("--num-mel-bins", 23), o.number("--low-freq", 20), o.number("--high-freq", 0)
	if c.HighHz <= 0 {
		c.HighHz += rate / 2
	}
	if c.Energy = o.flag("--use-energy", !fbank); fbank {
		c.Magnitude = !o.flag("--use-power", true)
		o.only("--use-log-fbank", true)
	} else {
		c.Cepstra, c.Lifter, c.OmitC0 = max(o.integer("--num-ceps", 13), 1), o.number("--cepstral-lifter", 22), c.Energy
	}
	for key, value := range map[string]any{"--raw-energy": true, "--round-to-power-of-two": true, "--htk-compat": false,
		"--subtract-mean": false, "--energy-floor": 0.0, "--blackman-coeff": 0.42, "--vtln-warp": 1.0} {
		o.only(key, value)
	}
	o.harmless("--allow-downsample", "--allow-upsample", "--vtln-low", "--vtln-high", "--verbose")
	return c
}

// htk follows HCopy. Times are in units of 100 ns; without SOURCERATE the audio is taken at 16 kHz.
func htk(o *options) (c frontend.Config) {
	period := max(o.number("SOURCERATE", 625), 1)
	c.Dialect, c.DCT, c.SampleRate = frontend.HTK, frontend.UniformDCT, int(math.Round(1e7/period))
	c.FrameLength, c.FrameShift = int(o.number("WINDOWSIZE", 256000)/period), int(o.number("TARGETRATE", 100000)/period)
	if c.Window = frontend.Rectangular; o.flag("USEHAMMING", true) {
		c.Window = frontend.Hamming
	}
	c.Preemphasis, c.RemoveDC, c.Magnitude = o.number("PREEMCOEF", 0.97), o.flag("ZMEANSOURCE", false), !o.flag("USEPOWER", false)
	c.Bands, c.LowHz, c.HighHz = o.integer("NUMCHANS", 20), max(o.number("LOFREQ", -1), 0), o.number("HIFREQ", -1)
	if c.HighHz < 0 {
		c.HighHz = float64(c.SampleRate) / 2
	}
	if warp, low, high := o.number("WARPFREQ", 1), o.number("WARPLCUTOFF", 0), o.number("WARPUCUTOFF", 0); warp != 1 {
		c.Warp, c.WarpLowHz, c.WarpHighHz = warp, low, high
	}
	cepstra, lifter, normalizeEnergy := o.integer("NUMCEPS", 12), o.number("CEPLIFTER", 22), o.flag("ENORMALISE", true)
	kind, _ := o.take("TARGETKIND")
	if !ApplyKind(&c, kind.value, max(cepstra, 1)) {
		o.fail("TARGETKIND", kind, "is not implemented: use MFCC or FBANK, with _0, _E, _D, _D_A or _Z")
	}
	if c.NormalizeEnergy = c.Energy && normalizeEnergy; c.Cepstra > 0 {
		c.Lifter = lifter
	}
	o.choice("SOURCEKIND", "WAVEFORM")
	o.choice("TARGETFORMAT", "HTK")
	for key, value := range map[string]any{"RAWENERGY": true, "SAVECOMPRESSED": false, "SAVEWITHCRC": false, "SIMPLEDIFFS": false,
		"NATURALWRITEORDER": false, "DOUBLEFFT": false, "DELTAWINDOW": 2.0, "ACCWINDOW": 2.0, "ESCALE": 0.1, "SILFLOOR": 50.0, "ADDDITHER": 0.0} {
		o.only(key, value)
	}
	o.harmless("SOURCEFORMAT", "BYTEORDER", "NATURALREADORDER", "TRACE")
	return c
}

// ApplyKind sets what an HTK parameter kind says, for so many cepstra beside C0, and reports whether
// the front end implements it.
func ApplyKind(c *frontend.Config, kind string, cepstra int) bool {
	parts := strings.Split(strings.ToUpper(kind), "_")
	has := func(qualifier string) bool { return slices.Contains(parts[1:], qualifier) }
	c.Energy, c.Normalize, c.Cepstra, c.OmitC0, c.Deltas = has("E"), has("Z"), 0, false, 0
	if parts[0] == "MFCC" {
		c.Cepstra, c.OmitC0 = cepstra+1, !has("0")
	}
	for _, qualifier := range []string{"D", "A"} {
		if has(qualifier) {
			c.Deltas++
		}
	}
	known := !slices.ContainsFunc(parts[1:], func(q string) bool { return len(q) != 1 || !strings.Contains("0EDAZ", q) })
	return known && (parts[0] == "MFCC" || parts[0] == "FBANK" && !has("0")) && (has("D") || !has("A"))
}

// Kind returns the HTK parameter kind of a front end's features. It is USER where their order or
// meaning is not that of any HTK kind.
func Kind(c frontend.Config) string {
	kind, ordered := "USER", c.Alpha == 0 && (c.Dialect == frontend.HTK || !c.Energy && (c.Cepstra == 0 || c.OmitC0))
	if ordered {
		if kind = "FBANK"; c.Cepstra > 0 {
			kind = "MFCC"
		}
	}
	for i, set := range []bool{ordered && c.Cepstra > 0 && !c.OmitC0, ordered && c.Energy, c.Deltas > 0, c.Deltas > 1, c.Normalize} {
		if set {
			kind += "_" + "0EDAZ"[i:i+1]
		}
	}
	return kind
}

// sphinx follows sphinx_fe with its noise and silence removal off.
func sphinx(o *options) (c frontend.Config) {
	rate := o.number("-samprate", 16000)
	c.Dialect, c.Window, c.SampleRate, c.FFTSize = frontend.Sphinx, frontend.Hamming, int(rate), o.integer("-nfft", 512)
	c.FrameLength, c.FrameShift = int(rate*o.number("-wlen", 0.025625)+0.5), int(rate/max(o.number("-frate", 100), 1)+0.5)
	c.Preemphasis, c.Cepstra, c.Lifter = o.number("-alpha", 0.97), max(o.integer("-ncep", 13), 1), o.number("-lifter", 0)
	c.Bands, c.LowHz, c.HighHz = o.integer("-nfilt", 40), o.number("-lowerf", 133.33334), o.number("-upperf", 6855.4976)
	c.DCT = [...]frontend.DCT{frontend.LegacyDCT, frontend.Orthonormal, frontend.UniformDCT}[o.choice("-transform", "legacy", "dct", "htk")]
	if c.Seed = uint64(max(o.integer("-seed", 0), 0)); o.flag("-dither", false) {
		c.Dither = math.Sqrt(3) / 4 // that of adding 1 to a quarter of the samples
	}
	for key, value := range map[string]any{"-remove_noise": false, "-remove_silence": false, "-remove_dc": false, "-doublebw": false,
		"-logspec": false, "-smoothspec": false, "-round_filters": true, "-unit_area": true} {
		o.only(key, value)
	}
	// The decoder applies these to the cepstra that it is given.
	o.harmless("-feat", "-svspec", "-agc", "-agcthresh", "-cmn", "-cmninit", "-varnorm", "-model", "-ceplen", "-lda", "-ldadim")
	return c
}
