package filtering

import (
	"math"

	"github.com/vts-speech/enhance/internal/engine/logpower"
	"github.com/vts-speech/enhance/internal/engine/refining"
	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/engine/summary"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// levels is how some frames split between speech and the rest, as sums over frames.
type levels struct {
	speech, noise [spectra.Bins]float32 // powers
	logRest       float64               // of a frame's power. It keeps ownError, without which many frames have none
	logTreble     float64               // the same after pre-emphasis
	frames        float64
	// recent is the speech's log band powers in the latest of the sampled frames. Their long-term
	// spectrum and their channel are nil until they are asked for.
	recent            frames.Matrix
	spectrum, channel []float32

	rest               spectra.Frames
	powers, restPowers [spectra.Bins]float32
	scratch            []float32
}

func (l *levels) reset(u *units) {
	*l = levels{scratch: u.newBands(), rest: l.rest, recent: l.recent}
	l.recent.Resize(0, len(u.centres))
	l.rest.Zero(1)
}

// ownError is the share of a bin's speech, 15 dB down, that the rest may have without any noise: it is the
// refiner's error. Counted as noise, it would give all clean speech an SNR under 30 dB.
const ownError = 0.03

// The speech's long-term spectrum is that of every spectrumStep-th frame, and of the latest spectrumRows of those, which
// span the longest window. A stream renews it after renewalRows.
const spectrumStep, spectrumRows, renewalRows = 4, (windowFrames + restFrames) / spectrumStep, 4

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
	l.logRest = float64(keep)*l.logRest + math.Log(float64(vec.Sum(noise))+logpower.Tiny)
	l.logTreble = float64(keep)*l.logTreble + math.Log(float64(vec.Dot(noise, u.emphasis))+logpower.Tiny)
	vec.AddScaled(noise, noise, -ownError, powers)
	vec.Floor(noise, noise, 0)
	vec.AddScaled(l.noise[:], noise, keep, l.noise[:])
	l.frames = float64(keep)*l.frames + 1
	if number%spectrumStep == 0 || l.recent.Len() == 0 {
		l.sample(u, powers, noise)
	}
}

// floorShare of the noise, 26 dB down, fills the holes in the refiner's speech, which no clean speech has.
const floorShare = 0.0025

func (l *levels) sample(u *units, powers, noise []float32) {
	vec.AddScaled(powers, powers, floorShare, noise)
	vec.Floor(powers, powers, logpower.Tiny)
	u.logBands(l.scratch, powers)
	l.recent.Append(frames.Of(l.scratch, len(l.scratch)))
	if l.recent.Len()%renewalRows == 0 {
		l.recent.Drop(max(l.recent.Len()-spectrumRows, 0) / renewalRows * renewalRows)
		l.spectrum, l.channel = nil, nil
	}
}

// longTermSpectrum is taken as it was for the model's own speech. It needs a frame.
func (l *levels) longTermSpectrum() []float32 {
	if l.spectrum == nil {
		all := make([]int, l.recent.Len())
		for i := range all {
			all[i] = i
		}
		l.spectrum = logpower.LongTermSpectrum(l.recent, all)
	}
	return l.spectrum
}

// level returns that of summed powers, on the model's scale.
func (l *levels) level(u *units, sum float32) float64 {
	return math.Log(u.perPower*float64(sum)/l.frames + logpower.Tiny)
}

// onsetGain returns how much higher the SNR is if noise that is not steady, and no more than ownError
// of all the speech, does not count. A causal network cannot tell the start of a word from a burst.
// On clean AN4 this halves the files that --for gmm --fast touches, and takes PocketSphinx from 26.3% to 24.4% on a third of them.
func (l *levels) onsetGain(u *units) float64 {
	shares := func(speech, noise float32, logRest float64) (all, sure float64) {
		all = (float64(noise) + logpower.Tiny) / (float64(speech) + logpower.Tiny)
		steady := l.frames * math.Exp(logRest/l.frames) / (float64(speech) + logpower.Tiny)
		return all, max(all-ownError, min(all, steady))
	}
	plain, surePlain := shares(vec.Sum(l.speech[:]), vec.Sum(l.noise[:]), l.logRest)
	treble, sureTreble := shares(vec.Dot(l.speech[:], u.emphasis), vec.Dot(l.noise[:], u.emphasis), l.logTreble)
	return math.Log(max(plain, treble) / max(surePlain, sureTreble))
}

// finding returns nil if nothing has been heard.
func (l *levels) finding(u *units) *summary.Finding {
	if l.frames == 0 {
		return nil
	}
	f := &summary.Finding{Noise: u.newBands(), Channel: l.longTermSpectrum()}
	f.SpeechLevel = l.level(u, vec.Sum(l.speech[:]))
	f.NoiseLevel = l.level(u, vec.Sum(l.noise[:]))
	f.SteadyLevel = l.logRest/l.frames + math.Log(u.perPower)
	vec.Affine(l.powers[:], l.noise[:], float32(1/l.frames), 0)
	u.logBands(f.Noise, l.powers[:])
	return f
}
