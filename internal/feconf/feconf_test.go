package feconf

import (
	"strings"
	"testing"

	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/testkit"
)

var refused = map[string]string{
	"\n":                                       "empty",
	"--num-ceps=13\n--htk-compat=true":         "conf:2: option --htk-compat",
	"--pitch=1":                                "conf:1: option --pitch",
	"--low-freq=2,5":                           "not a usable number",
	"--num-mel-bins=9999":                      "9999 bands",
	"TARGETKIND = PLP_E":                       "TARGETKIND",
	"TARGETKIND = MFCC_E_N_D":                  "TARGETKIND",
	"NUMCHANS = 26":                            "TARGETKIND",
	"TARGETKIND = MFCC\nSAVECOMPRESSED = T":    "conf:2: option SAVECOMPRESSED",
	"-remove_noise yes":                        "-remove_noise",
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
		if got := kit.Must(Read("conf", strings.NewReader(text))); got != kit.Must(frontend.Preset(preset)) {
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
			kit.Must(frontend.NewTransform(c))
			a := kit.Must(frontend.NewAnalyzer(c))
			a.Write(make([]float32, c.FrameLength))
			if a.Flush(); len(a.Read(nil)) == 0 {
				t.Errorf("%+v gives no frame", c)
			}
		}
	})
}
