package layers

import (
	"math"
	"math/rand/v2"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Part is a matrix within a network's parameters.
type Part struct {
	Offset, Rows, Columns int
	// Hidden says that it maps one hidden layer to another.
	Hidden bool
	start  func(rng *rand.Rand, row, column int) float64
}

// In returns the Part's own span of the parameters, or of their gradient.
func (p Part) In(all []float32) []float32 { return all[p.Offset:][:p.Rows*p.Columns] }

// weights is a network's parameters, which its layers claim as they are built.
type weights struct {
	// Values is all parameters. [Net.Prepare] must follow any change.
	Values []float32
	// Parts divides them.
	Parts   []Part
	size    int
	linears []*linear
}

func (w *weights) claim(rows, columns int, start func(rng *rand.Rand, row, column int) float64) Part {
	p := Part{Offset: w.size, Rows: rows, Columns: columns, start: start}
	w.size += vec.Pad(rows * columns)
	w.Parts = append(w.Parts, p)
	return p
}

func normal(deviation float64) func(*rand.Rand, int, int) float64 {
	return func(rng *rand.Rand, _, _ int) float64 { return deviation * rng.NormFloat64() }
}

// linear is a matrix of weights, and perhaps a bias. Its products are in 16-bit integers.
type linear struct {
	all               *weights
	matrix, bias      Part
	dense, transposed vec.Dense
}

// linear claims a matrix that starts out multiplying the size of its inputs by gain.
func (w *weights) linear(in, out int, gain float64) *linear {
	l := &linear{all: w, matrix: w.claim(in, out, normal(gain/math.Sqrt(float64(in))))}
	w.linears = append(w.linears, l)
	return l
}

func (w *weights) hidden(in, out int, gain float64) *linear {
	l := w.linear(in, out, gain)
	w.Parts[len(w.Parts)-1].Hidden = true
	return l
}

// biased gives the linear a bias, which starts at zero.
func (l *linear) biased() *linear {
	l.bias = l.all.claim(1, l.matrix.Columns, normal(0))
	return l
}

func (l *linear) prepare(learning bool) {
	values, in, out := l.matrix.In(l.all.Values), l.matrix.Rows, l.matrix.Columns
	l.dense.Set(vec.Rows(values, out), in, out)
	if learning {
		l.transposed.Set(vec.Columns(values, out), out, in)
	}
}

// apply sets y to the bias plus x·W.
func (l *linear) apply(y []float32, x *vec.Ints) { l.dense.Apply(y, x, l.bias.In(l.all.Values)) }

// add adds x·W to y.
func (l *linear) add(y []float32, x *vec.Ints) { l.dense.Add(y, x) }

// operand is rows in the forms that the gradients of a linear take.
type operand struct {
	values []float32
	ints   vec.Ints
	pairs  vec.Pairs
}

func (o *operand) set(values []float32, width int) {
	o.values = values
	o.ints.Set(values)
	o.pairs.Set(&o.ints, width)
}

// learn adds the gradient of the weights that met x, for that of their outputs.
func (l *linear) learn(gradient []float32, x *vec.Pairs, dy *operand) {
	vec.AddInner(l.matrix.In(gradient), x, &dy.pairs)
	if out := l.bias.Columns; out > 0 {
		vec.AddProduct(l.bias.In(gradient), out, vec.View{Data: one}, dy.values, out, 1, len(dy.values)/out, out)
	}
}

var one = []float32{1}

// passBack adds the gradient of the inputs to dx.
func (l *linear) passBack(dx []float32, dy *operand) { l.transposed.Add(dx, &dy.ints) }
