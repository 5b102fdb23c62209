package hmm

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

// LanguageModel is a unigram, or a bigram with back-off, in natural logs.
type LanguageModel struct {
	// Warnings lists what the file held that is not used.
	Warnings []string

	unigrams map[string]unigram
	bigrams  map[string][]bigram // by their first word
}

type (
	unigram struct{ logP, backOff float64 }
	bigram  struct {
		word string
		logP float64
	}
)

const (
	sentenceStart = "<s>"
	sentenceEnd   = "</s>"
)

// maxOrder is above that of any real model.
const maxOrder = 16

// arpaParser is in order 0 within the header, and has not started before \data\.
type arpaParser struct {
	*LanguageModel
	started, ended bool
	order          int
	highest        int
	claimed, found [maxOrder + 1]int
}

// ReadARPA reads a language model. Of one of a higher order it takes the unigrams and bigrams, and
// leaves a warning. Errors give name and line.
func ReadARPA(name string, source io.Reader) (*LanguageModel, error) {
	p := &arpaParser{LanguageModel: &LanguageModel{unigrams: map[string]unigram{}, bigrams: map[string][]bigram{}}}
	last := 1
	err := textio.Lines(name, source, func(number int, line string) error {
		last = number
		return p.line(line)
	})
	switch {
	case err != nil:
		return nil, err
	case !p.started:
		return nil, fmt.Errorf(`%s:%d: not an ARPA language model: there is no \data\ line`, name, last)
	case !p.ended:
		return nil, fmt.Errorf(`%s:%d: the file ends before \end\`, name, last)
	}
	if p.highest > 2 {
		p.Warnings = []string{fmt.Sprintf("this is a %d-gram model: only its unigrams and bigrams are used", p.highest)}
	}
	return p.LanguageModel, nil
}

func (p *arpaParser) line(line string) error {
	switch {
	case !p.started || p.ended:
		p.started = p.started || line == `\data\`
	case line == `\end\`:
		p.ended = true
		return p.checkCounts()
	case line == fmt.Sprintf(`\%d-grams:`, p.order+1) && p.order < maxOrder:
		p.order++
	case p.order == 0:
		var order, count int
		if _, err := fmt.Sscanf(strings.Join(strings.Fields(line), ""), "ngram%d=%d", &order, &count); err != nil || order < 1 {
			return fmt.Errorf("expected \"ngram N=COUNT\", found %.40q", line)
		}
		if order > maxOrder {
			return fmt.Errorf("%d-grams are beyond the limit, %d", order, maxOrder)
		}
		p.claimed[order] = count
		p.highest = max(p.highest, order)
	case p.order > 2:
		p.found[p.order]++
	default:
		return p.entry(textio.Words(line))
	}
	return nil
}

func (p *arpaParser) checkCounts() error {
	for order, claimed := range p.claimed {
		if claimed != p.found[order] {
			return fmt.Errorf("the header promises %d %d-grams, and the file has %d", claimed, order, p.found[order])
		}
	}
	if p.found[1] == 0 {
		return errors.New("there are no unigrams")
	}
	return nil
}

func (p *arpaParser) entry(fields []string) error {
	if len(fields) != p.order+1 && len(fields) != p.order+2 {
		return fmt.Errorf("expected a log probability, %d word(s) and at most a back-off weight", p.order)
	}
	if fields[0] == "-inf" {
		fields[0] = "-99"
	}
	logP, err := textio.Number(fields[0])
	backOff, words := 0.0, fields[1:p.order+1]
	if err == nil && len(fields) == p.order+2 {
		backOff, err = textio.Number(fields[p.order+1])
	}
	if err != nil {
		return err
	} else if logP > 1e-3 {
		return errors.New("a log probability is above zero")
	}
	p.found[p.order]++
	if p.order == 1 {
		p.unigrams[words[0]] = unigram{logP * math.Ln10, backOff * math.Ln10}
		return nil
	}
	for _, word := range words {
		if _, ok := p.unigrams[word]; !ok {
			return fmt.Errorf("the word %.80q of a bigram has no unigram", word)
		}
	}
	p.bigrams[words[0]] = append(p.bigrams[words[0]], bigram{words[1], logP * math.Ln10})
	return nil
}
