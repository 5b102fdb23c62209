package learn

import (
	"math"

	"github.com/vts-speech/enhance/internal/engine/spectra"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// SignalLoss is the squared error of compressed spectra (Braun and Tashev, "A consolidated view of loss
// functions for supervised deep learning-based speech enhancement").
type SignalLoss struct {
	Lengths []int // of the frames in each view
	// Exponent compresses the magnitudes: the lower, the more the quiet parts count.
	Exponent float32
	// PhaseShare is that of the error of the complex values. The rest is that of their magnitudes.
	PhaseShare float32
	// LostSpeech is how many times as much a magnitude that is too low counts as one that is too high.
	LostSpeech float32
	// Floor is added to every power. The voice has 1.
	Floor float32
	// Waveform weighs the root mean square error of the samples.
	Waveform float32
}

// SignalTerm is a SignalLoss beside a loss on bands, which cannot see the phases, or the bins within a band.
type SignalTerm struct {
	Loss   SignalLoss
	Weight float32
}

func (s SignalTerm) newJudge() Judge {
	judge := s.Loss.NewJudge()
	var slopes []float32
	return func(gradient, got []float32, l Lesson) float64 {
		slopes = vec.Zeroed(slopes, len(got))
		loss := judge(slopes, got, l)
		vec.AddScaled(gradient, gradient, s.Weight, slopes)
		return float64(s.Weight) * loss
	}
}

// signalJudge is a SignalLoss in one view, with its buffers.
type signalJudge struct {
	SignalLoss
	*view
	got, want compressed
	misses    []float32
}

// compressed is spectra as their phases, of unit size, and their magnitudes before and after compression.
type compressed struct {
	batch
	magnitudes, sizes []float32
}

// NewJudge implements [Loss].
func (l SignalLoss) NewJudge() Judge {
	var judges []*signalJudge
	for _, length := range l.Lengths {
		v := newView(length, length/2)
		j := &signalJudge{SignalLoss: l, view: v, misses: v.newRows()}
		j.got = compressed{v.newBatch(), v.newRows(), v.newRows()}
		j.want = compressed{v.newBatch(), v.newRows(), v.newRows()}
		judges = append(judges, j)
	}
	return func(gradient, got []float32, s Lesson) float64 {
		loss := l.waveform(gradient, got, s.Voice)
		for _, j := range judges {
			between := j.hop / 2 // the network's frames
			loss += j.judge(gradient[between:], got[between:], s.Voice[between:])
		}
		return loss
	}
}

func (l SignalLoss) waveform(gradient, got, want []float32) float64 {
	if l.Waveform == 0 {
		return 0
	}
	misses := make([]float32, len(got))
	vec.Sub(misses, got, want)
	size := float32(math.Sqrt(float64(vec.Dot(misses, misses))/float64(len(got)) + 1e-4))
	vec.AddScaled(gradient, gradient, l.Waveform/size/spectra.Rate, misses)
	return float64(l.Waveform*size) * float64(len(got)) / spectra.Rate
}

func (j *signalJudge) judge(gradient, got, want []float32) (loss float64) {
	weight := float32(j.hop) / spectra.Rate / float32((j.bins()-1)*len(j.Lengths))
	total := j.frames(len(got))
	for first := 0; first < total; first += vec.Lanes {
		n := min(vec.Lanes, total-first)
		j.compress(j.got, got, first, n)
		j.compress(j.want, want, first, n)
		loss += float64(weight * j.compare(weight))
		j.passBack(gradient, j.got.batch, first, n)
	}
	return loss
}

func (j *signalJudge) compress(c compressed, samples []float32, first, n int) {
	j.analyze(c.batch, samples, first, n)
	powers := c.magnitudes
	vec.Mul(powers, c.re, c.re)
	vec.MulAdd(powers, c.im, c.im)
	vec.Affine(powers, powers, 1, j.Floor)
	vec.Log(c.sizes, powers)
	vec.Affine(c.sizes, c.sizes, j.Exponent/2, 0)
	vec.Exp(c.sizes, c.sizes)
	vec.Sqrt(c.magnitudes, powers)
	vec.Div(c.re, c.re, c.magnitudes)
	vec.Div(c.im, c.im, c.magnitudes)
}

// compare returns the sum of the errors, and leaves weight times its gradient in place of j.got. For a
// phase u, an exponent p, a share s, a complex error e and an error m of the size, that gradient is
//
//	2·(size/magnitude)·(s·e + u·((1 − s)·p·m − s·(1 − p)·⟨e, u⟩))
func (j *signalJudge) compare(weight float32) float32 {
	got, errors, sizeErrors := j.got, j.want.batch, j.want.sizes
	parts := [][2][]float32{{got.re, errors.re}, {got.im, errors.im}}
	for _, part := range parts {
		vec.Mul(part[1], part[1], j.want.sizes)
		vec.Mul(j.misses, part[0], got.sizes)
		vec.Sub(part[1], j.misses, part[1])
	}
	vec.Sub(sizeErrors, got.sizes, j.want.sizes)
	vec.Clamp(j.misses, sizeErrors, -math.MaxFloat32, 0)
	vec.AddScaled(j.misses, sizeErrors, j.LostSpeech-1, j.misses)
	share := j.PhaseShare
	loss := (1-share)*vec.Dot(j.misses, sizeErrors) + share*(vec.Dot(errors.re, errors.re)+vec.Dot(errors.im, errors.im))

	along, factors := sizeErrors, got.sizes
	vec.Mul(along, errors.re, got.re)
	vec.MulAdd(along, errors.im, got.im)
	vec.Blend(along, -share*(1-j.Exponent), j.misses, (1-share)*j.Exponent)
	vec.Div(factors, got.sizes, got.magnitudes)
	vec.Affine(factors, factors, 2*weight, 0)
	for _, part := range parts {
		vec.Mul(part[0], part[0], along)
		vec.AddScaled(part[0], part[0], share, part[1])
		vec.Mul(part[0], part[0], factors)
	}
	return loss
}
