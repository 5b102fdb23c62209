package score

import (
	"errors"
	"fmt"
	"io"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

// Groups maps each utterance to a group whose errors go together, such as its speaker.
type Groups map[string]string

// ReadGroups reads lines of "utterance group", as in Kaldi's utt2spk.
func ReadGroups(name string, source io.Reader) (Groups, error) {
	rows, err := textio.Table(name, source)
	if err != nil {
		return nil, err
	}
	groups := Groups{}
	for _, row := range rows {
		words := textio.Words(row.Value)
		if len(words) != 1 {
			return nil, fmt.Errorf("%s:%d: expected an utterance and its group, as in utt2spk", name, row.Line)
		}
		groups[row.Key] = words[0]
	}
	return groups, nil
}

// Pool takes a result of [WER], and gives it intervals that draw whole groups, also in [Compare]
// (Liu and Peng, "Statistical testing on ASR performance via blockwise bootstrap").
func (g Groups) Pool(w Words) (Words, error) {
	var pooled []count
	places := map[string]int{}
	for i, id := range w.ids {
		group, found := g[keyIn(g, id)]
		if !found {
			return w, fmt.Errorf("%q is in no group", id)
		}
		place, seen := places[group]
		if !seen {
			place = len(pooled)
			places[group] = place
			pooled = append(pooled, count{})
		}
		pooled[place].errors += w.counts[i].errors
		pooled[place].words += w.counts[i].words
	}
	if len(pooled) < 2 {
		return w, errors.New("all utterances are in one group, which gives no interval")
	}
	w.ids = nil
	w.counts = pooled
	w.Groups = len(pooled)
	w.Low, w.High = interval(pooled)
	return w, nil
}
