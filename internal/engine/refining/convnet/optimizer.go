package convnet

import (
	"context"
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// optimizer moves one network's parameters. The blocks' weights follow their orthogonalised momentum
// (Jordan et al., "Muon: an optimizer for hidden layers in neural networks"), and the others Adam.
type optimizer struct {
	*trainee
	mean, square []float32 // running means of the gradient, and of its square
	step         []float32
}

const (
	meanMemory, squareMemory = 0.9, 0.99
	weightDecay              = 0.05
	// orthogonalSize is the root mean square of an orthogonalised step: about that of Adam's, so that one rate serves both.
	orthogonalSize = 0.2
)

func newOptimizer(n *Net) *optimizer {
	size := len(n.params)
	return &optimizer{trainee: &trainee{Net: n}, mean: vec.New(size), square: vec.New(size), step: vec.New(size)}
}

// update takes step number count, from 1. It overwrites the gradient.
func (o *optimizer) update(ctx context.Context, gradient []float32, rate float64, count, workers int) error {
	// Every batch's gradient counts the same, so that one wild example cannot upset the weights.
	vec.Affine(gradient, gradient, unitScale(gradient), 0)
	vec.Affine(o.mean, o.mean, meanMemory, 1e-20) // the constants keep idle weights' sums from going subnormal
	vec.AddScaled(o.mean, o.mean, 1-meanMemory, gradient)
	vec.Mul(o.step, gradient, gradient)
	vec.Affine(o.square, o.square, squareMemory, 1e-12)
	vec.AddScaled(o.square, o.square, 1-squareMemory, o.step)
	vec.Sqrt(o.step, o.square)
	vec.Div(o.step, o.mean, o.step)
	unbias := math.Sqrt(1-math.Pow(squareMemory, float64(count))) / (1 - math.Pow(meanMemory, float64(count)))
	vec.Affine(o.step, o.step, float32(unbias), 0)
	hidden := slices.Concat(o.widen, o.merge)
	err := parallel.For(ctx, len(hidden), workers, func(_, i int) error {
		l := hidden[i]
		step := l.weights(o.step)
		vec.AddScaled(step, l.weights(o.mean), (1-meanMemory)/meanMemory, l.weights(gradient)) // Nesterov's look ahead
		orthogonalize(frames.Of(step, l.out))
		vec.Affine(step, step, orthogonalSize*unitScale(step), 0)
		return nil
	})
	if err != nil {
		return err
	}
	vec.Affine(o.params, o.params, float32(1-rate*weightDecay), 0)
	vec.AddScaled(o.params, o.params, float32(-rate), o.step)
	return nil
}

// unitScale returns the factor that gives values a root mean square of one.
func unitScale(x []float32) float32 {
	return float32(math.Sqrt(float64(len(x)) / (float64(vec.Dot(x, x)) + 1e-12)))
}

// orthogonalize brings a matrix's singular values near one, by the Newton–Schulz iteration
// X ← X·(a·I + b·XᵀX + c·(XᵀX)²).
func orthogonalize(x frames.Matrix) {
	const a, b, c, rounds = 3.4445, -4.7750, 2.0315, 4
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
