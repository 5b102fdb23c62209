package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// extensions lists what the kernels of each set may use: exactly what dispatch_amd64.go asks of the
// processor, and what that implies.
var extensions = map[string][]string{
	avx2.name:   {"SSE", "SSE2", "CMOV", "AVX", "AVX2", "FMA3"},
	avx512.name: {"SSE", "SSE2", "CMOV", "AVX", "AVX2", "FMA3", "BMI2", "AVX512F", "AVX512DQ", "AVX512BW", "AVX512VL"},
	vnni.name:   {"SSE", "SSE2", "AVX", "AVX512F", "AVX512DQ", "AVX512VNNI"},
}

var (
	kernelName = regexp.MustCompile(`^TEXT ·(\w+?)(AVX2|AVX512|VNNI)?\(SB\)`)
	// avo hands out these registers to any kernel that runs short, and does not list AVX-512 for them.
	avx512Register = regexp.MustCompile(`\b([XY](1[6-9]|2\d|3[01])|Z\d+|K[0-7])\b`)
)

// check refuses assembly in which a kernel goes beyond the instruction set that ends its name.
func check(assembly string) error {
	var kernel, set string
	var required []string // avo writes them in a comment before the kernel
	for line := range strings.Lines(assembly) {
		line = strings.TrimSpace(line)
		if list, found := strings.CutPrefix(line, "// Requires: "); found {
			required = strings.Split(list, ", ")
		}
		if match := kernelName.FindStringSubmatch(line); match != nil {
			kernel, set = match[1]+match[2], match[2]
			if set == "" {
				return fmt.Errorf("the name of %s does not end in an instruction set", kernel)
			}
			for _, extension := range required {
				if !slices.Contains(extensions[set], extension) {
					return fmt.Errorf("%s needs %s", kernel, extension)
				}
			}
			required = nil
		}
		register := avx512Register.FindString(line)
		if set == avx2.name && register != "" {
			return fmt.Errorf("%s uses %s, which only AVX-512 has", kernel, register)
		}
	}
	return nil
}
