// Package bins holds the refiners of format version 3. A trunk works on the FFT bins of 16 kHz audio, and
// estimates the speech by a complex filter over each bin's neighbours. That is what listeners get. For
// each kind of recognizer, a small head then makes the output of that estimate and the rest.
package bins

import (
	"errors"
	"sync"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// Format is that of such a refiner.
var Format = store.Format{Kind: "refiner", Version: 3}

// Team is a trunk with its heads.
type Team struct {
	Trunk       *Trunk
	Neural, GMM *layers.Net
}

// Refiner is a team for each use. Those for streams and for --fast are causal, and the last serves both ways.
type Refiner struct{ Full, Live, Fast Team }

// The teams, and the networks of each, are stored in these orders.
const (
	fullTeam, liveTeam, fastTeam, teams   = 0, 1, 2, 3
	trunkNet, neuralNet, gmmNet, netsEach = 0, 1, 2, 3
)

type teamShape struct {
	Trunk       TrunkShape
	Neural, GMM layers.Shape
}

// Encode returns the Refiner as it stands in a model file.
func (r Refiner) Encode() ([]byte, error) {
	var shapes []teamShape
	var sections [][]byte
	for _, t := range []Team{r.Full, r.Live, r.Fast} {
		shapes = append(shapes, teamShape{t.Trunk.Shape, t.Neural.Shape(), t.GMM.Shape()})
		sections = append(sections, t.Trunk.Encode(), t.Neural.Encode(), t.GMM.Encode())
	}
	return Format.Encode(shapes, sections...)
}

func (s teamShape) valid(causal bool) bool {
	return s.Trunk.valid() && (s.Trunk.Causal || !causal) && Mixing.fits(s.Neural, causal) && Shaping.fits(s.GMM, causal)
}

// Open checks the refiner. Its networks are decoded when they are first run.
func Open(data []byte, model *gmm.Model, s recipe.Settings) (*refining.Refiner, error) {
	var shapes [teams]teamShape
	sections, err := Format.Decode(data, &shapes, teams*netsEach)
	if err != nil {
		return nil, err
	}
	for team, shape := range shapes {
		if !shape.valid(team != fullTeam) {
			return nil, fault.Errorf(fault.ErrDamaged, "the refiner's shape is not one that can be run")
		}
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

// networks is those that one purpose runs. Listeners have no head.
type networks struct {
	trunk *Trunk
	head  *layers.Net
	kind  HeadKind
}

func decode(shape teamShape, sections [][]byte, purpose string) (networks, error) {
	n := networks{trunk: NewTrunk(shape.Trunk)}
	err := n.trunk.Load(sections[trunkNet])
	switch purpose {
	case recipe.ForNeural:
		n.head, n.kind = layers.New(shape.Neural), Mixing
		err = errors.Join(err, n.head.Load(sections[neuralNet]))
	case recipe.ForGMM:
		n.head, n.kind = layers.New(shape.GMM), Shaping
		err = errors.Join(err, n.head.Load(sections[gmmNet]))
	}
	return n, err
}

type stage struct {
	estimator *Estimator
	head      Head // or nil
}

func newStage(decode func() (networks, error), use layers.Use) (refining.Spectral, error) {
	n, err := decode()
	if err != nil {
		return nil, err
	}
	s := &stage{estimator: n.trunk.NewEstimator(use)}
	if n.head != nil {
		s.head = n.kind.New(n.head, use)
	}
	return s, nil
}

func (s *stage) Reset(earlier frames.Matrix) {
	s.estimator.Reset()
	s.estimator.Recall(earlier)
	if s.head != nil {
		s.head.Reset()
	}
}

func (s *stage) Refine(fresh spectra.Frames, last bool) (r refining.Refined) {
	r.Heard, r.Speech = s.estimator.Estimate(fresh, last)
	r.Made = r.Speech
	if s.head != nil {
		r.Made = s.head.Make(r.Heard, r.Speech)
	}
	return r
}
