package vec

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mjibson/go-dsp/fft"
	"gonum.org/v1/gonum/mat"
)

func eachSet(t *testing.T, test func(t *testing.T, rng *rand.Rand)) {
	defer func(old kernels) { active = old }(active)
	for _, active = range available {
		t.Run(active.name, func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

func random(rng *rand.Rand, n int) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(rng.NormFloat64())
	}
	return x
}

func near(t *testing.T, what string, got float32, want, tolerance float64) {
	t.Helper()
	if got != float32(want) && !(math.Abs(float64(got)-want) <= tolerance) {
		t.Fatalf("%s: got %g, want %g", what, got, want)
	}
}

func TestMapsMatchFloat64(t *testing.T) {
	maps := map[string]struct {
		run  func(dst, a, b []float32)
		want func(dst, a, b float64) float64
	}{
		"add":    {func(d, a, b []float32) { AddScaled(d, a, 0.5, b) }, func(_, a, b float64) float64 { return a + b/2 }},
		"mul":    {Mul, func(_, a, b float64) float64 { return a * b }},
		"div":    {Div, func(_, a, b float64) float64 { return a / b }},
		"mulAdd": {MulAdd, func(d, a, b float64) float64 { return d + a*b }},
		"affine": {func(d, a, _ []float32) { Affine(d, a, 0.25, 3) }, func(_, a, _ float64) float64 { return a/4 + 3 }},
		"clamp":  {func(d, a, _ []float32) { Clamp(d, a, -1, 2) }, func(_, a, _ float64) float64 { return min(max(a, -1), 2) }},
		"gate":   {func(d, a, b []float32) { Gate(d, a, b, 0) }, func(_, a, b float64) float64 { return a * max(0, math.Copysign(1, b)) }},
		"sqrt":   {func(d, a, _ []float32) { Floor(d, a, 0); Sqrt(d, d) }, func(_, a, _ float64) float64 { return math.Sqrt(max(a, 0)) }},
		"exp":    {func(d, a, _ []float32) { Exp(d, a) }, func(_, a, _ float64) float64 { return math.Exp(min(max(a, -87), 88)) }},
		"tanh":   {func(d, a, _ []float32) { Tanh(d, a) }, func(_, a, _ float64) float64 { return math.Tanh(a) }},
		"log":    {func(d, a, _ []float32) { Log(d, a) }, func(_, a, _ float64) float64 { return math.Log(max(a, 0x1p-126)) }},
	}
	extremes := []float32{0, 1, 1e-42, 1e-30, -1e30, math.MaxFloat32, 88, -87, 200, -200, 40}
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for name, m := range maps {
			for n := range 150 { // past two unrolled turns of the widest kernels
				a, b, dst := random(rng, n+1), random(rng, n), random(rng, n+1)
				for range n / 3 {
					a[rng.IntN(n)] = extremes[rng.IntN(len(extremes))]
				}
				old := Convert[float64](dst)
				m.run(dst[:n], a, b)
				for i := range n {
					want := m.want(old[i], float64(a[i]), float64(b[i]))
					tolerance := 1e-6 * (1 + math.Abs(want))
					if name == "exp" {
						tolerance = 1e-6 * want
					}
					if name == "tanh" {
						tolerance = 1e-4
					}
					near(t, name, dst[i], want, tolerance)
				}
				near(t, name+" past the end", dst[n], old[n], 0)
			}
		}
		x := []float32{float32(math.NaN())}
		Clamp(x, x, -1, 1)
		near(t, "clamped NaN", x[0], -1, 0)
	})
}

func TestARecurrenceMatchesFloat64(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		const n = 3 * Lanes
		h, last, c, d := make([]float32, n+1), random(rng, n), random(rng, n), random(rng, n)
		c[0], c[1], d[2], d[3] = 200, -200, 200, -200
		candidates, gates := Convert[float64](c), Convert[float64](d)
		Recur(h[:n], last, c, d)
		for i, old := range Convert[float64](last) {
			candidate, divisor := math.Tanh(candidates[i]), 1+math.Exp(min(gates[i], 88))
			near(t, "candidate", c[i], candidate, 1e-4)
			near(t, "divisor", d[i], divisor, 1e-6*divisor)
			near(t, "state", h[i], old+(candidate-old)/divisor, 1e-4)
		}
		near(t, "past the end", h[n], 0, 0)
	})
}

func TestReductionsMatchFloat64(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 100 {
			a, b := random(rng, n), random(rng, n)
			dot, sum, top := 0.0, 0.0, math.Inf(-1)
			for i, v := range Convert[float64](a) {
				dot, sum, top = dot+v*float64(b[i]), sum+v, max(top, v)
			}
			near(t, "dot", Dot(a, b), dot, 1e-4)
			near(t, "squares", Squares(a), float64(Dot(a, a)), 1e-4)
			near(t, "sum", Sum(a), sum, 1e-4)
			near(t, "max", Max(a), top, 0)
		}
		if !Finite([]float32{math.MaxFloat32, math.MaxFloat32}) || Finite([]float32{1, float32(math.Inf(1))}) {
			t.Error("Finite is wrong at the edge of the range")
		}
	})
}

func TestProductAndTransposeMatchGonum(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for range 100 {
			m, k, n := 1+rng.IntN(21), 1+rng.IntN(40), Lanes*(1+rng.IntN(8))
			a, b, c, flipped := random(rng, m*k), random(rng, k*n), random(rng, m*(n+1)), make([]float32, m*k)
			var want mat.Dense
			want.Mul(mat.NewDense(m, k, Convert[float64](a)), mat.NewDense(k, n, Convert[float64](b)))
			Transpose(flipped, m, a, k, m, k)
			Product(c, n+1, Rows(a, k), b, n, m, k, n)
			AddProduct(c, n+1, Columns(flipped, m), b, n, m, k, n)
			for i := range m * n {
				near(t, "product", c[i/n*(n+1)+i%n], 2*want.At(i/n, i%n), 1e-4)
			}
		}
	})
}

func TestSweepMatchesCholesky(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 2, 7, 25} {
			a, logDet := make([]float32, Triangle(n+1)*Lanes), make([]float32, Lanes)
			ones := make([]float32, len(a))
			Fill(ones, 0.5)
			want := make([]*mat.SymDense, Lanes)
			for l := range want {
				want[l] = mat.NewSymDense(n, nil)
			}
			for range 3*n + 4 {
				u := random(rng, n*Lanes)
				AddOuter(a, u, u)
				AddScaledOuter(a, ones, u, u)
				for l, w := range want {
					w.SymRankOne(w, 1.5, mat.NewDense(n, Lanes, Convert[float64](u)).ColView(l))
				}
			}
			mean := random(rng, n*Lanes)
			copy(a[Triangle(n)*Lanes:], mean)
			Sweep(a, n, 1e-9, logDet, make([]float32, (2*n+2)*Lanes))
			for l, w := range want {
				var factor mat.Cholesky
				var inverse mat.SymDense
				if !factor.Factorize(w) || factor.InverseTo(&inverse) != nil {
					t.Fatal("singular test matrix")
				}
				near(t, "log determinant", logDet[l], factor.LogDet(), 1e-3)
				mu := mat.NewDense(n, Lanes, Convert[float64](mean)).ColView(l)
				near(t, "corner", At(a, Packed(n, n))[l], -mat.Inner(mu, &inverse, mu), 1e-4)
				for i := range n * n {
					near(t, "inverse", At(a, Packed(i/n, i%n))[l], -inverse.At(i/n, i%n), 1e-4)
				}
			}
		}
	})
}

func TestFFTMatchesGoDSP(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{4, 8, 64, 512} {
			f, x := NewFFT(n), random(rng, n*Lanes)
			frames := mat.NewDense(n, Lanes, Convert[float64](x))
			re, im := New((n/2+1)*Lanes), New((n/2+1)*Lanes)
			f.Forward(re, im, x)
			for l := range Lanes {
				for k, want := range fft.FFTReal(mat.Col(nil, l, frames))[:n/2+1] {
					near(t, "real part", At(re, k)[l], real(want), 1e-4)
					near(t, "imaginary part", At(im, k)[l], imag(want), 1e-4)
				}
			}
			f.Inverse(x, re, im, New(n*Lanes))
			for i, v := range x {
				near(t, "round trip", v, frames.At(i/Lanes, i%Lanes), 1e-5)
			}
		}
	})
}

// BenchmarkKernels times each set on the engine's shapes.
func BenchmarkKernels(b *testing.B) {
	defer func(old kernels) { active = old }(active)
	x, y, z, f := New(1<<18), New(1<<18), New(1<<18), NewFFT(512)
	for _, active = range available {
		for _, c := range []struct {
			name  string
			flops float64
			run   func()
		}{
			{"score", 2 * 16 * 435 * 256, func() {
				for panel := range 8 {
					Product(z[32*panel:], 256, Columns(x, Lanes), y[panel*435*32:], 32, 16, 435, 32)
				}
			}},
			{"outer", 0, func() { AddOuter(z, x[:29*Lanes], y) }},
			{"exp", 0, func() { Exp(z[:1024], x) }},
			{"log", 0, func() { Log(z[:1024], x) }},
			{"fft16x512", 0, func() { f.Forward(y, y[8192:], x) }},
		} {
			b.Run(active.name+"/"+c.name, func(b *testing.B) {
				for b.Loop() {
					c.run()
				}
				if c.flops > 0 {
					b.ReportMetric(c.flops*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
				}
			})
		}
	}
}

func TestBandedEqualsTheWholeProduct(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		const rows, cols = 29, 70
		matrix, x := make([]float32, rows*cols), random(rng, cols*Lanes)
		for i := 8; i < rows; i++ { // the first tile is empty
			copy(matrix[i*cols+2*i:], random(rng, 1+rng.IntN(9)))
		}
		got, want := random(rng, rows*Lanes), New(rows*Lanes)
		NewBanded(matrix, cols).Apply(got, x)
		Product(want, Lanes, Rows(matrix, cols), x, Lanes, rows, cols, Lanes)
		for i := range got {
			near(t, "banded", got[i], float64(want[i]), 0)
		}
	})
}
