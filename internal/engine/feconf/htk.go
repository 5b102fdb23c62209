package feconf

import (
	"math"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/frontend"
)

// htkUnits is the number of HTK's units of time in a second.
const htkUnits = 1e7

// htkModule takes the module's name off an option. As in HTK, a setting for the module that makes
// features ranks above one for all modules, and one for another module does not count.
func htkModule(name string) (key string, rank int) {
	module, key, prefixed := strings.Cut(name, ":")
	if !prefixed {
		return name, 0
	}
	module = strings.TrimSpace(module)
	key = strings.TrimSpace(key)
	switch {
	case module == "HPARM":
		return key, 1
	case module == "HWAVE" && key == "SOURCERATE":
		return key, 0
	}
	return key, -1
}

var commonRates = []int{8000, 10000, 11025, 12000, 12500, 16000, 20000, 22050, 24000, 32000, 44100, 48000, 88200, 96000}

// htkRate returns the sample rate that a period stands for, which people round or cut to a whole number.
func htkRate(period float64) int {
	for _, rate := range commonRates {
		if math.Abs(htkUnits/float64(rate)-period) < 1 {
			return rate
		}
	}
	return int(math.Round(htkUnits / period))
}

// htk follows HCopy. Without SOURCERATE the audio is taken at 16 kHz.
func htk(o *options) (c frontend.Config) {
	c.Dialect = frontend.HTK
	c.DCT = frontend.UniformDCT
	c.SampleRate = htkRate(max(o.number("SOURCERATE", 625), 1))
	shift := o.number("TARGETRATE", 100000)
	o.file.Period = shift / htkUnits
	c.FrameShift = int(shift * float64(c.SampleRate) / htkUnits)
	c.FrameLength = int(o.number("WINDOWSIZE", 256000) * float64(c.SampleRate) / htkUnits)
	c.Window = frontend.Rectangular
	if o.flag("USEHAMMING", true) {
		c.Window = frontend.Hamming
	}
	c.Preemphasis = o.number("PREEMCOEF", 0.97)
	c.RemoveDC = o.flag("ZMEANSOURCE", false)
	htkFilterbank(o, &c)
	htkKind(o, &c)
	o.choice("SOURCEKIND", "WAVEFORM")
	o.choice("TARGETFORMAT", "HTK")
	o.only("NATURALWRITEORDER", false)
	o.only("DOUBLEFFT", false)
	o.only("ADDDITHER", 0.0)
	o.note("SAVECOMPRESSED", "features are written as floats, which HTK reads as well")
	o.note("SAVEWITHCRC", "features are written without a checksum, which HTK reads as well")
	o.harmless("SOURCEFORMAT", "BYTEORDER", "NATURALREADORDER", "TRACE")
	o.harmless("LPCORDER", "COMPRESSFACT", "THIRDWINDOW") // for kinds that are refused
	o.harmless("FORCECXTEXP", "ALLOWXWRDEXP", "ALLOWCXTEXP", "FORCEOUT", "BINARYACCFORMAT", "KEEPDISTINCT", "NONUMESCAPES")
	return c
}

func htkFilterbank(o *options, c *frontend.Config) {
	c.Magnitude = !o.flag("USEPOWER", false)
	c.Bands = o.integer("NUMCHANS", 20)
	c.LowHz = max(o.number("LOFREQ", -1), 0)
	c.HighHz = o.number("HIFREQ", -1)
	if c.HighHz < 0 {
		c.HighHz = float64(c.SampleRate) / 2
	}
	warp := o.number("WARPFREQ", 1)
	low := o.number("WARPLCUTOFF", 0)
	high := o.number("WARPUCUTOFF", 0)
	if warp != 1 {
		c.Warp, c.WarpLowHz, c.WarpHighHz = warp, low, high
	}
}

func htkKind(o *options, c *frontend.Config) {
	kind, _ := o.take("TARGETKIND")
	if !ApplyKind(c, kind.value, max(o.integer("NUMCEPS", 12), 1)) {
		o.fail("TARGETKIND", kind, "is not implemented: use MFCC or FBANK, with _0, _E, _D, _D_A or _Z")
	}
	c.NormalizeEnergy = o.flag("ENORMALISE", true) && c.Energy
	lifter := o.number("CEPLIFTER", 22)
	if c.Cepstra > 0 {
		c.Lifter = lifter
	}
	o.onlyIf(c.Cepstra > 0, "CEPSCALE", 1.0)
	o.onlyIf(c.Energy, "RAWENERGY", true)
	o.onlyIf(c.NormalizeEnergy, "ESCALE", 0.1)
	o.onlyIf(c.NormalizeEnergy, "SILFLOOR", 50.0)
	o.onlyIf(c.Deltas > 0, "SIMPLEDIFFS", false)
	o.onlyIf(c.Deltas > 0, "V1COMPAT", false)
	o.onlyIf(c.Deltas > 0, "DELTAWINDOW", 2.0)
	o.onlyIf(c.Deltas > 1, "ACCWINDOW", 2.0)
}

// ApplyKind sets what an HTK parameter kind says, for so many cepstra beside C0, and reports whether
// the front end implements it. _C and _K say only how a file is stored.
func ApplyKind(c *frontend.Config, kind string, cepstra int) bool {
	parts := strings.Split(strings.ToUpper(kind), "_")
	has := func(qualifier string) bool { return slices.Contains(parts[1:], qualifier) }
	c.Energy = has("E")
	c.Normalize = has("Z")
	c.Cepstra = 0
	c.OmitC0 = false
	c.Deltas = 0
	if parts[0] == "MFCC" {
		c.Cepstra, c.OmitC0 = cepstra+1, !has("0")
	}
	for _, qualifier := range []string{"D", "A"} {
		if has(qualifier) {
			c.Deltas++
		}
	}
	known := !slices.ContainsFunc(parts[1:], func(q string) bool { return len(q) != 1 || !strings.Contains("0EDAZCK", q) })
	return known && (parts[0] == "MFCC" || parts[0] == "FBANK" && !has("0")) && (has("D") || !has("A"))
}

// Kind returns the HTK parameter kind of a front end's features. It is USER where their order or
// meaning is not that of any HTK kind.
func Kind(c frontend.Config) string {
	kind := "USER"
	ordered := c.Alpha == 0 && (c.Dialect == frontend.HTK || c.HTKOrder || !c.Energy && (c.Cepstra == 0 || c.OmitC0))
	if ordered {
		kind = "FBANK"
		if c.Cepstra > 0 {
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
