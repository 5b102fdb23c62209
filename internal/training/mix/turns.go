package mix

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

// AddTurns adds noise to x, snr dB below it, in which the recordings take equal turns at equal
// power. A nil recording is white noise. The noise is never held whole: it is drawn once to measure
// each turn, once to measure all, and once to be added.
func AddTurns(ctx context.Context, source *rand.PCG, x []float32, recordings [][]float32, snr float64) error {
	start := *source
	gains := slices.Repeat([]float32{1}, len(recordings))
	draw := func(take func(turn, at int, noise []float32)) error {
		*source = start
		rng := rand.New(source)
		for turn, recording := range recordings {
			from := turn * len(x) / len(recordings)
			to := (turn + 1) * len(x) / len(recordings)
			err := drawTurn(ctx, rng, recording, to-from, func(at int, noise []float32) {
				vec.Affine(noise, noise, gains[turn], 0)
				take(turn, from+at, noise)
			})
			if err != nil {
				return err
			}
		}
		return nil
	}
	turns := make([]meter, len(recordings))
	if err := draw(func(turn, _ int, noise []float32) { turns[turn].add(noise) }); err != nil {
		return err
	}
	for turn, m := range turns {
		if m.power() == 0 && m.count > 1 {
			return errors.New("the noise is digital silence, so no SNR can be reached")
		}
		gains[turn] = float32(1 / math.Sqrt(max(m.power(), 1e-12)))
	}
	var all meter
	if err := draw(func(_, _ int, noise []float32) { all.add(noise) }); err != nil || all.power() == 0 {
		return err
	}
	gain := float32(math.Sqrt(Power(x)/all.power()) * math.Pow(10, -snr/20))
	return draw(func(_, at int, noise []float32) { vec.AddScaled(x[at:][:len(noise)], x[at:], gain, noise) })
}

// drawTurn hands take n samples of white noise or of a recording, in pieces. White noise is drawn
// in either case, since a seed's output is promised to stay.
func drawTurn(ctx context.Context, rng *rand.Rand, recording []float32, n int, take func(at int, noise []float32)) error {
	noise := make([]float32, piece)
	for at := 0; at < n; at += piece {
		if err := ctx.Err(); err != nil {
			return err
		}
		part := noise[:min(piece, n-at)]
		for i := range part {
			part[i] = float32(rng.NormFloat64())
		}
		if recording == nil {
			take(at, part)
		}
	}
	if recording == nil {
		return nil
	}
	for at, from := 0, rng.IntN(len(recording)); at < n; {
		count := copy(noise[:min(piece, n-at)], recording[from:])
		take(at, noise[:count])
		at += count
		from = (from + count) % len(recording)
	}
	return nil
}
