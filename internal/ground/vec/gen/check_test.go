package main

import (
	"strings"
	"testing"
)

func TestKernelsStayWithinTheirSet(t *testing.T) {
	for assembly, want := range map[string]string{
		"TEXT ·aAVX2(SB), $0\nVADDPS Y1, Y16, Y2":                      "Y16",
		"TEXT ·aAVX2(SB), $0\nVMOVD AX, X31":                           "X31",
		"TEXT ·aAVX2(SB), $0\nKMOVQ AX, K1":                            "K1",
		"// Requires: AVX, BMI2\nTEXT ·aAVX2(SB), $0":                  "BMI2",
		"// Requires: AVX512VNNI\nTEXT ·aAVX512(SB), $0":               "AVX512VNNI",
		"TEXT ·a(SB), $0":                                              "instruction set",
		"TEXT ·aAVX2(SB), $0\nVZERO Y15\nTEXT ·bAVX512(SB)\nVZERO Z31": "",
	} {
		err := check(assembly)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", assembly, err)
		}
	}
}
