package hmm

import (
	"fmt"
	"slices"
)

// Specialize returns a lexicon in which each of the words has phones of its own, named like
// "IY@ZERO@2". [Set.Specialize] makes their models. Such phones learn their context, so their
// Gaussians are narrow, which is what a Taylor series needs.
func (l *Lexicon) Specialize(words []string) *Lexicon {
	own := &Lexicon{entries: map[string][]pronunciation{}, outputs: l.outputs, origins: map[string]string{}}
	for word, list := range l.entries {
		own.entries[word] = list
	}
	for _, word := range words {
		list := slices.Clone(l.entries[word])
		for i, p := range list {
			list[i].phones = slices.Clone(p.phones)
			for k, phone := range p.phones {
				name := fmt.Sprintf("%s@%s@%d", phone, word, k+1)
				list[i].phones[k], own.origins[name] = name, phone
			}
		}
		if len(list) > 0 {
			own.entries[word] = list
		}
	}
	return own
}

// Specialize adds the models of a specialised lexicon, each a copy of its phone's.
func (s *Set) Specialize(l *Lexicon) {
	if l == nil {
		return
	}
	for _, name := range l.Phones() {
		origin, known := s.byName[l.origins[name]]
		if _, exists := s.byName[name]; exists || !known {
			continue
		}
		m := model{name: name, matrix: len(s.matrices)}
		a := s.matrices[s.models[origin].matrix]
		for _, state := range s.models[origin].states {
			m.states = append(m.states, s.addState("", s.mixture(s.states[state]), nil))
		}
		s.byName[name] = len(s.models)
		s.models = append(s.models, m)
		s.matrices = append(s.matrices, matrix{size: a.size, p: slices.Clone(a.p)})
	}
}
