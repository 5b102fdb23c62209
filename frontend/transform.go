package frontend

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Transform turns an [Analyzer]'s rows into features: normalisation, GenLog, DCT, lifter and deltas.
// If [Config.TwoPass] is true, the whole utterance must go through Observe before Apply.
type Transform struct {
	config Config
	matrix []float32 // Bands+1 rows of padded statics
	deltas []deltaStage

	sum       []float64
	frames    int
	maxEnergy float32
	maxBand   float32
	err       error

	mean, rows, product, statics []float32
}

// TwoPass reports whether a feature depends on the whole utterance.
func (c Config) TwoPass() bool {
	return c.Normalize || c.Energy && c.NormalizeEnergy || c.Dialect == Whisper
}

// NewTransform returns the Transform that c describes.
func NewTransform(c Config) (*Transform, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	stride := vec.Pad(c.Statics())
	basis := c.basis()
	t := &Transform{config: c, matrix: vec.New(frames.RowWidth(c.Bands) * stride), deltas: deltaStages(c),
		sum: make([]float64, frames.RowWidth(c.Bands)), mean: make([]float32, frames.RowWidth(c.Bands))}
	for i, r := range c.layout() {
		if r == energyColumn {
			t.matrix[c.Bands*stride+i] = 1
			continue
		}
		for b := range c.Bands {
			t.matrix[b*stride+i] = float32(basis.At(r, b))
		}
	}
	t.Reset()
	return t, nil
}

// Reset starts a new utterance.
func (t *Transform) Reset() {
	clear(t.sum)
	t.err = nil
	t.frames = 0
	t.maxEnergy = -math.MaxFloat32
	t.maxBand = -math.MaxFloat32
	for i := range t.deltas {
		t.deltas[i].reset()
	}
}

// Err returns the first misuse since the utterance started: values that are not whole rows of the
// front end, or Apply without Observe where both are needed. Such calls are ignored.
func (t *Transform) Err() error { return t.err }

// wholeRows reports whether values can be rows of Bands+1, and notes it if not.
func (t *Transform) wholeRows(values []float32) bool {
	width := len(t.sum)
	if len(values)%width != 0 && t.err == nil {
		t.err = fmt.Errorf("%d values are not whole rows of %d bands and an energy", len(values), t.config.Bands)
	}
	return len(values)%width == 0
}

// Observe counts rows into the utterance's statistics.
func (t *Transform) Observe(rows []float32) {
	if !t.wholeRows(rows) {
		return
	}
	for width := len(t.sum); len(rows) >= width; rows = rows[width:] {
		if t.config.Dialect == Whisper {
			t.maxBand = max(t.maxBand, slices.Max(rows[:width-1]))
		}
		t.rows = append(t.rows[:0], rows[:width]...)
		t.config.rescale(t.rows, -math.MaxFloat32)
		for b, v := range t.rows {
			t.sum[b] += float64(v)
		}
		t.frames++
		t.maxEnergy = max(t.maxEnergy, t.rows[width-1])
	}
}

// Apply appends the features of rows to dst. Deltas hold frames back until last is true.
func (t *Transform) Apply(dst, rows []float32, last bool) []float32 {
	c, width := &t.config, len(t.sum)
	if !t.wholeRows(rows) {
		return dst
	}
	if c.TwoPass() && t.frames == 0 && len(rows) > 0 {
		t.err = cmp.Or(t.err, errors.New("these features need the whole utterance to go through Observe before Apply"))
		return dst
	}
	n, statics := len(rows)/width, c.Statics()
	stride := vec.Pad(statics)
	if c.TwoPass() || c.Alpha > 0 || c.rescaled() {
		t.rows = append(t.rows[:0], rows[:n*width]...)
		rows = t.rows
		t.compress(rows)
	}
	t.product = vec.Resize(t.product, n*stride)
	t.statics = t.statics[:0]
	vec.Product(t.product, stride, vec.Rows(rows, width), t.matrix, stride, n, width, stride)
	for i := range n {
		t.statics = append(t.statics, t.product[i*stride:][:statics]...)
	}
	features := t.statics
	for i := range t.deltas {
		features = t.deltas[i].apply(features, last)
	}
	return append(dst, features...)
}

func (t *Transform) compress(rows []float32) {
	const energyScale, energyRange = 0.1, 50 * math.Ln10 / 10 // HTK's ESCALE and SILFLOOR
	c, alpha := &t.config, float32(t.config.Alpha)
	for b, sum := range t.sum {
		t.mean[b] = 0
		if c.Normalize && (b < c.Bands || c.Dialect != HTK) { // HTK's _Z leaves the energy alone
			t.mean[b] = float32(sum / float64(max(t.frames, 1)))
		}
	}
	for ; len(rows) > 0; rows = rows[frames.RowWidth(c.Bands):] {
		c.rescale(rows[:frames.RowWidth(c.Bands)], t.maxBand)
		if c.NormalizeEnergy {
			rows[c.Bands] = 1 - energyScale*min(t.maxEnergy-rows[c.Bands], energyRange)
		}
		vec.Sub(rows[:frames.RowWidth(c.Bands)], rows, t.mean)
		if bands := rows[:c.Bands]; alpha > 0 {
			vec.Affine(bands, bands, alpha, 0)
			vec.Exp(bands, bands)
			vec.Affine(bands, bands, 1/alpha, -1/alpha)
		}
	}
}
