package frontend

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// fourier sets re and im to the spectra of a batch of frames, which it may overwrite.
type fourier interface{ Forward(re, im, x []float32) }

func newFourier(size int) fourier {
	if size == powerOfTwo(size) {
		return vec.NewFFT(size)
	}
	return newDFT(size)
}

// dft is a transform of any size, as products with tables.
type dft struct {
	size, bins     int
	cosines, sines []float32
}

func newDFT(size int) *dft {
	d := &dft{size: size, bins: size/2 + 1}
	var cosines, sines []float32 // of one turn
	for i := range size {
		sin, cos := math.Sincos(-2 * math.Pi * float64(i) / float64(size))
		cosines = append(cosines, float32(cos))
		sines = append(sines, float32(sin))
	}
	for k := range d.bins {
		for i := range size {
			d.cosines = append(d.cosines, cosines[k*i%size])
			d.sines = append(d.sines, sines[k*i%size])
		}
	}
	return d
}

func (d *dft) Forward(re, im, x []float32) {
	vec.Product(re, lanes, vec.Rows(d.cosines, d.size), x, lanes, d.bins, d.size, lanes)
	vec.Product(im, lanes, vec.Rows(d.sines, d.size), x, lanes, d.bins, d.size, lanes)
}
