package train

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refining/convnet"
	"github.com/vts-speech/enhance/internal/engine/refining/fine"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// The refiner's heads stand in the order of recipe.Purposes.
const neuralHead, gmmHead, listeningHead = 0, 1, 2

// spectralLoss is the squared error of band magnitudes after compression.
type spectralLoss struct {
	exponent float32 // of the magnitude: the lower, the more the quiet parts count
	// lostSpeech is how many times as much a band that is too low counts as one that is too high.
	lostSpeech float32
	weight     float32
}

var (
	// A neural recognizer copes with noise and not with missing speech, so in doubt its head keeps the sound.
	neuralLoss = spectralLoss{exponent: 0.4, lostSpeech: 2.5, weight: 1}
	// Listeners forgive neither.
	listeningLoss = spectralLoss{exponent: 0.35, lostSpeech: 1.3, weight: 1}
)

const (
	// Noise stays in the targets for recognizers: at least this share of its power, and as much as lies
	// so far under the voice. Digital silence is unlike anything that they were trained on.
	neuralResidue, neuralFloor = 0.04, 3e-3
	gmmResidue, gmmFloor       = 1e-3, 6e-5
	// burstLimit is how far over its usual level a noise stays in the neural target, so that bursts go altogether.
	burstLimit = 3
	// phaseShare is the part of the listeners' target that is only what lies in phase with the input.
	phaseShare = 0.3
	// criticWeight sets the critic's loss beside the others, and errorWeight the squared error of the
	// log bands beside that. This holds what the critic cannot see: the level and the long-term spectrum.
	criticWeight, errorWeight = 0.12, 0.003
)

// lesson is a scene as the refiner sees it, with what it should become. Its spectra are log powers in
// the fine bands, against the voice's mean.
type lesson struct {
	*critic
	inputs frames.Matrix
	live   bool

	noisy         frames.Matrix
	targets       [convnet.Heads]frames.Matrix
	cleanFeatures []float32 // the critic's, of the target for GMMs
}

// Inputs implements [convnet.Example].
func (l *lesson) Inputs() (frames.Matrix, bool) { return l.inputs, l.live }

// Loss implements [convnet.Example].
func (l *lesson) Loss(outputs frames.Matrix) (loss float64) {
	n := outputs.Len()
	var slopes [convnet.Heads]frames.Matrix
	for head := range slopes {
		gains := frames.New(n, convnet.FineBands)
		for t := range n {
			convnet.Head(gains.Row(t), outputs.Row(t), head)
		}
		fine.LogitsToGains(gains.Data)
		enhanced := frames.New(n, convnet.FineBands)
		vec.Add(enhanced.Data, l.noisy.Data, gains.Data)
		switch head {
		case neuralHead:
			loss += neuralLoss.judge(enhanced.Data, l.targets[head].Data)
		case gmmHead:
			loss += l.judgeForGMM(enhanced)
		case listeningHead:
			loss += listeningLoss.judge(enhanced.Data, l.targets[head].Data)
		}
		// The slope of a log power gain by its logit is 2·(1 − amplitude).
		vec.Affine(gains.Data, gains.Data, 0.5, 0)
		vec.Exp(gains.Data, gains.Data)
		vec.Affine(gains.Data, gains.Data, -2, 2)
		vec.Mul(enhanced.Data, enhanced.Data, gains.Data)
		slopes[head] = enhanced
	}
	clear(outputs.Data)
	for t := range n {
		for head := range slopes {
			convnet.SetHead(outputs.Row(t), slopes[head].Row(t), head)
		}
	}
	return loss
}

// judge returns the loss of log powers, and replaces them by its gradient.
func (s spectralLoss) judge(enhanced, target []float32) float64 {
	vec.Affine(enhanced, enhanced, s.exponent/2, 0)
	vec.Exp(enhanced, enhanced)
	misses, weighted := make([]float32, len(target)), make([]float32, len(target))
	vec.Affine(misses, target, s.exponent/2, 0)
	vec.Exp(misses, misses)
	vec.Sub(misses, enhanced, misses)
	vec.Clamp(weighted, misses, -math.MaxFloat32, 0)
	vec.AddScaled(weighted, misses, s.lostSpeech-1, weighted)
	vec.Mul(enhanced, enhanced, weighted)
	vec.Affine(enhanced, enhanced, s.weight*s.exponent, 0)
	return float64(s.weight * vec.Dot(weighted, misses))
}

// judgeForGMM is like [spectralLoss.judge] for the critic's loss.
func (l *lesson) judgeForGMM(enhanced frames.Matrix) float64 {
	misses := make([]float32, len(enhanced.Data))
	vec.Sub(misses, enhanced.Data, l.targets[gmmHead].Data)
	loss := float64(errorWeight*vec.Dot(misses, misses)) + l.judgeFine(enhanced, l.cleanFeatures)
	vec.AddScaled(enhanced.Data, enhanced.Data, 2*errorWeight, misses)
	vec.Affine(enhanced.Data, enhanced.Data, criticWeight, 0)
	return criticWeight * loss
}

// teacher turns scenes into lessons. It is for one goroutine.
type teacher struct {
	scenes   *mix.SceneMaker
	tutor    *tutor
	analyzer *frontend.Analyzer // of the fine bands
}

func newTeacher(model *gmm.Model, material mix.Material) (t *teacher, err error) {
	t = &teacher{}
	t.scenes, err = mix.NewSceneMaker(material)
	if err != nil {
		return nil, err
	}
	t.tutor, err = newTutor(model)
	if err != nil {
		return nil, err
	}
	t.analyzer, err = frontend.NewAnalyzer(frontend.Config{Analysis: fine.Analysis(model.Analysis)})
	return t, err
}

// powers returns the fine bands of samples, not as logarithms.
func (t *teacher) powers(samples []float32) frames.Matrix {
	t.analyzer.Reset()
	t.analyzer.Write(samples)
	t.analyzer.Flush()
	powers := logpower.Of(frontend.Analysis{Bands: convnet.FineBands}, frames.RowsOf(t.analyzer.Read(nil), convnet.FineBands))
	vec.Exp(powers.Data, powers.Data)
	return powers
}

// liveShare of the scenes are fitted and run as streams, so that one network serves both uses.
const liveShare = 0.2

// lesson makes the lesson with a number. It has no critic yet.
func (t *teacher) lesson(ctx context.Context, number int) (l *lesson, err error) {
	rng := rand.New(rand.NewPCG(2, uint64(number)))
	scene := t.scenes.Scene(rng)
	heard := make([]float32, len(scene.Voice))
	vec.Add(heard, scene.Voice, scene.Rest)
	l = &lesson{live: rng.Float64() < liveShare}
	l.inputs, err = t.tutor.inputs(ctx, heard, l.live)
	if err != nil {
		return nil, err
	}
	noisy, voice, rest := t.tutor.fineBands(), t.powers(scene.Voice), t.powers(scene.Rest)
	vec.Exp(noisy.Data, noisy.Data)
	snr := float32(mix.ScenePower / (mix.Power(scene.Rest) + 1e-20))
	l.noisy = noisy
	l.targets[neuralHead] = withResidue(voice, withoutBursts(rest), noisy, min(max(neuralFloor*snr, neuralResidue), 1))
	l.targets[gmmHead] = withResidue(voice, rest, noisy, min(max(gmmFloor*snr, gmmResidue), 1))
	l.targets[listeningHead] = partlyInPhase(voice, rest, noisy)
	// The voice sets the scale, but no scene counts for much more than others because its noise is loud.
	const loudNoiseShare = 0.1
	scale := float32(len(noisy.Data)) / (vec.Sum(voice.Data) + loudNoiseShare*vec.Sum(noisy.Data))
	for _, m := range append(l.targets[:], l.noisy) {
		vec.Affine(m.Data, m.Data, scale, 1e-9)
		vec.Log(m.Data, m.Data)
	}
	return l, nil
}

// withResidue returns the voice with a share of the rest, but no more than a gain can give.
func withResidue(voice, rest, noisy frames.Matrix, share float32) frames.Matrix {
	target := frames.New(voice.Len(), voice.Width)
	for i, v := range voice.Data {
		target.Data[i] = v + share*rest.Data[i]
		if target.Data[i] > noisy.Data[i] {
			target.Data[i] = noisy.Data[i]
		}
	}
	return target
}

// withoutBursts limits each band to burstLimit times the square of its mean magnitude.
func withoutBursts(powers frames.Matrix) frames.Matrix {
	limited := frames.New(powers.Len(), powers.Width)
	vec.Sqrt(limited.Data, powers.Data)
	limit := make([]float32, powers.Width)
	for t := range powers.Len() {
		vec.AddScaled(limit, limit, 1/float32(powers.Len()), limited.Row(t))
	}
	vec.Mul(limit, limit, limit)
	for t := range powers.Len() {
		row := limited.Row(t)
		vec.AddScaled(row, powers.Row(t), -burstLimit, limit)
		vec.Floor(row, row, 0)
		vec.Sub(row, powers.Row(t), row)
	}
	vec.Floor(limited.Data, limited.Data, 0)
	return limited
}

// partlyInPhase returns the voice, lower where the noise has turned the input's phase away from it.
func partlyInPhase(voice, rest, noisy frames.Matrix) frames.Matrix {
	cosine, size := make([]float32, len(voice.Data)), make([]float32, len(voice.Data))
	vec.Add(cosine, noisy.Data, voice.Data)
	vec.Sub(cosine, cosine, rest.Data)
	vec.Mul(size, noisy.Data, voice.Data)
	vec.Sqrt(size, size)
	vec.Div(cosine, cosine, size)
	vec.Clamp(cosine, cosine, -2, 2) // twice the cosine, by the law of cosines
	factor := cosine
	vec.Affine(factor, factor, phaseShare/2, 1-phaseShare)
	vec.Log(factor, factor)
	vec.Affine(factor, factor, 2/listeningLoss.exponent, 0) // the share applies after compression
	vec.Exp(factor, factor)
	vec.Mul(factor, factor, voice.Data)
	return withResidue(frames.Of(factor, voice.Width), rest, noisy, 0)
}
