package dereverb

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// leastEcho is the strength from which there is a room. On training speech, read at home, dry recordings stay
	// under dryEcho with few exceptions, and the driest living rooms give 0.06.
	leastEcho, dryEcho = 0.045, 0.025
	// No room makes stretches as alike as mostEcho: 70 trials in measured rooms gave 0.4 at most. A sound that
	// repeats gives up to 2, and if it comes in bursts, the far lags show too little of it.
	mostEcho = 0.5
	// leastProof is how many standard deviations a room must be over dryEcho. That takes about two seconds of
	// speech, and lets through one in 200 dry recordings in loud noise.
	leastProof = 2.7
	// nullShare is that of the pairs' scatter about 0 in the standard deviation. With less, more of those got through.
	nullShare = 0.3
	// Two stretches are of different places if they are less than changeShare as alike as the more reverberant is in
	// itself. A share of 0 is what other places give, and 1 what the same place does.
	changeShare = 0.3
	// changeProof is how many standard deviations that room and that shortfall must be.
	// It is high, since hundreds of splits are tried.
	changeProof = 6
)

// match holds the products of the near parts and of the weights of two fingerprints, or sums of such.
// It is kept small, since the search for a change adds up a great many.
type match struct{ near, weight float64 }

func matchOf(a, b *fingerprint) match {
	return match{float64(vec.Dot(a.near[:], b.near[:])), float64(vec.Dot(a.weight[:], b.weight[:]))}
}

func (m match) plus(other match) match  { return match{m.near + other.near, m.weight + other.weight} }
func (m match) minus(other match) match { return match{m.near - other.near, m.weight - other.weight} }

// leastWeight keeps ratios finite where there was only noise. One pair of chunks of speech has some thousand.
const leastWeight = 1

// alike returns the sum over the near lags of the squared correlation that the pairs share.
func (m match) alike() float64 { return m.near / (m.weight + leastWeight) }

// fit returns the log likelihood, but for a scale, that the pairs gain from sharing a room.
func (m match) fit() float64 { return max(m.near, 0) * m.alike() }

// likeness holds sums over pairs of fingerprints.
type likeness struct {
	match
	nearNear, nearWeight, weightWeight float64 // of the products of their products, for their scatter
	// far is that of the far parts. It only ever speaks against a room, so it stays 0 until there seems to be one.
	far float64
}

func (l *likeness) add(pair match) {
	l.match = l.plus(pair)
	l.nearNear += pair.near * pair.near
	l.nearWeight += pair.near * pair.weight
	l.weightWeight += pair.weight * pair.weight
}

// strength is like alike, without what a hum or a loop accounts for.
func (l likeness) strength() float64 { return (l.near - max(l.far, 0)) / (l.weight + leastWeight) }

// doubt returns the standard deviation of alike, from the pairs' scatter about it. That says little if a
// few pairs have all the weight, so the scatter about 0 has a share in it.
func (l likeness) doubt() float64 {
	alike := l.alike()
	scatter := l.nearNear - 2*alike*l.nearWeight + alike*alike*l.weightWeight
	squares := (1-nullShare)*scatter + nullShare*l.nearNear
	return (math.Sqrt(max(squares, 0)) + leastWeight) / (l.weight + leastWeight)
}

func (l likeness) isRoom() bool {
	return l.alike() < mostEcho && l.strength() >= max(leastEcho, dryEcho+leastProof*l.doubt())
}

// isDry is more than the lack of a room: it takes enough speech to have shown one.
func (l likeness) isDry() bool { return l.strength()+leastProof*l.doubt() < dryEcho }

// split sets a run of chunks apart from the rest.
type split struct {
	from, to, of            int // in chunks
	inside, outside, across likeness
}

func (s *split) holds(chunk int) bool { return chunk >= s.from && chunk < s.to }

// sumOf returns the sum that the pair of two chunks belongs to.
func (s *split) sumOf(a, b int) *likeness {
	switch {
	case s.holds(a) != s.holds(b):
		return &s.across
	case s.holds(a):
		return &s.inside
	}
	return &s.outside
}

// isChange reports whether one side is in a room that the other is not in.
func (s *split) isChange() bool {
	room, chunks := s.outside, s.of-(s.to-s.from)
	if s.inside.fit() > room.fit() {
		room, chunks = s.inside, s.to-s.from
	}
	if s.to == s.from || !room.isRoom() || room.strength() <= changeProof*room.doubt() {
		return false
	}
	speaks := float64(chunks)*s.across.weight >= 2*room.weight // the other side has as much speech as one of the room's chunks
	unlike := s.across.alike() < changeShare*room.alike()
	shortfall := room.alike() - s.across.alike()
	return speaks && unlike && shortfall > changeProof*s.across.doubt()
}
