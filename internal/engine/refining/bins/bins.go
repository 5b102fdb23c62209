// Package bins holds the refiners of format version 3. A trunk works on the FFT bins of 16 kHz audio, and
// estimates the speech by a complex filter over each bin's neighbours. That is what listeners get. For
// GMMs a small head makes band gains of it. Neural recognizers get a trunk that went on learning for them.
package bins

import (
	"errors"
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

// Team is two trunks of one shape, and a head for the first.
type Team struct {
	Trunk, Neural *Trunk
	Head          *layers.Net
}

// Refiner is a team for each use. Those for streams and for --fast are causal, and the last serves both ways.
type Refiner struct{ Full, Live, Fast Team }

// The teams are stored in this order.
const (
	fullTeam = iota
	liveTeam
	fastTeam
	teams
)

// So are the networks of each.
const (
	trunkNet = iota
	neuralNet
	headNet
	netsEach
)

type teamShape struct {
	Trunk TrunkShape
	Head  layers.Shape
}

// Encode returns the Refiner as it stands in a model file.
func (r Refiner) Encode() ([]byte, error) {
	var shapes []teamShape
	var sections [][]byte
	for _, t := range []Team{r.Full, r.Live, r.Fast} {
		shapes = append(shapes, teamShape{t.Trunk.Shape, t.Head.Shape()})
		sections = append(sections, t.Trunk.Encode(), t.Neural.Encode(), t.Head.Encode())
	}
	return Format.Encode(shapes, sections...)
}

func (s teamShape) valid(causal bool) bool {
	return s.Trunk.valid() && (s.Trunk.Causal || !causal) && headFits(s.Head, causal)
}

func split(data []byte) (shapes [teams]teamShape, sections [][]byte, err error) {
	sections, err = Format.Decode(data, &shapes, teams*netsEach)
	if err != nil {
		return shapes, nil, err
	}
	for team, shape := range shapes {
		if !shape.valid(team != fullTeam) {
			return shapes, nil, fault.Errorf(fault.ErrDamaged, "the refiner's shape is not one that can be run")
		}
	}
	return shapes, sections, nil
}

// FullTrunk decodes the trunk that listeners get for whole recordings.
func FullTrunk(data []byte) (*Trunk, error) {
	shapes, sections, err := split(data)
	if err != nil {
		return nil, err
	}
	trunk := NewTrunk(shapes[fullTeam].Trunk)
	return trunk, trunk.Load(sections[fullTeam*netsEach+trunkNet])
}

// Open checks the refiner. Its networks are decoded when they are first run.
func Open(data []byte, model *gmm.Model, s recipe.Settings) (*refining.Refiner, error) {
	shapes, sections, err := split(data)
	if err != nil {
		return nil, err
	}
	decoder := func(team int) func() (networks, error) {
		return sync.OnceValues(func() (networks, error) { return decode(shapes[team], sections[team*netsEach:], s.Purpose()) })
	}
	whole, live := decoder(fullTeam), decoder(liveTeam)
	if s.Fast {
		whole = decoder(fastTeam)
		live = whole
	}
	r := refining.None(model.Analysis, s.Unrefined())
	r.NewSpectral = func(inPieces bool) (refining.Spectral, error) {
		if inPieces {
			return newStage(live, layers.InPieces)
		}
		return newStage(whole, layers.AtOnce)
	}
	return r, nil
}

// networks is those that one purpose runs.
type networks struct {
	trunk    *Trunk
	newMaker func(layers.Use) maker
}

func decode(shape teamShape, sections [][]byte, purpose string) (networks, error) {
	n := networks{trunk: NewTrunk(shape.Trunk)}
	switch purpose {
	case recipe.ForNeural:
		n.newMaker = func(layers.Use) maker { return &mixer{} }
		return n, n.trunk.Load(sections[neuralNet])
	case recipe.ForGMM:
		head := layers.New(shape.Head)
		n.newMaker = func(use layers.Use) maker { return NewHead(head, use) }
		return n, errors.Join(n.trunk.Load(sections[trunkNet]), head.Load(sections[headNet]))
	}
	n.newMaker = func(layers.Use) maker { return unchanged{} }
	return n, n.trunk.Load(sections[trunkNet])
}
