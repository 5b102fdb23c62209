package train

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/parallel"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// critic stands in for a recognizer, without needing transcripts: it is a diagonal GMM over cepstra,
// deltas and accelerations after CMN. Enhanced speech should fall into the same components as the
// clean speech does.
type critic struct {
	bands        int
	merge, split []float32 // padded: fine bands × bands, and the transpose
	dct, undct   []float32 // padded: bands × cepstra, and the transpose
	scorer       *gmm.Scorer
	slopes       []float32 // for each component, μ/σ² and then 1/σ²
}

const (
	criticCepstra    = vec.Lanes // of which those past half the bands stay zero
	criticDim        = 3 * criticCepstra
	criticComponents = 384
	criticBands      = 26 // about as many as GMM-HMM front ends have
	// temperature softens the posteriors of enhanced speech. To match the sharp ones of clean speech,
	// it must then keep its full contrast, which a least-squares estimate loses and recognizers need.
	temperature = 5
)

// dynamicTaps makes the deltas, from the cepstra, and the accelerations.
var dynamicTaps = [3]map[int]float32{{0: 1}, {-2: -1, 2: 1}, {-3: 1, -1: -1, 1: -1, 3: 1}}

// eachTap calls add with the places of a feature's part and of the cepstra that go into it.
func eachTap(n int, add func(feature, cepstra int, weight float32)) {
	for part, taps := range dynamicTaps {
		for offset := -3; offset <= 3; offset++ {
			for t, weight := 0, taps[offset]; weight != 0 && t < n; t++ {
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
	vec.Product(cepstra, criticCepstra, vec.Rows(logBands.Data, logBands.Width), c.dct, criticCepstra, n, c.bands, criticCepstra)
	removeMean(cepstra)
	eachTap(n, func(to, from int, weight float32) {
		vec.AddScaled(features[to:][:criticCepstra], features[to:], weight, cepstra[from:])
	})
	return features
}

// coarse returns the powers of log fine bands, and their sums in the critic's own bands.
func (c *critic) coarse(logFine frames.Matrix) (fine, sums frames.Matrix) {
	n := logFine.Len()
	fine = frames.New(n, logFine.Width)
	sums = frames.New(n, vec.Pad(c.bands))
	vec.Exp(fine.Data, logFine.Data)
	vec.Product(sums.Data, sums.Width, vec.Rows(fine.Data, fine.Width), c.merge, sums.Width, n, fine.Width, sums.Width)
	vec.Affine(sums.Data, sums.Data, 1, 1e-12)
	return fine, sums
}

// fineFeatures returns the features of log fine bands.
func (c *critic) fineFeatures(logFine frames.Matrix) []float32 {
	_, sums := c.coarse(logFine)
	vec.Log(sums.Data, sums.Data)
	return c.features(sums)
}

// judgeFine is like judge for log fine bands, and replaces them by the gradient.
func (c *critic) judgeFine(logFine frames.Matrix, cleanFeatures []float32) float64 {
	fine, sums := c.coarse(logFine)
	logs, gradient := frames.New(sums.Len(), sums.Width), make([]float32, len(sums.Data))
	vec.Log(logs.Data, sums.Data)
	loss := c.judge(gradient, logs, cleanFeatures)
	vec.Div(gradient, gradient, sums.Data)
	vec.Product(logFine.Data, fine.Width, vec.Rows(gradient, sums.Width), c.split, fine.Width, fine.Len(), c.bands, fine.Width)
	vec.Mul(logFine.Data, logFine.Data, fine.Data)
	return loss
}

// newCritic trains on recordings of clean log fine bands.
func newCritic(ctx context.Context, recordings []frames.Matrix, workers int) (*critic, error) {
	c := &critic{bands: criticBands}
	c.merge, c.split = coarseFilterbank()
	c.dct, c.undct = cosineTransform()
	features := make([][]float32, len(recordings))
	for i, recording := range recordings {
		features[i] = c.fineFeatures(recording)
	}
	m, err := trainCriticMixture(ctx, features, workers)
	if err != nil {
		return nil, err
	}
	c.slopes = slopesOf(m)
	c.scorer, err = gmm.NewScorer(m)
	return c, err
}

// coarseFilterbank returns triangles over the fine bands, but for the lowest, which recognizers leave out.
func coarseFilterbank() (merge, split []float32) {
	const fineBands, unused = convnet.FineBands, 3
	stride := vec.Pad(criticBands)
	merge = vec.New(fineBands * stride)
	split = vec.New(criticBands * fineBands)
	width := float64(fineBands+1-unused) / (criticBands + 1)
	for b := range criticBands {
		for i := range fineBands {
			weight := float32(max(0, 1-math.Abs(float64(i+1-unused)/width-float64(b+1))))
			merge[i*stride+b] = weight
			split[b*fineBands+i] = weight
		}
	}
	return merge, split
}

func cosineTransform() (dct, undct []float32) {
	used, stride := min(criticBands/2, criticCepstra), vec.Pad(criticBands)
	dct = vec.New(criticBands * criticCepstra)
	undct = vec.New(criticCepstra * stride)
	cosines := vec.Convert[float32](gauss.Cosines(used, criticBands).RawMatrix().Data)
	vec.Transpose(dct, criticCepstra, cosines, criticBands, used, criticBands)
	vec.Transpose(undct, stride, dct, criticCepstra, criticBands, criticCepstra)
	return dct, undct
}

// trainCriticMixture doubles the components on every second pass of EM.
func trainCriticMixture(ctx context.Context, features [][]float32, workers int) (*gmm.Mixture, error) {
	const varianceFloor, passesAtFullSize = 0.05, 5
	m := gmm.New(criticDim, false)
	floor := slices.Repeat([]float32{varianceFloor}, criticDim)
	for pass := range 2*int(math.Log2(float64(criticComponents))) + passesAtFullSize {
		m.Split(min(1<<((pass+1)/2), criticComponents))
		stats, err := accumulate(ctx, m, features, workers)
		if err != nil {
			return nil, err
		}
		if err := m.Update(stats, floor); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func accumulate(ctx context.Context, m *gmm.Mixture, features [][]float32, workers int) (*gmm.Stats, error) {
	scorer, err := gmm.NewScorer(m)
	if err != nil {
		return nil, err
	}
	stats := make([]*gmm.Stats, workers)
	posteriors := make([][]float32, workers)
	for i := range stats {
		stats[i] = gmm.NewStats(m)
	}
	err = parallel.For(ctx, len(features), workers, func(w, i int) error {
		posteriors[w], _ = scorer.Posteriors(posteriors[w], features[i])
		return stats[w].Add(features[i], posteriors[w], scorer.Stride())
	})
	for _, other := range stats[1:] {
		err = errors.Join(err, stats[0].Merge(other))
	}
	return stats[0], err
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
func (c *critic) judge(gradient []float32, enhanced frames.Matrix, cleanFeatures []float32) (loss float64) {
	features := c.features(enhanced)
	stride := c.scorer.Stride()
	n := len(features) / criticDim
	wanted := c.scorer.Score(nil, cleanFeatures)
	scores := c.scorer.Score(nil, features)
	vec.Affine(scores, scores, 1.0/temperature, 0)
	for t := range n {
		p := wanted[t*stride:][:stride]
		q := scores[t*stride:][:stride]
		vec.Softmax(p)
		expected := vec.Dot(p, q)
		loss += float64(vec.Softmax(q) - expected)
		vec.Sub(q, q, p)
	}
	sums := make([]float32, 2*len(features))
	byFeature := features
	byCepstrum := make([]float32, n*criticCepstra)
	vec.Product(sums, 2*criticDim, vec.Rows(scores, stride), c.slopes, 2*criticDim, n, criticComponents, 2*criticDim)
	for t := range n {
		row := byFeature[t*criticDim:][:criticDim]
		vec.Mul(row, row, sums[(2*t+1)*criticDim:])
		vec.Sub(row, sums[2*t*criticDim:], row)
	}
	eachTap(n, func(from, to int, tap float32) {
		vec.AddScaled(byCepstrum[to:][:criticCepstra], byCepstrum[to:], tap/temperature, byFeature[from:])
	})
	removeMean(byCepstrum)
	padded := vec.Pad(c.bands)
	vec.AddProduct(gradient, padded, vec.Rows(byCepstrum, criticCepstra), c.undct, padded, n, criticCepstra, padded)
	return loss
}
