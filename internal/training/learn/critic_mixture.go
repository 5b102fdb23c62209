package learn

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/vts-speech/enhance/gmm"
)

// trainCriticMixture doubles the components on every second pass of EM.
func trainCriticMixture(ctx context.Context, features [][]float32, components int) (*gmm.Mixture, error) {
	const varianceFloor, passesAtFullSize = 0.05, 5
	m := gmm.New(criticDim, false)
	floor := slices.Repeat([]float32{varianceFloor}, criticDim)
	for pass := range 2*int(math.Log2(float64(components))) + passesAtFullSize {
		m.Split(min(1<<((pass+1)/2), components))
		stats, err := accumulate(ctx, m, features)
		if err != nil {
			return nil, err
		}
		if err := m.Update(stats, floor); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func accumulate(ctx context.Context, m *gmm.Mixture, features [][]float32) (*gmm.Stats, error) {
	scorer, err := gmm.NewScorer(m)
	if err != nil {
		return nil, err
	}
	stats := gmm.NewStats(m)
	var posteriors []float32
	for _, recording := range features {
		posteriors, _ = scorer.Posteriors(posteriors, recording)
		if err := errors.Join(ctx.Err(), stats.Add(recording, posteriors, scorer.Stride())); err != nil {
			return nil, err
		}
	}
	return stats, nil
}
