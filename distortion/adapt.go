package distortion

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Adaptation is a way to bend the static, delta and acceleration Gaussians of a recognizer. They
// come from two papers by Bu et al.: "Second order vector Taylor series based robust speech
// recognition" (sVTS) and "A novel dynamic parameters calculation approach for model compensation" (CT).
type Adaptation int

// The adaptations.
const (
	NoAdaptation Adaptation = iota
	FVTS                    // first order throughout
	VTSStatic               // VTS*: second-order statics, first-order dynamics
	VTSMean                 // VTS#: second-order means, first-order covariances
	SVTS                    // second order throughout (sVTS eqs 12–26)
	SIMP                    // second-order statics, dynamics from the exact mismatch function (CT eqs 22, 26, 39, 40)
	MIX                     // SIMP's means with SVTS's covariances
	// Auto is the best that was found, and no paper's: SIMP on magnitudes. Package ivn also re-estimates
	// its noise and channel against the HMMs.
	Auto
)

var adaptationNames = [...]string{"none", "fvts", "vts-static", "vts-mean", "svts", "simp", "mix", "auto"}

// autoExponent makes up for the phase between speech and noise, which a sum of powers leaves out.
const autoExponent = 1

// ParseAdaptation returns the adaptation with a name.
func ParseAdaptation(name string) (Adaptation, error) {
	for a, known := range adaptationNames {
		if name == known {
			return Adaptation(a), nil
		}
	}
	return 0, fmt.Errorf("unknown adaptation %q: choose from %s", name, strings.Join(adaptationNames[:], ", "))
}

// CepstralNoise is a diagonal Gaussian of noise over statics, deltas and accelerations.
type CepstralNoise struct{ Mean, Variance []float32 }

// Adapt returns a copy of diagonal Gaussians over statics, deltas and accelerations, bent by a noise
// after channel is added to their static means. basis takes log band powers to the statics, and
// inverse is its pseudo-inverse. spread is as in [Expansion], and applies to the static covariance.
func Adapt(clean *gmm.Mixture, a Adaptation, spread float64, basis, inverse mat.Matrix, noise CepstralNoise, channel []float32) (*gmm.Mixture, error) {
	return a.Apply(clean, Expansion{Spread: spread}, basis, inverse, noise, channel)
}

// Expansion returns the adaptation's own, with the Spread of x and its Exponent, if that is set.
func (a Adaptation) Expansion(x Expansion) Expansion {
	own := Expansion{Order: 2, MeanOnly: a == VTSMean, Spread: x.Spread, Exponent: cmp.Or(x.Exponent, 2)}
	switch a {
	case FVTS:
		own.Order = 1
	case Auto:
		own.Exponent = cmp.Or(x.Exponent, autoExponent)
	}
	return own
}

// Apply is [Adapt] with the Spread and the Exponent of x.
func (a Adaptation) Apply(clean *gmm.Mixture, x Expansion, basis, inverse mat.Matrix, noise CepstralNoise, channel []float32) (*gmm.Mixture, error) {
	x = a.Expansion(x)
	if a == Auto {
		a = SIMP
	}
	if err := errors.Join(clean.Validate(), x.validate()); err != nil {
		return nil, err
	}
	if basis == nil || inverse == nil {
		return nil, errors.New("adaptation needs a basis and its inverse")
	}
	cepstra, bands := basis.Dims()
	rows, cols := inverse.Dims()
	if clean.Full || clean.Dim != 3*cepstra || len(noise.Mean) != clean.Dim || len(noise.Variance) != clean.Dim ||
		len(channel) != cepstra || rows != bands || cols != cepstra || a < NoAdaptation || a > MIX {
		return nil, errors.New("adaptation needs diagonal Gaussians and a noise over the basis's statics, deltas and accelerations")
	}
	adapted := clean.Clone()
	for k := range adapted.Len() {
		vec.Add(adapted.Mean(k)[:cepstra], adapted.Mean(k), channel)
	}
	if a == NoAdaptation {
		return adapted, nil
	}
	toBands := newDiagonalMap(inverse, false)
	toCepstra := newDiagonalMap(basis, true)
	d := newDynamics(a, x, bands)
	batch := gaussians{vec.New(clean.Dim * lanes), vec.New(clean.Dim * lanes)}
	part := func(i int) gaussians {
		return gaussians{batch.mean[i*cepstra*lanes:], batch.covariance[i*cepstra*lanes:]}
	}
	vec.Broadcast(batch.mean, noise.Mean)
	vec.Broadcast(batch.covariance, noise.Variance)
	for i := range d.noise {
		toBands.apply(d.noise[i], part(i))
	}
	for b := range vec.Pad(clean.Len()) / lanes {
		gauss.Gather(batch.mean, adapted.Means, clean.Dim, b)
		gauss.Gather(batch.covariance, adapted.Covariances, clean.Dim, b)
		for i := range d.speech {
			toBands.apply(d.speech[i], part(i))
		}
		d.bend()
		for i := range d.noisy {
			toCepstra.apply(part(i), d.noisy[i])
		}
		vec.Floor(batch.covariance, batch.covariance, gauss.MinVariance)
		count := min(lanes, clean.Len()-b*lanes)
		vec.Transpose(adapted.Means[b*lanes*clean.Dim:], clean.Dim, batch.mean, lanes, clean.Dim, count)
		vec.Transpose(adapted.Covariances[b*lanes*clean.Dim:], clean.Dim, batch.covariance, lanes, clean.Dim, count)
	}
	return adapted, adapted.Validate()
}

// diagonalMap takes batches of Gaussians through a matrix, between diagonal and packed covariances.
type diagonalMap struct {
	means, covariances []float32
	rows, cols         int // of means
	outputs, inputs    int // of covariances
}

func newDiagonalMap(a mat.Matrix, toDiagonal bool) diagonalMap {
	rows, cols := a.Dims()
	d := diagonalMap{means: vec.Convert[float32](mat.DenseCopyOf(a).RawMatrix().Data), rows: rows, cols: cols}
	full := gauss.Congruence(a)
	width := vec.Triangle(cols)
	if toDiagonal {
		d.outputs, d.inputs = rows, width
		for i := range rows {
			d.covariances = append(d.covariances, full[vec.Packed(i, i)*width:][:width]...)
		}
		return d
	}
	d.outputs, d.inputs = vec.Triangle(rows), cols
	for i := range d.outputs * cols {
		d.covariances = append(d.covariances, full[i/cols*width+vec.Packed(i%cols, i%cols)])
	}
	return d
}

func (d diagonalMap) apply(dst, src gaussians) {
	vec.Product(dst.mean, lanes, vec.Rows(d.means, d.cols), src.mean, lanes, d.rows, d.cols, lanes)
	vec.Product(dst.covariance, lanes, vec.Rows(d.covariances, d.inputs), src.covariance, lanes, d.outputs, d.inputs, lanes)
}
