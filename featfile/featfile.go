// Package featfile reads and writes feature matrices in the formats of NumPy, Kaldi, HTK and
// Sphinx, and as text.
//
// Most programs need only package enhance, and this one for their files.
package featfile

import (
	"fmt"
	"path/filepath"
	"strings"
)

// Format is a file format.
type Format int

// The formats.
const (
	NumPy Format = iota
	Kaldi
	HTK
	Sphinx
	Text
)

var formats = [...]struct{ name, extension string }{{"npy", ".npy"}, {"ark", ".ark"}, {"htk", ".htk"}, {"sphinx", ".mfc"}, {"txt", ".txt"}}

func (f Format) valid() bool { return f >= NumPy && f <= Text }

// String returns the name that [ParseFormat] takes.
func (f Format) String() string {
	if !f.valid() {
		return "unknown"
	}
	return formats[f].name
}

// Extension returns the usual ending of a file's name, with its dot.
func (f Format) Extension() string {
	if !f.valid() {
		return ""
	}
	return formats[f].extension
}

// ParseFormat returns the format with a name.
func ParseFormat(name string) (Format, error) {
	for f, known := range formats {
		if name == known.name {
			return Format(f), nil
		}
	}
	return 0, fmt.Errorf("unknown format %q: choose from npy, ark, htk, sphinx, txt", name)
}

// FormatOf returns the format that a file's extension stands for.
func FormatOf(path string) (Format, bool) {
	extension := strings.ToLower(filepath.Ext(path))
	for f, known := range formats {
		if extension == known.extension {
			return Format(f), true
		}
	}
	return HTK, extension == ".fea"
}

// MaxDim is the most features in a frame.
const MaxDim = 1 << 16

// Header describes a matrix.
type Header struct {
	Frames, Dim int
	Key         string  // Kaldi only: the utterance
	Kind        string  // HTK only: the parameter kind, such as "MFCC_0_D_A"
	Period      float64 // HTK only: seconds from frame to frame
}

// Matrix is a header and its values, a frame after a frame.
type Matrix struct {
	Header
	Data []float32
}
