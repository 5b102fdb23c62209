package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestQuantizeRoundsAndSaturates(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		x := append(random(rng, 42), 2e6, -2e6, 33, -33, 0.5/1024, float32(math.NaN()))
		for _, low := range []float64{0, math.MinInt16} {
			got := make([]int16, len(x))
			active.quantize(got, x, 1024, float32(low))
			for i, v := range x[:len(x)-1] {
				near(t, "integer", float32(got[i]), math.RoundToEven(min(max(1024*float64(v), low), math.MaxInt16)), 0)
			}
			near(t, "NaN", float32(got[len(x)-1]), low, 0)
		}
	})
}

func TestValuesOfAnySizeAreScaledIntoRange(t *testing.T) {
	eachSet(t, func(t *testing.T, _ *rand.Rand) {
		for _, size := range []float32{1e-42, 1e-30, 1e-19, 1, 1e19, 1e30, math.MaxFloat32} {
			x := make([]float32, Lanes)
			x[0], x[1] = size, -size
			var q Ints
			q.Set(x)
			if q.values[0] < 0 || q.values[0] > intsLength || q.values[1] != -q.values[0] {
				t.Errorf("±%g gave %d", size, q.values[:2])
			}
			var d Dense
			d.Set(Rows(slices.Concat(x, x), Lanes), 2, Lanes)
			if d.weights[0] < 0 || d.weights[0] > intsLength || d.weights[2] != -d.weights[0] {
				t.Errorf("weights of ±%g gave %d", size, d.weights[:4])
			}
		}
	})
}

func TestProductsOfIntegersMatchGonum(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for range 60 {
			rows, in, out := 1+rng.IntN(21), Lanes*(1+rng.IntN(10)), Lanes*(1+rng.IntN(4))
			x, weights, bias := random(rng, rows*in), random(rng, in*out), random(rng, out)
			a, w := mat.NewDense(rows, in, Convert[float64](x)), mat.NewDense(in, out, Convert[float64](weights))
			var want, back, inner mat.Dense
			want.Mul(a, w)
			var q, y Ints
			var d Dense
			q.Set(x)
			d.Set(Rows(weights, out), in, out)
			got := make([]float32, rows*out)
			d.Apply(got, &q, bias)
			d.Add(got, &q)
			for i, v := range got {
				near(t, "product", v, float64(bias[i%out])+2*want.At(i/out, i%out), 0.08)
			}

			Affine(got, random(rng, len(got)), 1e-6, 0) // as small as gradients are
			b := mat.NewDense(rows, out, Convert[float64](got))
			back.Mul(b, w.T())
			inner.Mul(a.T(), b)
			y.Set(got)
			d.Set(Columns(weights, out), out, in)
			d.Apply(x, &y, make([]float32, in))
			for i, v := range x {
				near(t, "transposed", v, back.At(i/in, i%in), 2e-8)
			}
			var left, right Pairs
			left.Set(&q, in)
			right.Set(&y, out)
			clear(weights)
			AddInner(weights, &left, &right)
			for i, v := range weights {
				near(t, "inner", v, inner.At(i/out, i%out), 2e-8)
			}
		}
	})
}

func TestADenseMayHaveAnyEvenNumberOfInputs(t *testing.T) {
	const rows, out = 8, 4 * Lanes
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for in := 2; in <= Lanes; in += 2 {
			x, weights := random(rng, rows*in), random(rng, in*out)
			var want mat.Dense
			want.Mul(mat.NewDense(rows, in, Convert[float64](x)), mat.NewDense(in, out, Convert[float64](weights)))
			var q Ints
			var d Dense
			q.Set(x)
			d.Set(Rows(weights, out), in, out)
			got := make([]float32, rows*out)
			d.Add(got, &q)
			for i, v := range got {
				near(t, "product", v, want.At(i/out, i%out), 0.02)
			}
		}
	})
}

func TestTheLargestSumOfIntegersDoesNotOverflow(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for _, sign := range []float32{1, -1} {
			weights, x := random(rng, 64*Lanes), make([]float32, 8*64)
			for i := range 64 { // all of x lies along the longest column
				weights[i*Lanes] *= 3
				x[i] = sign * weights[i*Lanes]
			}
			var q Ints
			var d Dense
			q.Set(x)
			d.Set(Rows(weights, Lanes), 64, Lanes)
			got := make([]float32, 8*Lanes)
			d.Add(got, &q)
			near(t, "sum", got[0], float64(sign*Dot(x, x)), 0.1)
			near(t, "the next row", got[Lanes], 0, 0)
		}
	})
}

func BenchmarkDense(b *testing.B) {
	const rows, size = 32, 64
	defer func(old kernels) { active = old }(active)
	rng := rand.New(rand.NewPCG(1, 1))
	var d Dense
	var x Ints
	d.Set(Rows(random(rng, size*size), size), size, size)
	x.Set(random(rng, rows*size))
	dst := New(rows * size)
	for _, active = range available {
		b.Run(active.name, func(b *testing.B) {
			for b.Loop() {
				d.Add(dst, &x)
			}
			b.ReportMetric(2*rows*size*size*float64(b.N)/b.Elapsed().Seconds()/1e9, "GOP/s")
		})
	}
}
