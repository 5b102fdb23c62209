package gmm

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

const dim = 3

var floor = []float32{0.01, 0.01, 0.01}

// clusters has a quarter of its frames about (8, 0, 5) and the others about (0, 0, 5). The last
// dimension is constant, which only the floor saves.
func clusters(n int) (frames []float32) {
	rng := rand.New(rand.NewPCG(1, 1))
	for t := range n {
		a, b := rng.NormFloat64(), rng.NormFloat64()
		frames = append(frames, float32(a)+8*float32(1-min(t%4, 1)), float32(a+b), 5)
	}
	return frames
}

func step(t testing.TB, m *Mixture, frames []float32) float64 {
	scorer, stats := kit.Must(NewScorer(m)), NewStats(m)
	posteriors, logLikelihood := scorer.Posteriors(nil, frames)
	kit.Check(t, stats.Add(frames, posteriors, scorer.Stride()))
	kit.Check(t, m.Update(stats, floor))
	return logLikelihood / float64(len(frames)/dim)
}

func TestLikelihoodNeverFalls(t *testing.T) {
	frames := clusters(4000)
	for _, full := range []bool{false, true} {
		m := New(dim, full)
		for _, size := range []int{1, 2, 19} {
			m.Split(size)
			last := math.Inf(-1)
			for range 25 {
				now := step(t, m, frames)
				if now < last-1e-4 {
					t.Fatalf("full %v, %d components: %g after %g", full, size, now, last)
				}
				last = now
			}
			if k := slices.Index(m.Weights, slices.Min(m.Weights)); size == 2 && full {
				kit.Close(t, "planted", slices.Concat(m.Weights[k:k+1], m.Mean(k), m.Covariance(k)), []float64{0.25, 8, 0, 5, 1, 1, 2, 0, 0, 0.01}, 0.15)
			}
		}
		scorer := kit.Must(NewScorer(m))
		scores := scorer.Score(nil, frames[:37*dim])
		for k := range m.Len() {
			var covariance mat.Symmetric = mat.NewDiagDense(dim, vec.Convert[float64](m.Covariance(k)[:dim]))
			if full {
				covariance = gauss.Unpack(m.Covariance(k), dim)
			}
			normal, _ := distmv.NewNormal(vec.Convert[float64](m.Mean(k)), covariance, nil)
			for i := range 37 {
				want := math.Log(float64(m.Weights[k])) + normal.LogProb(vec.Convert[float64](frames[i*dim:][:dim]))
				kit.Close(t, "score", scores[i*scorer.Stride()+k:][:1], []float64{want}, 1e-3*(1-min(want, 0)))
			}
		}
	}
}

func TestStatsMergeExactly(t *testing.T) {
	m := New(dim, true)
	whole, parts := NewStats(m), []*Stats{NewStats(m), NewStats(m)}
	for i, frames := range slices.Collect(slices.Chunk(clusters(1000), 100*dim)) {
		ones := slices.Repeat([]float32{1}, 100)
		kit.Check(t, whole.Add(frames, ones, 1))
		kit.Check(t, parts[i%2].Add(frames, ones, 1))
	}
	merged := NewStats(m)
	kit.Check(t, merged.UnmarshalBinary(kit.Must(parts[1].MarshalBinary())))
	kit.Check(t, merged.Merge(parts[0]))
	if !slices.Equal(merged.sums, whole.sums) || merged.Count(0) != 1000 {
		t.Error("the merged sums differ")
	}
	if whole.Merge(NewStats(New(2, true))) == nil || whole.Add([]float32{float32(math.NaN()), 0, 0}, []float32{1}, 1) == nil {
		t.Error("bad statistics are accepted")
	}
}

func modelFile() []byte {
	a := kit.Must(frontend.Preset("sphinx")).Analysis
	a.Bands = dim
	return kit.Must((&Model{Analysis: a, Mixture: New(dim, true), Spectrum: floor, Transitions: []float32{1}, Credit: "ours"}).MarshalBinary())
}

func TestModelFile(t *testing.T) {
	data := modelFile()
	m := kit.Must(Read(bytes.NewReader(data)))
	if !bytes.Equal(kit.Must(m.MarshalBinary()), data) {
		t.Error("the model changes in a round trip")
	}
	if err := m.Check(kit.Must(frontend.Preset("sphinx")).Analysis); err == nil || !strings.Contains(err.Error(), "Bands is 3, not 25") {
		t.Errorf("a mismatch gives %v", err)
	}
	for i := range data {
		damaged := slices.Clone(data)
		damaged[i] ^= 1
		if new(Model).UnmarshalBinary(damaged) == nil || new(Model).UnmarshalBinary(data[:i]) == nil {
			t.Fatalf("damage at byte %d goes unseen", i)
		}
	}
	if _, err := Read(bytes.NewReader(bytes.Replace(data, []byte("model 1"), []byte("model 2"), 1))); err == nil || !strings.Contains(err.Error(), "version") {
		t.Errorf("a later version gives %v", err)
	}
}

// FuzzModel repairs the checksum, so that the fuzzer gets past it.
func FuzzModel(f *testing.F) {
	data := modelFile()
	f.Add(data[:len(data)-4])
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := Read(bytes.NewReader(binary.LittleEndian.AppendUint32(slices.Clone(data), crc32.ChecksumIEEE(data)))); err == nil {
			_, err = NewScorer(m.Mixture)
			kit.Check(t, err)
		}
	})
}
