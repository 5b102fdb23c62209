package report

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"

	"github.com/mjibson/go-dsp/window"
	"gonum.org/v1/gonum/dsp/fourier"
)

const (
	pictureWidth = 1200
	pictureRange = 70 // dB below the loudest point
	pictureTopHz = 8000
)

// spectrogram is powers in dB, column by column from the lowest frequency.
type spectrogram struct {
	columns [][]float64
	loudest float64
}

func newSpectrogram(samples []float32, rate int) spectrogram {
	size := rate * 32 / 1000
	fft := fourier.NewFFT(size)
	taper := window.Hann(size)
	frame := make([]float64, size)
	s := spectrogram{loudest: -100}
	height := min(size/2, pictureTopHz*size/rate)
	var spectrum []complex128
	for x := range pictureWidth {
		start := int(int64(len(samples))*int64(2*x+1)/(2*pictureWidth)) - size/2
		for i := range frame {
			frame[i] = 0
			if start+i >= 0 && start+i < len(samples) {
				frame[i] = taper[i] * float64(samples[start+i])
			}
		}
		spectrum = fft.Coefficients(spectrum, frame)
		column := make([]float64, height)
		for k := range column {
			column[k] = 10 * math.Log10(real(spectrum[k])*real(spectrum[k])+imag(spectrum[k])*imag(spectrum[k])+1e-30)
			s.loudest = max(s.loudest, column[k])
		}
		s.columns = append(s.columns, column)
	}
	return s
}

func (s spectrogram) png(loudest float64) ([]byte, error) {
	stops := [][3]float64{{8, 8, 24}, {60, 20, 110}, {180, 50, 100}, {250, 140, 40}, {255, 250, 200}}
	palette := make(color.Palette, 64)
	for i := range palette {
		at := float64(i) / float64(len(palette)) * float64(len(stops)-1)
		from := stops[int(at)]
		to := stops[int(at)+1]
		share := at - math.Floor(at)
		blend := func(c int) uint8 { return uint8(from[c] + share*(to[c]-from[c])) }
		palette[i] = color.RGBA{blend(0), blend(1), blend(2), 255}
	}
	picture := image.NewPaletted(image.Rect(0, 0, len(s.columns), len(s.columns[0])), palette)
	for x, column := range s.columns {
		for k, dB := range column {
			picture.SetColorIndex(x, len(column)-1-k, uint8(min(max(1+(dB-loudest)/pictureRange, 0), 1)*float64(len(palette)-1)))
		}
	}
	var out bytes.Buffer
	err := png.Encode(&out, picture)
	return out.Bytes(), err
}
