package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestQuantizeRoundsAndSaturates(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		x := append(random(rng, 42), 1e30, -1e30, 33, -33, 0.5/1024, float32(math.NaN()))
		for _, low := range []float64{0, math.MinInt16} {
			got := make([]int16, len(x))
			Quantize(got, x, 1024, float32(low))
			for i, v := range x[:len(x)-1] {
				near(t, "integer", float32(got[i]), math.RoundToEven(min(max(1024*float64(v), low), math.MaxInt16)), 0)
			}
			near(t, "NaN", float32(got[len(x)-1]), low, 0)
		}
	})
}

func TestDenseMatchesFloat64(t *testing.T) {
	const unit = 1024
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for range 60 {
			rows, in, out := 1+rng.IntN(21), 2+2*rng.IntN(40), Lanes*(1+rng.IntN(4))
			weights, bias := random(rng, in*out), random(rng, out)
			x := make([]int16, rows*in)
			for i := range x {
				x[i] = int16(unit * rng.NormFloat64())
			}
			for i := range in { // the worst that the first column can meet
				x[i] = int16(math.Copysign(math.MaxInt16, float64(weights[i*out])))
			}
			d, got := NewDense(weights, in, out, unit), make([]float32, rows*out)
			d.Set(got, x, bias)
			d.Add(got, x)
			for i := range got {
				var sum, size float64
				for k, v := range x[i/out*in:][:in] {
					sum += float64(v) / unit * float64(weights[k*out+i%out])
					size += math.Abs(float64(v) / unit)
				}
				near(t, "product", got[i], float64(bias[i%out])+2*sum, 1e-5+1e-3*size)
			}
			last := make([]float32, out)
			d.Set(last, x[(rows-1)*in:], bias)
			d.Add(last, x[(rows-1)*in:])
			if !slices.Equal(last, got[(rows-1)*out:]) {
				t.Fatal("a row by itself comes out otherwise")
			}
		}
	})
}

func BenchmarkDense(b *testing.B) {
	const rows, size = 32, 64
	defer func(old kernels) { active = old }(active)
	d := NewDense(random(rand.New(rand.NewPCG(1, 1)), size*size), size, size, 1)
	x, dst := make([]int16, rows*size), New(rows*size)
	for _, active = range available {
		b.Run(active.name, func(b *testing.B) {
			for b.Loop() {
				d.Add(dst, x)
			}
			b.ReportMetric(2*rows*size*size*float64(b.N)/b.Elapsed().Seconds()/1e9, "GOP/s")
		})
	}
}
