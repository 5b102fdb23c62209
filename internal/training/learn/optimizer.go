package learn

import (
	"context"
	"math"

	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// optimizer moves a network's parameters. Hidden matrices follow their orthogonalised momentum
// (Jordan et al., "Muon: an optimizer for hidden layers in neural networks"), and the others Adam.
type optimizer struct {
	net          *layers.Net
	mean, square []float32 // running means of the gradient, and of its square
}

const (
	hiddenMemory, meanMemory, squareMemory = 0.95, 0.9, 0.99
	// orthogonalSize is the root mean square of an orthogonalised step: about that of Adam's, so that one rate serves both.
	orthogonalSize = 0.2
)

func newOptimizer(n *layers.Net) *optimizer {
	return &optimizer{net: n, mean: vec.New(n.Size()), square: vec.New(n.Size())}
}

// update takes step number count, from 1. It overwrites the gradient.
func (o *optimizer) update(ctx context.Context, gradient []float32, rate, decay float64, count, workers int) error {
	// Every batch's gradient counts the same, so that one wild scene cannot upset the weights.
	vec.Affine(gradient, gradient, unitScale(gradient), 0)
	return parallel.For(ctx, len(o.net.Parts), workers, func(_, i int) error {
		part := o.net.Parts[i]
		step, values := part.In(gradient), part.In(o.net.Values)
		if part.Hidden {
			orthogonalStep(frames.Of(step, part.Columns), part.In(o.mean))
		} else {
			adamStep(step, part.In(o.mean), part.In(o.square), count)
		}
		if part.Rows > 1 { // biases do not decay
			vec.Affine(values, values, float32(1-rate*decay), 0)
		}
		vec.AddScaled(values, values, float32(-rate), step)
		return nil
	})
}

// follow moves a running mean. The constant keeps those of idle weights from going subnormal.
func follow(mean, x []float32, memory float32) {
	vec.Affine(mean, mean, memory, 1e-16)
	vec.AddScaled(mean, mean, 1-memory, x)
}

// adamStep turns a gradient into its step.
func adamStep(x, mean, square []float32, count int) {
	follow(mean, x, meanMemory)
	vec.Mul(x, x, x)
	follow(square, x, squareMemory)
	vec.Sqrt(x, square)
	vec.Div(x, mean, x)
	unbias := math.Sqrt(1-math.Pow(squareMemory, float64(count))) / (1 - math.Pow(meanMemory, float64(count)))
	vec.Affine(x, x, float32(unbias), 0)
}

// orthogonalStep is like adamStep.
func orthogonalStep(x frames.Matrix, mean []float32) {
	follow(mean, x.Data, hiddenMemory)
	vec.AddScaled(x.Data, mean, (1-hiddenMemory)/hiddenMemory, x.Data) // Nesterov's look ahead
	if rows := x.Len(); rows < x.Width {                               // the iteration is cheaper on the tall form
		tall := frames.New(x.Width, rows)
		vec.Transpose(tall.Data, rows, x.Data, x.Width, rows, x.Width)
		orthogonalize(tall)
		vec.Transpose(x.Data, x.Width, tall.Data, rows, x.Width, rows)
	} else {
		orthogonalize(x)
	}
	vec.Affine(x.Data, x.Data, orthogonalSize*unitScale(x.Data), 0)
}

// unitScale returns the factor that gives values a root mean square of one.
func unitScale(x []float32) float32 {
	return float32(math.Sqrt(float64(len(x)) / (float64(vec.Dot(x, x)) + 1e-20)))
}

// orthogonalize brings a matrix's singular values near one, by the Newton–Schulz iteration
// X ← X·(a·I + b·XᵀX + c·(XᵀX)²).
func orthogonalize(x frames.Matrix) {
	const a, b, c, rounds = 3.4445, -4.7750, 2.0315, 5
	rows, n := x.Len(), x.Width
	gram, factor, before := vec.New(n*n), vec.New(n*n), vec.New(len(x.Data))
	vec.Affine(x.Data, x.Data, unitScale(x.Data)/float32(math.Sqrt(float64(len(x.Data)))), 0)
	for range rounds {
		copy(before, x.Data)
		vec.Product(gram, n, vec.Columns(before, n), before, n, n, rows, n)
		vec.Product(factor, n, vec.Rows(gram, n), gram, n, n, n, n)
		vec.Affine(factor, factor, c, 0)
		vec.AddScaled(factor, factor, b, gram)
		for i := range n {
			factor[i*n+i] += a
		}
		vec.Product(x.Data, n, vec.Rows(before, n), factor, n, rows, n, n)
	}
}
