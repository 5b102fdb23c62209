package filtering

import (
	"math"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// units takes the powers of bins to those of a model's front end, in which summaries and saved
// environments are. Goroutines may share it.
type units struct {
	bands   *spectra.Bands
	centres []float64
	// perPower takes a sum over the bins to the energy of the model's frame.
	perPower float64
	// toBands takes the logarithm of a band's sum to the model's log band power.
	toBands []float32
	// emphasis weighs the bins as the pre-emphasis does that recognizers hear through.
	emphasis []float32
}

func newUnits(a frontend.Analysis) *units {
	const binPower = spectra.Hop // of white noise with unit power
	u := &units{centres: a.Centres(), toBands: logpower.White(a)}
	u.bands = spectra.NewBands(u.centres)
	u.perPower = math.Exp(summary.FullScale(a)) / (binPower * spectra.Bins)
	for b, size := range u.bands.Sizes {
		u.toBands[b] += float32(summary.FullScale(a) - math.Log(binPower*float64(max(size, 1e-3))))
	}
	for _, hz := range spectra.Frequencies() {
		u.emphasis = append(u.emphasis, float32(spectra.Emphasis(2*hz/spectra.Rate)))
	}
	return u
}

// logBands sets dst to the model's log band powers for those of bins. It has room for a multiple of vec.Lanes.
func (u *units) logBands(dst, powers []float32) {
	padded := vec.Pad(len(dst))
	u.bands.Gather(frames.Of(dst[:padded], padded), 0, frames.Of(powers, spectra.Bins))
	vec.Log(dst, dst)
	vec.Add(dst, dst, u.toBands)
}

// newBands returns storage for those.
func (u *units) newBands() []float32 { return vec.New(vec.Pad(len(u.toBands)))[:len(u.toBands)] }

// spread returns values for the model's bands at the bins.
func (u *units) spread(values frames.Matrix) frames.Matrix {
	bins := frames.New(values.Len(), spectra.Bins)
	u.bands.Spread(bins, values, 0)
	return bins
}

// binPowers undoes logBands, as far as that can be done.
func (u *units) binPowers(logBands frames.Matrix) frames.Matrix {
	densities := frames.New(logBands.Len(), len(u.toBands))
	for t := range logBands.Len() {
		for b, size := range u.bands.Sizes {
			densities.Row(t)[b] = logBands.Row(t)[b] - u.toBands[b] - float32(math.Log(float64(max(size, 1e-3))))
		}
	}
	powers := u.spread(densities)
	vec.Exp(powers.Data, powers.Data)
	return powers
}

// levels is how some frames split between speech and the rest, as sums over frames.
type levels struct {
	speech, noise [spectra.Bins]float32 // powers
	logNoise      float64               // of a frame's power
	frames        float64
	// loud is the speech's log band powers, in which each frame has the weight of its magnitude.
	loud       []float32
	loudWeight float32

	rest               spectra.Frames
	powers, restPowers [spectra.Bins]float32
	scratch            []float32
}

func (l *levels) reset(u *units) {
	*l = levels{loud: u.newBands(), scratch: u.newBands(), rest: l.rest}
	l.rest.Zero(1)
}

// ownError is the share of a bin's speech, 15 dB down, that the rest may have without any noise: it is the
// refiner's error. Counted as noise, it would give all clean speech an SNR under 30 dB.
const ownError = 0.03

// spectrumStep is how thinly frames are sampled for the speech's long-term spectrum.
const spectrumStep = 4

// add counts frame t, after keeping a share of the sums. It is frame number of its recording. Digital silence does not count.
func (l *levels) add(u *units, r refining.Refined, t, number int, keep float32) {
	if r.Heard.Power(t) == 0 {
		return
	}
	powers, noise := l.powers[:], l.restPowers[:]
	r.Speech.Frame(t).Powers(powers)
	vec.AddScaled(l.speech[:], powers, keep, l.speech[:])
	vec.Sub(l.rest.Data, r.Heard.Row(t), r.Speech.Row(t))
	l.rest.Frame(0).Powers(noise)
	vec.AddScaled(noise, noise, -ownError, powers)
	vec.Floor(noise, noise, 0)
	vec.AddScaled(l.noise[:], noise, keep, l.noise[:])
	l.logNoise = float64(keep)*l.logNoise + math.Log(float64(vec.Sum(noise))+logpower.Tiny)
	l.frames = float64(keep)*l.frames + 1
	if number%spectrumStep == 0 {
		weight := float32(math.Sqrt(float64(vec.Sum(powers))))
		keep = float32(math.Pow(float64(keep), spectrumStep))
		u.logBands(l.scratch, powers)
		vec.Blend(l.loud, keep, l.scratch, weight)
		l.loudWeight = keep*l.loudWeight + weight
	}
}

// level returns that of summed powers, on the model's scale.
func (l *levels) level(u *units, sum float32) float64 {
	return math.Log(u.perPower*float64(sum)/l.frames + logpower.Tiny)
}

// trebleLoss returns how much lower the SNR is, if at all, after pre-emphasis.
func (l *levels) trebleLoss(u *units) float64 {
	share := func(powers []float32) float64 {
		return (float64(vec.Dot(powers, u.emphasis)) + logpower.Tiny) / (float64(vec.Sum(powers)) + logpower.Tiny)
	}
	return min(0, math.Log(share(l.speech[:])/share(l.noise[:])))
}

// finding returns nil if nothing has been heard.
func (l *levels) finding(u *units) *summary.Finding {
	if l.frames == 0 {
		return nil
	}
	f := &summary.Finding{Noise: u.newBands(), Channel: u.newBands()}
	f.SpeechLevel = l.level(u, vec.Sum(l.speech[:]))
	f.NoiseLevel = l.level(u, vec.Sum(l.noise[:]))
	f.SteadyLevel = l.logNoise/l.frames + math.Log(u.perPower)
	vec.Affine(l.powers[:], l.noise[:], float32(1/l.frames), 0)
	u.logBands(f.Noise, l.powers[:])
	vec.Affine(f.Channel, l.loud, 1/(l.loudWeight+1e-30), 0)
	return f
}
