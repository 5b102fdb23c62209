package learn

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// CriticLoss stands in for a GMM recognizer, without needing transcripts. Its critic is a diagonal GMM over
// cepstra, deltas and accelerations after CMN. Enhanced speech should fall into the same components as
// the clean speech does.
type CriticLoss struct {
	Filterbank
	Components int
	// Temperature softens the posteriors of enhanced speech. To match the sharp ones of clean speech,
	// it must then keep its full contrast, which a least-squares estimate loses and recognizers need.
	Temperature float32
	// ErrorWeight is that of the log bands' squared error beside the critic's loss. It holds what the
	// critic cannot see: the level and the long-term spectrum.
	ErrorWeight float32
	// Residue is the share of the noise's amplitude that stays in the target. Digital silence is unlike
	// anything that recognizers were trained on.
	Residue float32
	// Floor is as in a [SignalLoss].
	Floor float32
	// Signal holds what bands cannot see, without which clean speech would be changed for nothing.
	Signal SignalTerm
}

// critic is a CriticLoss with its GMM. Goroutines may share it.
type critic struct {
	CriticLoss
	dct, undct []float32 // padded: bands × cepstra, and the transpose
	scorer     *gmm.Scorer
	slopes     []float32 // for each component, μ/σ² and then 1/σ²
}

const (
	criticCepstra = vec.Lanes // of which those past half the bands stay zero
	criticDim     = 3 * criticCepstra
)

// dynamicTaps makes the deltas, from the cepstra, and the accelerations.
var dynamicTaps = [3]map[int]float32{{0: 1}, {-2: -1, 2: 1}, {-3: 1, -1: -1, 1: -1, 3: 1}}

// eachTap calls add with the places of a feature's part and of the cepstra that go into it.
func eachTap(n int, add func(feature, cepstra int, weight float32)) {
	for part, taps := range dynamicTaps {
		for offset := -3; offset <= 3; offset++ {
			weight := taps[offset]
			if weight == 0 {
				continue
			}
			for t := range n {
				add(t*criticDim+part*criticCepstra, min(max(t+offset, 0), n-1)*criticCepstra, weight)
			}
		}
	}
}

func removeMean(cepstra []float32) {
	var mean vec.Row
	for row := range slices.Chunk(cepstra, criticCepstra) {
		vec.AddScaled(mean[:], mean[:], criticCepstra/float32(len(cepstra)), row)
	}
	for row := range slices.Chunk(cepstra, criticCepstra) {
		vec.Sub(row, row, mean[:])
	}
}

func (c *critic) features(logBands frames.Matrix) []float32 {
	n := logBands.Len()
	cepstra := make([]float32, n*criticCepstra)
	features := make([]float32, n*criticDim)
	vec.Product(cepstra, criticCepstra, vec.Rows(logBands.Data, logBands.Width), c.dct, criticCepstra, n, c.Bands, criticCepstra)
	removeMean(cepstra)
	eachTap(n, func(to, from int, weight float32) {
		vec.AddScaled(features[to:][:criticCepstra], features[to:], weight, cepstra[from:])
	})
	return features
}

// Train returns the loss, once its critic has learnt from the voices of lessons. With their residue, its components would learn the noises.
func (l CriticLoss) Train(ctx context.Context, lessons []Lesson) (Loss, error) {
	c := &critic{CriticLoss: l}
	c.dct, c.undct = cosineTransform(l.Bands)
	v := l.newView()
	features := make([][]float32, len(lessons))
	for i, lesson := range lessons {
		features[i] = c.features(logarithms(v.bandPowers(lesson.Voice, l.Floor)))
	}
	m, err := trainCriticMixture(ctx, features, l.Components)
	if err != nil {
		return nil, err
	}
	c.slopes = slopesOf(m)
	c.scorer, err = gmm.NewScorer(m)
	return c, err
}

// String leaves the GMM, which follows from the material, out of a course's description.
func (c *critic) String() string { return fmt.Sprint(c.CriticLoss) }

// NewJudge implements [Loss].
func (c *critic) NewJudge() Judge {
	v, signal := c.newView(), c.Signal.newJudge()
	return func(gradient, got []float32, l Lesson) float64 {
		want := withResidue(l.Voice, l.Heard, c.Residue)
		target := logarithms(v.bandPowers(want, c.Floor))
		powers := v.bandPowers(got, c.Floor)
		logs := logarithms(powers)
		slopes := make([]float32, len(logs.Data))
		vec.Sub(slopes, logs.Data, target.Data)
		loss := float64(c.ErrorWeight * vec.Dot(slopes, slopes))
		vec.Affine(slopes, slopes, 2*c.ErrorWeight, 0)
		loss += c.judge(slopes, logs, c.features(target), c.targetTemperature(l))
		vec.Div(powers.Data, slopes, powers.Data)
		vec.Affine(powers.Data, powers.Data, frameWeight, 0)
		v.passPowersBack(gradient, powers)
		return frameWeight*loss + signal(gradient, got, Lesson{Voice: want})
	}
}

// targetTemperature softens the clean posteriors too as the noise vanishes. Otherwise the best that a network
// could do with clean speech would be to add contrast, and the guard would take that change for noise.
func (c *critic) targetTemperature(l Lesson) float32 {
	const sharpSNR, softSNR = 18, 30 // dB; the second is where the guard leaves audio alone
	rest := slices.Clone(l.Heard)
	vec.Sub(rest, rest, l.Voice)
	voicePower := float64(vec.Squares(l.Voice)) + logpower.Tiny
	restPower := float64(vec.Squares(rest)) + logpower.Tiny
	snr := 10 * math.Log10(voicePower/restPower)
	return 1 + (c.Temperature-1)*float32(logpower.Ramp(snr, sharpSNR, softSNR))
}

func cosineTransform(bands int) (dct, undct []float32) {
	used, stride := min((bands+1)/2, criticCepstra), vec.Pad(bands)
	dct = vec.New(bands * criticCepstra)
	undct = vec.New(criticCepstra * stride)
	cosines := vec.Convert[float32](gauss.Cosines(used, bands).RawMatrix().Data)
	vec.Transpose(dct, criticCepstra, cosines, bands, used, bands)
	vec.Transpose(undct, stride, dct, criticCepstra, bands, criticCepstra)
	return dct, undct
}

func slopesOf(m *gmm.Mixture) []float32 {
	slopes := vec.New(2 * len(m.Means))
	for k := range m.Len() {
		row := slopes[2*k*criticDim:]
		vec.Div(row[:criticDim], m.Mean(k), m.Covariance(k))
		vec.Fill(row[criticDim:2*criticDim], 1)
		vec.Div(row[criticDim:2*criticDim], row[criticDim:], m.Covariance(k))
	}
	return slopes
}

// judge returns the cross-entropy of the enhanced frames' softened posteriors against those of the
// clean features, and adds its gradient by the enhanced frames to padded rows.
func (c *critic) judge(gradient []float32, enhanced frames.Matrix, cleanFeatures []float32, cleanTemperature float32) (loss float64) {
	features := c.features(enhanced)
	stride := c.scorer.Stride()
	n := len(features) / criticDim
	wanted := c.scorer.Score(nil, cleanFeatures)
	scores := c.scorer.Score(nil, features)
	vec.Affine(wanted, wanted, 1/cleanTemperature, 0)
	vec.Affine(scores, scores, 1/c.Temperature, 0)
	for t := range n {
		p := wanted[t*stride:][:c.Components]
		q := scores[t*stride:][:c.Components]
		vec.Softmax(p)
		expected := vec.Dot(p, q)
		loss += float64(vec.Softmax(q) - expected)
		vec.Sub(q, q, p)
	}
	sums := make([]float32, 2*len(features))
	byFeature := features
	byCepstrum := make([]float32, n*criticCepstra)
	vec.Product(sums, 2*criticDim, vec.Rows(scores, stride), c.slopes, 2*criticDim, n, c.Components, 2*criticDim)
	for t := range n {
		row := byFeature[t*criticDim:][:criticDim]
		vec.Mul(row, row, sums[(2*t+1)*criticDim:])
		vec.Sub(row, sums[2*t*criticDim:], row)
	}
	eachTap(n, func(from, to int, tap float32) {
		vec.AddScaled(byCepstrum[to:][:criticCepstra], byCepstrum[to:], tap/c.Temperature, byFeature[from:])
	})
	removeMean(byCepstrum)
	padded := vec.Pad(c.Bands)
	vec.AddProduct(gradient, padded, vec.Rows(byCepstrum, criticCepstra), c.undct, padded, n, criticCepstra, padded)
	return loss
}
