package fine

import (
	"slices"

	"github.com/vts-speech/enhance/internal/engine/fitting"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Stage runs a network that gives gains for the fine bands, which are the detail of the rows.
type Stage struct {
	Bands   *Bands
	runner  *convnet.StackRunner
	purpose string

	inputs, outputs, gains frames.Matrix
	keepsInDoubt           bool
	standing               frames.Matrix // how far the last frames stood out
	fading                 [convnet.FineBands]struct{ floor, last, beforeLast float32 }
	scratch                []float32
	waiting                frames.RowQueue // the prominence of the frames whose outputs are still to come
	prominence             frames.Matrix   // that of the outputs
}

// Reset implements [refining.Stage].
func (s *Stage) Reset(live bool) {
	s.runner.Reset(live)
	clear(s.fading[:])
	s.standing.Zero(lastingFrames, convnet.FineBands)
	s.keepsInDoubt = live || s.purpose != recipe.ForNeural // with the whole window in view, the input's share is enough
	s.waiting.Reset()
}

// Refine implements [refining.Stage].
func (s *Stage) Refine(f *fitting.Fit, in refining.Stretch, gains frames.Matrix) frames.Matrix {
	s.run(f, in, gains)
	return s.GainsFor(s.purpose)
}

// networkFrames at a time keep the network's buffers within the cache.
const networkFrames = 96

// run takes frames through the network, and keeps the outputs that they complete.
func (s *Stage) run(f *fitting.Fit, in refining.Stretch, gains frames.Matrix) {
	s.Bands.Inputs(&s.inputs, f, in, gains)
	s.outputs.Zero(0, convnet.OutputWidth)
	for t, n := 0, s.inputs.Len(); t == 0 || t < n; t += networkFrames {
		end := min(t+networkFrames, n)
		s.outputs.Append(s.runner.Run(s.inputs.Span(t, end), in.Last && end == n))
	}
	if s.keepsInDoubt {
		s.addProminence()
		s.prominence = s.waiting.Take(s.outputs.Len())
	}
}

// inputShare is the part of the input's amplitude that stays for a neural recognizer: the best on the
// development set, by a point.
const inputShare = 0.22

// GainsFor returns the log gains of the frames that were last refined, valid until the next call.
func (s *Stage) GainsFor(purpose string) frames.Matrix {
	head := slices.Index(recipe.Purposes, purpose)
	s.gains.Resize(s.outputs.Len(), convnet.FineBands)
	for t := range s.outputs.Len() {
		convnet.Head(s.gains.Row(t), s.outputs.Row(t), head)
	}
	s.logitsToAmplitudes(s.gains.Data)
	if s.keepsInDoubt {
		s.keepInDoubt(s.gains.Data)
	}
	if purpose == recipe.ForListening {
		s.fadeOut()
	}
	if purpose == recipe.ForNeural {
		logpower.MixInInput(s.gains.Data, inputShare)
	}
	logpower.FromAmplitudes(s.gains.Data)
	return s.gains
}

// release is the least share of an amplitude gain that is left a frame later. Listeners hear a sound
// that is cut off as distortion; this gave the best DNSMOS on the development set.
const release = 0.82

// fadeOut holds up only gains that have lasted three frames, so that what is left of a click does not grow.
func (s *Stage) fadeOut() {
	for t := range s.gains.Len() {
		row := s.gains.Row(t)
		for b, gain := range row {
			band := &s.fading[b]
			band.floor = max(release*band.floor, min(gain, band.last, band.beforeLast))
			band.beforeLast, band.last = band.last, gain
			row[b] = max(gain, band.floor)
		}
	}
}

// A band's prominence goes from 0 to 1 between these levels over the noise, where the noise cannot explain it.
const faint, prominent = 6 * logpower.Decibel, 14 * logpower.Decibel

// lastingFrames is how long a band must have stood out, which a click does not.
const lastingFrames = 4

func (s *Stage) addProminence() {
	const slope = 1 / (snrScale * (prominent - faint))
	n := s.inputs.Len()
	for t := range n {
		s.standing.Data = append(s.standing.Data, s.inputs.Row(t)[:convnet.FineBands]...)
	}
	fresh := s.standing.Span(lastingFrames, lastingFrames+n).Data
	vec.Affine(fresh, fresh, slope, -slope*(snrOffset+snrScale*faint))
	vec.Clamp(fresh, fresh, 0, 1)
	vec.Mul(s.waiting.Extend(n, convnet.FineBands).Data, fresh, s.standing.Data)
	s.standing.Drop(n)
}

// keepInDoubt raises middling amplitude gains of prominent bands, from g to g + g². There the network
// cannot tell a quiet talker from a voice in the background, and has split the difference.
func (s *Stage) keepInDoubt(gains []float32) {
	s.scratch = vec.Resize(s.scratch, len(gains))
	vec.Mul(s.scratch, s.prominence.Data, gains)
	vec.MulAdd(gains, gains, s.scratch)
	vec.Clamp(gains, gains, 0, 1)
}

func (s *Stage) logitsToAmplitudes(x []float32) {
	vec.Clamp(x, x, -maxLogit, maxLogit)
	vec.Exp(x, x)
	s.scratch = vec.Resize(s.scratch, len(x))
	vec.Affine(s.scratch, x, 1, 1)
	vec.Div(x, x, s.scratch)
}

// maxLogit leaves an amplitude within 6 millionths of 0 or 1.
const maxLogit = 12
