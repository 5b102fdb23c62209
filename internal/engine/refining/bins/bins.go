// Package bins holds the refiners of format version 3. A trunk works on the FFT bins of 16 kHz audio, and
// estimates the speech by a complex filter over each bin's neighbours. That is what listeners get. Each
// kind of recognizer gets a copy that went on learning, with a loss on its own bands.
package bins

import (
	"slices"
	"sync"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// Format is that of such a refiner.
var Format = store.Format{Kind: "refiner", Version: 3}

// Team is a trunk for each purpose, all of one shape.
type Team struct{ Listening, Neural, GMM *Trunk }

// Refiner is a team for each use. Those for streams and for --fast are causal, and the last serves both ways.
type Refiner struct{ Full, Live, Fast Team }

// Teams returns them in the order in which they are stored.
func (r *Refiner) Teams() []*Team { return []*Team{&r.Full, &r.Live, &r.Fast} }

// These are their places in that order.
const (
	fullTeam = iota
	liveTeam
	fastTeam
	teams
)

// purposes has the order in which a team's trunks are stored.
var purposes = []string{recipe.ForListening, recipe.ForNeural, recipe.ForGMM}

// Place returns where the Team has its trunk for a purpose.
func (t *Team) Place(purpose string) **Trunk {
	switch purpose {
	case recipe.ForNeural:
		return &t.Neural
	case recipe.ForGMM:
		return &t.GMM
	}
	return &t.Listening
}

// Encode returns the Refiner as it stands in a model file.
func (r Refiner) Encode() ([]byte, error) {
	var shapes []TrunkShape
	var sections [][]byte
	for _, t := range r.Teams() {
		shapes = append(shapes, t.Listening.Shape)
		for _, purpose := range purposes {
			trunk := *t.Place(purpose)
			sections = append(sections, trunk.Encode())
		}
	}
	return Format.Encode(shapes, sections...)
}

// stored is a refiner whose shapes have been checked, and whose weights have not.
type stored struct {
	shapes   [teams]TrunkShape
	sections [][]byte
}

func split(data []byte) (s stored, err error) {
	s.sections, err = Format.Decode(data, &s.shapes, teams*len(purposes))
	if err != nil {
		return s, err
	}
	for team, shape := range s.shapes {
		waitsInAStream := team != fullTeam && !shape.Causal
		if !shape.valid() || waitsInAStream {
			return s, fault.Errorf(fault.ErrDamaged, "the refiner's shape is not one that can be run")
		}
	}
	return s, nil
}

func (s stored) trunk(team int, purpose string) (*Trunk, error) {
	trunk := NewTrunk(s.shapes[team])
	return trunk, trunk.Load(s.sections[team*len(purposes)+slices.Index(purposes, purpose)])
}

func (s stored) team(index int) (t Team, err error) {
	for _, purpose := range purposes {
		*t.Place(purpose), err = s.trunk(index, purpose)
		if err != nil {
			return t, err
		}
	}
	return t, nil
}

// Decode is the inverse of [Refiner.Encode].
func Decode(data []byte) (r Refiner, err error) {
	s, err := split(data)
	if err != nil {
		return r, err
	}
	for index, team := range r.Teams() {
		*team, err = s.team(index)
		if err != nil {
			return Refiner{}, err
		}
	}
	return r, nil
}

// Open checks the refiner. Its networks are decoded when they are first run.
func Open(data []byte, model *gmm.Model, s recipe.Settings) (*refining.Refiner, error) {
	all, err := split(data)
	if err != nil {
		return nil, err
	}
	decoder := func(team int) func() (*Trunk, error) {
		return sync.OnceValues(func() (*Trunk, error) { return all.trunk(team, s.Purpose()) })
	}
	whole, live := decoder(fullTeam), decoder(liveTeam)
	if s.Fast {
		whole = decoder(fastTeam)
		live = whole
	}
	r := refining.None(model.Analysis, s.Unrefined())
	r.NewSpectral = func(inPieces bool) (refining.Spectral, error) {
		if inPieces {
			return newStage(live, layers.InPieces, s.Purpose())
		}
		return newStage(whole, layers.AtOnce, s.Purpose())
	}
	return r, nil
}
