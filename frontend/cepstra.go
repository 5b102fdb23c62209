package frontend

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/internal/ground/frames"
)

// Basis returns the matrix C that takes compressed bands to liftered cepstra, in the dialect's order
// and with C0 even if OmitC0 is set, and its pseudo-inverse C⁺. Without cepstra both are the identity.
func (c Config) Basis() (forward, inverse *mat.Dense, err error) {
	if err := c.Validate(); err != nil {
		return nil, nil, err
	}
	forward, inverse = c.basis(), &mat.Dense{}
	var gram, solved mat.Dense
	gram.Mul(forward, forward.T())
	if solved.Solve(&gram, forward) != nil {
		return nil, nil, errors.New("the lifter erases a coefficient, so the cepstra cannot be inverted")
	}
	inverse.CloneFrom(solved.T())
	return forward, inverse, nil
}

func (c Config) basis() *mat.Dense {
	if c.Cepstra == 0 {
		identity := mat.NewDense(c.Bands, c.Bands, nil)
		for b := range c.Bands {
			identity.Set(b, b, 1)
		}
		return identity
	}
	basis := mat.NewDense(c.Cepstra, c.Bands, nil)
	n := float64(c.Bands)
	half := c.Lifter / 2
	if c.Dialect == Sphinx {
		half = math.Floor(half)
	}
	for k := range c.Cepstra {
		scale, row := math.Sqrt(2/n), k
		switch {
		case c.DCT == LegacyDCT:
			scale = 1 / n
		case c.DCT == Orthonormal && k == 0:
			scale = math.Sqrt(1 / n)
		}
		if c.Lifter > 0 {
			scale *= 1 + half*math.Sin(math.Pi*float64(k)/c.Lifter)
		}
		if c.htkOrder() {
			row = (k + c.Cepstra - 1) % c.Cepstra
		}
		for b := range c.Bands {
			basis.Set(row, b, scale*math.Cos(math.Pi*float64(k)*(float64(b)+0.5)/n))
		}
		if c.DCT == LegacyDCT {
			basis.Set(row, 0, basis.At(row, 0)/2)
		}
	}
	return basis
}

func (c Config) htkOrder() bool { return c.Dialect == HTK || c.HTKOrder }

// energyColumn stands in a layout for the frame's log energy.
const energyColumn = -1

// layout gives, for each static feature, its row of the basis or energyColumn.
func (c Config) layout() []int {
	var rows []int
	first, end := 0, c.Cepstra
	switch {
	case c.Cepstra == 0:
		end = c.Bands
	case c.OmitC0 && c.htkOrder():
		end--
	case c.OmitC0:
		first++
	}
	for r := first; r < end; r++ {
		rows = append(rows, r)
	}
	switch {
	case c.Energy && c.htkOrder():
		return append(rows, energyColumn)
	case c.Energy:
		return append([]int{energyColumn}, rows...)
	}
	return rows
}

// Invert turns frames of stride features, whose statics come first, back into an [Analyzer]'s rows.
// Cepstra give the smoothest bands that fit them; without C0, the level comes from the energy.
func (c Config) Invert(features []float32, stride int) ([]float32, error) {
	_, inverse, err := c.Basis()
	switch {
	case err != nil:
		return nil, err
	case stride < c.Statics():
		return nil, errors.New("the frames have fewer features than the front end makes")
	case len(features)%stride != 0:
		return nil, fmt.Errorf("%d values are not whole frames of %d", len(features), stride)
	case c.Cepstra > 0 && c.OmitC0 && (!c.Energy || c.NormalizeEnergy):
		return nil, errors.New("features with neither C0 nor plain energy have lost their level")
	}
	layout := c.layout()
	white := c.WhiteResponse()
	width := frames.RowWidth(c.Bands)
	shares := c.bandShares()
	rows := make([]float32, 0, len(features)/stride*width)
	bands := make([]float64, c.Bands)
	for ; len(features) >= stride; features = features[stride:] {
		clear(bands)
		energy, total := 0.0, 0.0
		for i, r := range layout {
			if r == energyColumn {
				energy = float64(features[i])
				continue
			}
			for b := range bands {
				bands[b] += inverse.At(b, r) * float64(features[i])
			}
		}
		for b, v := range bands {
			if c.Alpha > 0 {
				bands[b] = math.Log(max(1+c.Alpha*v, 1e-6)) / c.Alpha
			}
		}
		c.unscale(bands, &energy)
		for b, v := range bands {
			total += shares[b] * math.Exp(c.powerScale()*(v-float64(white[b])))
		}
		level := 0.0
		if c.Cepstra > 0 && c.OmitC0 {
			level = (energy - math.Log(total)) / c.powerScale()
		}
		for _, v := range bands {
			rows = append(rows, float32(v+level))
		}
		rows = append(rows, float32(energy))
	}
	return rows, nil
}

// powerScale takes log bands to log powers.
func (a Analysis) powerScale() float64 {
	if a.Magnitude {
		return 2
	}
	return 1
}

// bandShares returns each band's share of the bandwidth.
func (a Analysis) bandShares() []float64 {
	edges := a.edges()
	shares := make([]float64, a.Bands)
	for b := range shares {
		shares[b] = (edges[b+2] - edges[b]) / float64(a.SampleRate)
	}
	return shares
}

// ApplyGains adds log power gains, Bands to a frame, to an [Analyzer]'s rows. It is for rows whose
// spectra are gone: the energy moves by what the bands lose together.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func (a Analysis) ApplyGains(rows, logGains []float32) {
	white := a.WhiteResponse()
	shares := a.bandShares()
	for ; len(rows) > a.Bands && len(logGains) >= a.Bands; rows, logGains = rows[frames.RowWidth(a.Bands):], logGains[a.Bands:] {
		before, after := 1e-30, 1e-30
		for b, gain := range logGains[:a.Bands] {
			power := shares[b] * math.Exp(a.powerScale()*float64(rows[b]-white[b]))
			before = before + power
			after = after + power*math.Exp(float64(gain))
			rows[b] += gain / float32(a.powerScale())
		}
		rows[a.Bands] += float32(math.Log(after / before))
	}
}
