package score

import (
	"math/rand/v2"
	"slices"
)

// count is an utterance's or a group's errors, or the difference between two counts of them, and its words.
type count struct{ errors, words int }

// interval returns the 95% interval of the rate in percent, by bootstrap over the counts.
func interval(counts []count) (low, high float64) {
	const resamples, tail = 2000, 2000 / 40
	rng := rand.New(rand.NewPCG(0, 0))
	rates := make([]float64, resamples)
	for i := range rates {
		var sum count
		for range counts {
			c := counts[rng.IntN(len(counts))]
			sum.errors += c.errors
			sum.words += c.words
		}
		rates[i] = 100 * float64(sum.errors) / float64(max(sum.words, 1))
	}
	slices.Sort(rates)
	return rates[tail], rates[resamples-1-tail]
}

// Comparison is of two sets of hypotheses for the same utterances.
type Comparison struct {
	First  Words `json:"first"`
	Second Words `json:"second"`
	// Difference is the second's WER less the first's. Its 95% interval draws the same utterances
	// for both (Bisani and Ney, "Bootstrap estimates for confidence intervals in ASR performance evaluation").
	Difference float64 `json:"difference"`
	Low        float64 `json:"low"`
	High       float64 `json:"high"`
}

// Compare takes two results of [WER] for one reference.
func Compare(first, second Words) Comparison {
	differences := slices.Clone(second.counts)
	for i, c := range first.counts {
		differences[i].errors -= c.errors
	}
	low, high := interval(differences)
	return Comparison{first, second, second.WER - first.WER, low, high}
}
