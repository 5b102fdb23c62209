//go:build !purego

package vec

import "testing"

// BenchmarkPeak measures the rate of fused multiply-adds that the scoring kernel is held against.
func BenchmarkPeak(b *testing.B) {
	const rounds = 10000
	for i, set := range available[1:] {
		b.Run(set.name, func(b *testing.B) {
			for b.Loop() {
				[]func(int){spinAVX2, spinAVX512}[i](rounds)
			}
			b.ReportMetric(float64(2*12*8<<i*rounds*b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
		})
	}
}
