package feconf

import (
	"strings"
	"testing"

	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

var refused = map[string]string{
	"\n":                                       "empty",
	"--num-ceps=13\n--raw-energy=false":        "conf:2: option --raw-energy",
	"--pitch=1":                                "conf:1: option --pitch",
	"--low-freq=2,5":                           "not a usable number",
	"--num-mel-bins=9999":                      "9999 bands",
	"TARGETKIND = PLP_E":                       "TARGETKIND",
	"TARGETKIND = MFCC_E_N_D":                  "TARGETKIND",
	"NUMCHANS = 26":                            "TARGETKIND",
	"TARGETKIND = MFCC_E\nESCALE = 1":          "conf:2: option ESCALE",
	"-doublebw yes":                            "-doublebw",
	"-nfilt 25\nTARGETKIND = MFCC_0 # and HTK": "conf:2",
}

func TestUnimplementedOptionsAreErrors(t *testing.T) {
	for text, want := range refused {
		if _, err := Read("conf", strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func TestConfigurationsMatchPresets(t *testing.T) {
	for preset, text := range map[string]string{
		"kaldi-mfcc":  "# nothing but defaults",
		"fbank80":     "--num-mel-bins=80",
		"kaldi-hires": "--use-energy=false\r\n--num-mel-bins=40\r\n--num-ceps=40\r\n--high-freq=-400 # below Nyquist\r\n",
		"htk":         "\ufeffHPARM: TARGETKIND = MFCC_0\nwindowsize\t=\t250000.0\nNUMCHANS=23\nUSEPOWER = TRUE\nSOURCEFORMAT = \"WAV\"",
	} {
		if got := kit.Must(Read("conf", strings.NewReader(text))); got.Config != kit.Must(frontend.Preset(preset)) {
			t.Errorf("%s: %+v", preset, got)
		}
	}
}

func FuzzRead(f *testing.F) {
	for text := range refused {
		f.Add(text)
	}
	f.Add("TARGETKIND = FBANK_E_D\nWARPFREQ = 1.1\nWARPLCUTOFF = 100\nWARPUCUTOFF = 7000")
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := Read("conf", strings.NewReader(text)); err == nil {
			kit.Must(frontend.NewTransform(c.Config))
			a := kit.Must(frontend.NewAnalyzer(c.Config))
			a.Write(make([]float32, c.FrameLength))
			a.Flush()
			if len(a.Read(nil)) == 0 {
				t.Errorf("%+v gives no frame", c)
			}
		}
	})
}

func read(text string) File { return kit.Must(Read("conf", strings.NewReader(text))) }

func TestOptionsThatChangeNothing(t *testing.T) {
	for _, c := range []struct {
		plain, more string
		notes       int
	}{
		{"TARGETKIND = MFCC_0", "SAVECOMPRESSED = T\nSAVEWITHCRC = T", 2},
		{"TARGETKIND = MFCC_0", "ESCALE = 1\nRAWENERGY = F\nDELTAWINDOW = 3\nLPCORDER = 14\nFORCECXTEXP = T", 0},
		{"HPARM: TARGETKIND = MFCC_0", "TARGETKIND = FBANK\nHREC: NUMCHANS = 9\nHNET: ANYTHING = T", 0},
		{"--num-mel-bins=80", "--htk-compat=true\n--energy-floor=1\n--raw-energy=false\n--blackman-coeff=0.5", 0},
		{"-nfilt 25", "-remove_noise yes\n-vad_threshold 3", 1},
	} {
		if got := read(c.plain + "\n" + c.more); got.Config != read(c.plain).Config || len(got.Notes) != c.notes {
			t.Errorf("%q: %+v", c.more, got)
		}
	}
}

func TestRoundedSourceRates(t *testing.T) {
	for period, want := range map[string][2]int{"227": {44100, 441}, "226": {44100, 441}, "226.76": {44100, 441}, "208.34": {48000, 480}, "454": {22050, 220}, "700": {14286, 142}} {
		if got := read("TARGETKIND = MFCC\nSOURCERATE = " + period); [2]int{got.SampleRate, got.FrameShift} != want || got.Period != 0.01 {
			t.Errorf("%s: %+v", period, got)
		}
	}
}
