package dereverb

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/vec"
)

const (
	// leastEcho is the strength from which there is a room. On training speech, read at home, dry recordings stay
	// under dryEcho with few exceptions, and the driest living rooms give 0.06.
	leastEcho, dryEcho = 0.045, 0.025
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

// likeness holds sums over pairs of fingerprints.
type likeness struct {
	near, far, weight                  float64 // of the products of those parts
	nearNear, nearWeight, weightWeight float64 // of the products of those products, for their scatter
}

func likenessOf(a, b *fingerprint) likeness {
	near := float64(vec.Dot(a.near[:], b.near[:]))
	far := float64(vec.Dot(a.far[:], b.far[:]))
	weight := float64(vec.Dot(a.weight[:], b.weight[:]))
	return likeness{near, far, weight, near * near, near * weight, weight * weight}
}

func (l likeness) plus(m likeness) likeness {
	return likeness{
		l.near + m.near, l.far + m.far, l.weight + m.weight,
		l.nearNear + m.nearNear, l.nearWeight + m.nearWeight, l.weightWeight + m.weightWeight,
	}
}

func (l likeness) minus(m likeness) likeness {
	return l.plus(likeness{-m.near, -m.far, -m.weight, -m.nearNear, -m.nearWeight, -m.weightWeight})
}

// leastWeight keeps ratios finite where there was only noise. One pair of chunks of speech has some thousand.
const leastWeight = 1

// alike returns the sum over the near lags of the squared correlation that the pairs share.
func (l likeness) alike() float64 { return l.near / (l.weight + leastWeight) }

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

func (l likeness) isRoom() bool { return l.strength() >= max(leastEcho, dryEcho+leastProof*l.doubt()) }

// isDry is more than the lack of a room: it takes enough speech to have shown one.
func (l likeness) isDry() bool { return l.strength()+leastProof*l.doubt() < dryEcho }

// fit returns the log likelihood, but for a scale, that the pairs gain from sharing a room.
func (l likeness) fit() float64 { return max(l.near, 0) * l.alike() }

// split sets a run of chunks apart from the rest.
type split struct {
	from, to, of            int // in chunks
	inside, outside, across likeness
}

func (s split) fit() float64 { return s.inside.fit() + s.outside.fit() }

// isChange reports whether one side is in a room that the other is not in.
func (s split) isChange() bool {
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
