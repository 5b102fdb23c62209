package hmm

import (
	"fmt"
	"math"
)

// graph is models joined into a network. A node that emits is entered with the next frame; one that
// does not is passed within a frame, and is entered only from earlier nodes.
type graph struct {
	set    *Set
	nodes  []node
	states []int       // the set's number for each state that the graph uses
	local  map[int]int // and the reverse
}

type node struct {
	state int // among the graph's states, or null
	word  int // its place in the transcript or the vocabulary, or null
	arcs  []arc
}

type arc struct {
	to           int
	logP         float64
	matrix, cell int // the transition it stands for, or null
}

const null = -1

var impossible = math.Inf(-1)

func newGraph(s *Set) *graph { return &graph{set: s, local: map[int]int{}} }

func (g *graph) add(state, word int) int {
	g.nodes = append(g.nodes, node{state: state, word: word})
	return len(g.nodes) - 1
}

func (g *graph) link(from, to int, logP float64) {
	g.nodes[from].arcs = append(g.nodes[from].arcs, arc{to, logP, null, null})
}

// addModel hangs a model on the node from, and returns its exit.
func (g *graph) addModel(from, index, word int, logP float64) int {
	m := g.set.models[index]
	first := g.add(null, word)
	g.link(from, first, logP)
	for _, state := range m.states {
		if _, ok := g.local[state]; !ok {
			g.local[state] = len(g.states)
			g.states = append(g.states, state)
		}
		g.add(g.local[state], word)
	}
	a := g.set.matrices[m.matrix]
	for cell, p := range a.p[:(a.size-1)*a.size] {
		if p > 0 {
			n := &g.nodes[first+cell/a.size]
			n.arcs = append(n.arcs, arc{first + cell%a.size, math.Log(float64(p)), m.matrix, cell})
		}
	}
	return g.add(null, word)
}

// addSilence hangs an optional silence on a node, and returns the node after it.
func (g *graph) addSilence(from int) int {
	silence, ok := g.set.silence()
	if !ok {
		return from
	}
	exit := g.addModel(from, silence, null, -math.Ln2)
	g.link(from, exit, -math.Ln2)
	return exit
}

// addWord hangs all pronunciations of a word and an optional silence on a node, and returns the node after them.
func (g *graph) addWord(from int, lexicon *Lexicon, word string, number int) (int, error) {
	var exits []int
	for _, p := range lexicon.entries[word] {
		at, logP := from, math.Log(p.probability)
		for _, phone := range p.phones {
			index, ok := g.set.byName[phone]
			if !ok {
				return 0, fmt.Errorf("there is no model for %q, in the word %q", phone, word)
			}
			at, logP = g.addModel(at, index, number, logP), 0
		}
		exits = append(exits, at)
	}
	if len(exits) == 0 {
		return 0, fmt.Errorf("the word %q is not in the lexicon", word)
	}
	end := g.add(null, number)
	for _, exit := range exits {
		g.link(exit, end, 0)
	}
	return g.addSilence(end), nil
}

// transcriptGraph runs from its first node to its last.
func transcriptGraph(s *Set, lexicon *Lexicon, words []string) (*graph, error) {
	if s == nil || lexicon == nil {
		return nil, errNil
	}
	g := newGraph(s)
	at := g.addSilence(g.add(null, null))
	for i, word := range words {
		var err error
		at, err = g.addWord(at, lexicon, word, i)
		if err != nil {
			return nil, err
		}
	}
	return g, nil
}

// Check reports a word that the lexicon or the models lack, or too few frames for the words.
func (s *Set) Check(lexicon *Lexicon, words []string, frames int) error {
	g, err := transcriptGraph(s, lexicon, words)
	if err != nil {
		return err
	}
	return g.check(frames)
}

// maxCells bounds the table of frames by nodes, and with it the memory for one utterance.
const maxCells = 1 << 26

func (g *graph) check(frames int) error {
	least := make([]int, len(g.nodes))
	for i := range least[1:] {
		least[i+1] = math.MaxInt32
	}
	for i, n := range g.nodes { // the shortest way takes no arc that leads back
		for _, a := range n.arcs {
			least[a.to] = min(least[a.to], least[i]+min(g.nodes[a.to].state+1, 1))
		}
	}
	if need := max(least[len(least)-1], 1); frames < need {
		return fmt.Errorf("too short for its transcript: %d frames, and the words need %d", frames, need)
	}
	if frames > maxCells/len(g.nodes) {
		return fmt.Errorf("too long to align: %d frames by %d states; cut it into segments", frames, len(g.nodes))
	}
	return nil
}

func logAdd(a, b float64) float64 {
	if a < b {
		a, b = b, a
	}
	if d := b - a; d > -20 {
		return a + math.Log1p(math.Exp(d))
	}
	return a
}
