package gmm_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/vts-speech/enhance/gmm"
)

func Example() {
	frames, mixture := []float32{-1, 0, 1, 9, 10, 11}, gmm.New(1, true)
	for pass := range 20 {
		mixture.Split(min(pass+1, 2))
		scorer, err := gmm.NewScorer(mixture)
		if err != nil {
			log.Fatal(err)
		}
		posteriors, _ := scorer.Posteriors(nil, frames)
		stats := gmm.NewStats(mixture)
		if err := errors.Join(stats.Add(frames, posteriors, scorer.Stride()), mixture.Update(stats, []float32{0.01})); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("%.1f %.2f\n", mixture.Means, mixture.Covariances)
	// Output: [10.0 0.0] [0.67 0.67]
}
