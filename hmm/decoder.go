package hmm

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/vts-speech/enhance/gmm"
)

// Search holds the weights of a decoder, in natural logs of likelihood.
type Search struct {
	Beam        float64 // paths further than this below the best are dropped
	LMWeight    float64
	WordPenalty float64 // is taken off for every word
}

// DefaultSearch returns weights that were tuned on held-out speakers of AN4's training set.
func DefaultSearch() Search { return Search{Beam: 250, LMWeight: 10, WordPenalty: 35} }

// Decoder finds the best words in a loop over a vocabulary, with optional silence around each.
// Goroutines may share it.
type Decoder struct {
	*graph
	search Search
	// The first word is the start of the sentence, which is only a silence; the last is its end, with no nodes.
	words []loopWord
}

type loopWord struct {
	text        string
	output      string // what is printed for it
	entry, exit int
	unigram
	followers []follower
}

type follower struct {
	word int
	logP float64
}

// NewDecoder builds the loop over the words that both the lexicon and lm know. Without lm, all the
// lexicon's words are equally likely.
func NewDecoder(s *Set, lexicon *Lexicon, lm *LanguageModel, search Search) (*Decoder, error) {
	if s == nil || lexicon == nil {
		return nil, errNil
	}
	if !(search.Beam > 0 && search.LMWeight >= 0 && search.LMWeight < 1e6 && math.Abs(search.WordPenalty) < 1e6) {
		return nil, errors.New("the beam must be positive, and the weights finite")
	}
	d := &Decoder{graph: newGraph(s), search: search}
	d.words = []loopWord{{text: sentenceStart, exit: d.addSilence(d.add(null, null))}}
	if lm == nil {
		lm = &LanguageModel{unigrams: map[string]unigram{}}
		for word := range lexicon.entries {
			lm.unigrams[word] = unigram{logP: -math.Log(float64(len(lexicon.entries)))}
		}
	}
	for _, text := range lexicon.Words() {
		if _, known := lm.unigrams[text]; known && text != sentenceStart && text != sentenceEnd {
			entry := d.add(null, null)
			exit, err := d.addWord(entry, lexicon, text, len(d.words))
			if err != nil {
				return nil, err
			}
			d.words = append(d.words, loopWord{text: text, output: lexicon.output(text), entry: entry, exit: exit})
		}
	}
	if len(d.words) == 1 {
		return nil, errors.New("the lexicon and the language model have no word in common; do they differ in case?")
	}
	d.words = append(d.words, loopWord{text: sentenceEnd})
	numbers := map[string]int{}
	for i, w := range d.words[1:] {
		numbers[w.text] = i + 1
	}
	for i := range d.words {
		w := &d.words[i]
		w.unigram = lm.unigrams[w.text]
		for _, b := range lm.bigrams[w.text] {
			if next, ok := numbers[b.word]; ok {
				w.followers = append(w.followers, follower{next, b.logP})
			}
		}
	}
	return d, nil
}

// token is the best path to a node, with its last finished word.
type token struct {
	score float64
	link  int
}

type link struct{ word, previous int }

// pass is the state of decoding one utterance.
type pass struct {
	*Decoder
	now, next []token
	links     []link
	kept      int // links after the last collection
	ends      []token
	entries   []token // for each word
	open      []int
	listed    []int // the last link for which each word was a listed follower
}

// Decode returns the best words and their score. If gaussians is not nil, it stands in for the set's.
func (d *Decoder) Decode(ctx context.Context, frames []float32, gaussians *gmm.Mixture) ([]string, float64, error) {
	const block = 48 // frames, whose scores stay in the cache
	if ctx == nil {
		return nil, 0, errNil
	}
	set := d.set.With(cmp.Or(gaussians, d.set.Gaussians))
	e, err := newEmitter(set, d.states)
	if err == nil {
		err = checkFrames(frames, e.dim)
	}
	if err != nil {
		return nil, 0, err
	}
	dead := []token{{impossible, null}}
	p := &pass{Decoder: d, now: slices.Repeat(dead, len(d.nodes)), next: slices.Repeat(dead, len(d.nodes)),
		entries: make([]token, len(d.words)), listed: slices.Repeat([]int{null}, len(d.words))}
	p.now[0].score = 0
	threshold := impossible
	for part := range slices.Chunk(frames, block*e.dim) {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		e.score(part)
		for logs := range slices.Chunk(e.logs, len(d.states)) {
			p.spread(threshold)
			threshold = p.emit(logs) - d.search.Beam
		}
		p.collect()
	}
	p.spread(impossible)
	best, words := p.entries[len(d.words)-1], []string(nil)
	if best.score == impossible { // the beam holds no finished sentence: take the best unfinished one
		best = slices.MaxFunc(p.now, func(a, b token) int { return cmp.Compare(a.score, b.score) })
	}
	for at := best.link; at != null && p.links[at].word != 0; at = p.links[at].previous {
		if output := d.words[p.links[at].word].output; output != "" {
			words = append(words, output)
		}
	}
	slices.Reverse(words)
	return words, best.score, nil
}

// collect drops the links that no living token leads back through, which are nearly all.
func (p *pass) collect() {
	const leastWorthIt = 1 << 14
	if len(p.links) < max(leastWorthIt, 2*p.kept) {
		return
	}
	places := slices.Repeat([]int{null}, len(p.links))
	for _, t := range p.now {
		for at := t.link; t.score > impossible && at != null && places[at] == null; at = p.links[at].previous {
			places[at] = at
		}
	}
	moved := func(at int) int {
		if at == null {
			return null
		}
		return places[at]
	}
	p.kept = 0
	for at, l := range p.links {
		if places[at] != null {
			places[at] = p.kept
			p.links[p.kept] = link{l.word, moved(l.previous)}
			p.kept++
		}
	}
	p.links = p.links[:p.kept]
	for i, t := range p.now {
		p.now[i].link = null
		if t.score > impossible {
			p.now[i].link = moved(t.link)
		}
	}
	for i := range p.listed {
		p.listed[i] = null
	}
}

// spread moves the tokens along their arcs, and from the ends of words into the next ones.
func (p *pass) spread(threshold float64) {
	p.follow(threshold)
	p.ends = p.ends[:0]
	for i, w := range p.words[:len(p.words)-1] {
		if end := p.now[w.exit]; end.score > threshold {
			p.ends = append(p.ends, token{end.score, len(p.links)})
			p.links = append(p.links, link{i, end.link})
		}
	}
	p.enter()
	for i, w := range p.words[1 : len(p.words)-1] {
		if entry := p.entries[i+1]; entry.score-p.search.WordPenalty > threshold {
			p.start(w.entry, token{entry.score - p.search.WordPenalty, entry.link})
		}
	}
}

func (p *pass) follow(threshold float64) {
	for i := range p.nodes {
		if t := p.now[i]; t.score > threshold {
			for _, a := range p.nodes[i].arcs {
				target := &p.next[a.to]
				if p.nodes[a.to].state == null {
					target = &p.now[a.to]
				}
				if t.score+a.logP > target.score {
					*target = token{t.score + a.logP, t.link}
				}
			}
		}
	}
}

// start takes a token from a node that does not emit to the nearest ones that do.
func (p *pass) start(node int, t token) {
	for _, a := range p.nodes[node].arcs {
		if moved := (token{t.score + a.logP, t.link}); p.nodes[a.to].state == null {
			p.start(a.to, moved)
		} else if moved.score > p.next[a.to].score {
			p.next[a.to] = moved
		}
	}
}

// enter finds each word's best predecessor: by a listed bigram, or by backing off from the best end
// that does not list it.
func (p *pass) enter() {
	weight := p.search.LMWeight
	backedOff := func(end token) float64 { return end.score + weight*p.words[p.links[end.link].word].backOff }
	slices.SortFunc(p.ends, func(a, b token) int { return cmp.Or(cmp.Compare(backedOff(b), backedOff(a)), a.link-b.link) })
	offer := func(word int, score float64, link int) {
		if score > p.entries[word].score {
			p.entries[word] = token{score, link}
		}
	}
	p.open = p.open[:0]
	for word := range p.entries {
		p.entries[word] = token{impossible, null}
		p.open = append(p.open, word)
	}
	for _, end := range p.ends {
		for _, f := range p.words[p.links[end.link].word].followers {
			offer(f.word, end.score+weight*f.logP, end.link)
			p.listed[f.word] = end.link
		}
		score := backedOff(end)
		p.open = slices.DeleteFunc(p.open, func(word int) bool {
			if p.listed[word] != end.link {
				offer(word, score+weight*p.words[word].logP, end.link)
			}
			return p.listed[word] != end.link
		})
	}
}

// emit takes in a frame, and returns the best score.
func (p *pass) emit(logs []float32) float64 {
	best := impossible
	for i := range p.next {
		if t := &p.next[i]; t.score > impossible {
			t.score += float64(logs[p.nodes[i].state])
			if t.score > best {
				best = t.score
			}
		}
		p.now[i].score = impossible
	}
	p.now, p.next = p.next, p.now
	return best
}
