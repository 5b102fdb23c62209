package train

import (
	"github.com/vts-speech/enhance/internal/engine/refining/bins"
	"github.com/vts-speech/enhance/internal/engine/refining/layers"
	"github.com/vts-speech/enhance/internal/training/learn"
)

// This file has the shapes, losses and lengths of training. Shapes and losses were picked in short runs
// of equal cost, one change each. Where a number has no reason beside it, it is a first guess that was not beaten.

var (
	forward  = layers.Layer{Kind: layers.Forward}
	backward = layers.Layer{Kind: layers.Backward}
	across   = layers.Layer{Kind: layers.Across}
)

func slow(inner ...layers.Layer) layers.Layer { return layers.Layer{Kind: layers.Slow, Inner: inner} }

func whole(width int, inner ...layers.Layer) layers.Layer {
	return layers.Layer{Kind: layers.Whole, Width: width, Inner: inner}
}

// causal returns the layers with every recurrence going forward.
func causal(all []layers.Layer) (turned []layers.Layer) {
	for _, l := range all {
		if l.Kind == layers.Backward {
			l.Kind = layers.Forward
		}
		l.Inner = causal(l.Inner)
		turned = append(turned, l)
	}
	return turned
}

// plan is how one team is made.
type plan struct {
	name  string
	trunk bins.TrunkShape
	// These are the steps for each round.
	trunkSteps, neuralSteps, gmmSteps float64
	rate                              float64
}

// fullLayers are as many as four times SpeexDSP's time allows, with room for what follows them. Recurrences gave 0.8 dB over convolutions.
// Most run at half the frame rate, which lost nothing.
var fullLayers = []layers.Layer{
	across,
	slow(forward, across, backward, whole(128, forward, backward, across), across, backward),
	forward, across,
}

// fullBands are finest where harmonics can be told apart. Above 4 kHz, speech has little phase to correct.
var fullBands = []bins.Band{{Tokens: 16, Bins: 4, Phase: true}, {Tokens: 8, Bins: 8, Phase: true}, {Tokens: 8, Bins: 16}}

var (
	// fullPlan has most of the steps, since all else but --fast starts from its trunk.
	fullPlan = plan{
		name:       "full",
		trunk:      bins.TrunkShape{Bands: fullBands, Behind: 1, Ahead: 2, Width: 64, Layers: fullLayers},
		trunkSteps: 10, neuralSteps: 2, gmmSteps: 2.5, rate: 2e-3,
	}
	// livePlan turns that trunk's recurrences, at half the rate so as to keep what it knows.
	livePlan = plan{
		name:       "live",
		trunk:      bins.TrunkShape{Bands: fullBands, Behind: 1, Ahead: 2, Width: 64, Layers: causal(fullLayers), Causal: true},
		trunkSteps: 2, neuralSteps: 0.5, gmmSteps: 0.75, rate: 1e-3,
	}
	// fastPlan is what 0.7 times SpeexDSP's time allows: real gains, and one of each layer. So small a network bears a higher rate.
	// A frame more on either side took about a tenth more time, and lowered the loss by 0.3%.
	// Its trunk starts from nothing and its steps are the cheapest, so it takes twice as many as the live one.
	fastPlan = plan{
		name: "fast",
		trunk: bins.TrunkShape{
			Bands: []bins.Band{{Tokens: 8, Bins: 8}, {Tokens: 8, Bins: 24}}, Ahead: 1, Width: 32,
			Layers: []layers.Layer{slow(across, forward, whole(64, forward), across)}, Causal: true,
		},
		trunkSteps: 4, neuralSteps: 1, gmmSteps: 1.5, rate: 3e-3,
	}
	// plans has the order of [bins.Refiner.Teams].
	plans = []plan{fullPlan, livePlan, fastPlan}
)

const (
	// batchLessons is about a minute.
	batchLessons = 16
	// copyRate is low enough for a recognizer's copy to keep what the trunk has learnt.
	copyRate    = 1e-3
	weightDecay = 0.05
	// criticLessons is 50 minutes of speech: 600 frames for each of the critic's components.
	criticLessons = 800
	// heldOutLessons give a loss that is good to about 3%, and its changes to far less.
	heldOutLessons = 200
)

// lossFloor is 70 dB under the voice, where no recording has anything but its own noise.
const lossFloor = 1e-7

var signalLoss = learn.SignalLoss{
	Lengths:    []int{256, 512, 1024}, // better for listeners than one
	Exponent:   0.35,                  // 0.5 gave a higher SI-SDR, and listeners nothing
	PhaseShare: 0.4,
	LostSpeech: 1.3, // twice cost listeners' scores
	Floor:      lossFloor,
	Waveform:   0.01, // gives 0.3 dB of SI-SDR
}

var neuralLoss = learn.NeuralLoss{
	Filterbank: learn.Filterbank{Bands: 80, LowHz: 20, HighHz: 7600}, // icefall's
	Exponent:   0.2,                                                  // near the logarithm that recognizers take
	LostSpeech: 1.3,
	Floor:      lossFloor,
	Signal: learn.SignalTerm{
		Loss:   learn.SignalLoss{Lengths: []int{512}, Exponent: 0.35, PhaseShare: 0.4, LostSpeech: 1, Floor: lossFloor},
		Weight: 0.02,
	},
}

var criticLoss = learn.CriticLoss{
	Filterbank:  learn.Filterbank{Bands: 25, LowHz: 130, HighHz: 6800}, // Sphinx's
	Components:  512,                                                   // four critics of 256 to 2,048 gained PocketSphinx nothing: −0.1 (−1.1 to +0.8)
	Temperature: 3,                                                     // PocketSphinx scored 34.0, 33.7, 34.7 and 36.7 at 2.2, 3.3, 5 and 8
	ErrorWeight: 0.008,
	Residue:     0.03, // 30 dB, as deep as the guard cuts
	Floor:       1e-8,
	Signal: learn.SignalTerm{
		Loss:   learn.SignalLoss{Lengths: []int{512}, Exponent: 0.5, PhaseShare: 0.5, LostSpeech: 1, Floor: lossFloor, Waveform: 0.02},
		Weight: 4, // it cost no words
	},
}
