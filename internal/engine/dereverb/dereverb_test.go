package dereverb

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// The filter must make the weighted error orthogonal to every lag, but for the loading.
func TestFilterSolvesTheNormalEquationsInFloat64(t *testing.T) {
	const n = 500
	rng := rand.New(rand.NewPCG(1, 1))
	x := series{mix.White(rng, lastLag+n), mix.White(rng, lastLag+n)}
	at := func(i int) complex128 { return complex(float64(x.re[i]), float64(x.im[i])) }
	for i := 9; i < len(x.re); i++ {
		v := at(i) + (0.3+0.5i)*at(i-9)
		x.re[i], x.im[i] = float32(real(v)), float32(imag(v))
	}
	weights := make([]float32, n)
	for i := range weights {
		weights[i] = 0.5 + rng.Float32()
	}
	var s workspace
	var c correlations
	s.correlate(&c, x, weights)
	g := s.solve(&c)
	echo := series{make([]float32, n), make([]float32, n)}
	g.predict(echo, x)
	for lag := firstLag; lag <= lastLag; lag++ {
		var sum complex128
		for i, w := range weights {
			miss := at(lastLag+i) - complex(float64(echo.re[i]), float64(echo.im[i]))
			sum += complex(float64(w), 0) * miss * cmplx.Conj(at(lastLag+i-lag))
		}
		if cmplx.Abs(sum) > 1e-3*n {
			t.Errorf("lag %d still explains %v", lag, sum)
		}
	}
	if cmplx.Abs(g[9-firstLag]-(0.3+0.5i)) > 0.12 {
		t.Errorf("the planted echo comes out as %v", g[9-firstLag])
	}
}

func inRoom(t *testing.T, dry []float32) []float32 {
	response := mix.White(rand.New(rand.NewPCG(2, 2)), 6000)
	for i := range response {
		response[i] *= 0.05 * float32(math.Exp(-float64(i)/1000))
	}
	clear(response[:600])
	response[0] = 1
	wet := slices.Clone(dry)
	kit.Check(t, mix.Convolve(t.Context(), wet, response))
	return wet
}

func TestARoomIsFoundAndTakenOut(t *testing.T) {
	dry := kit.Audio(t, "clean.wav")
	f := New(16000, false, 1)
	kit.Close(t, "dry", kit.Must(f.Append(t.Context(), nil, dry, true)), dry, 0)
	wet := inRoom(t, dry)
	f.Reset()
	if gain := kit.SISDR(dry, kit.Must(f.Append(t.Context(), nil, wet, true))) - kit.SISDR(dry, wet); gain < 1.2 || !f.Worked() {
		t.Errorf("the room falls by %.1f dB", gain)
	}
}

func TestPiecesAndWorkersChangeNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes two blocks")
	}
	wet := inRoom(t, slices.Repeat(kit.Audio(t, "clean.wav"), 5))
	want := kit.Must(New(16000, true, 1).Append(t.Context(), nil, wet, true))
	f := New(16000, true, 3)
	var got []float32
	for piece := range slices.Chunk(wet, 7001) {
		got = kit.Must(f.Append(t.Context(), got, piece, false))
	}
	kit.Close(t, "samples", kit.Must(f.Append(t.Context(), got, nil, true)), want, 0)
}
