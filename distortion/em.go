package distortion

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// Step is how one pass of EM moves a mean.
type Step int

// The steps.
const (
	// Fixed leaves it.
	Fixed Step = iota
	// Posterior moves it to the mean of the hidden variable's posterior (eqs 15 and 18).
	Posterior
	// Newton moves it to the best fit of the linearised means of noisy speech, as Moreno, Raj and
	// Stern do. That is faster where the variable is mostly masked.
	Newton
)

// Rules says what a pass of EM re-estimates.
type Rules struct {
	NoiseMean, Channel Step
	NoiseCovariance    bool // eq. 16
	// Shrink moves each new noise covariance this share of the way to being diagonal in cepstra.
	Shrink float64
	// Shortlist is as in [Weighing].
	Shortlist float32
}

const (
	// minNoiseVariance is the least variance of a noise in any band.
	minNoiseVariance = 0.01
	// maxNoiseVariance keeps a noise from growing so wide that its Taylor series fails.
	maxNoiseVariance = 9
	// newtonDamping is the curvature, for each frame, that holds a masked mean in place.
	newtonDamping = 0.005
	// maxStep bounds a move, since the expansion is good only near its point.
	maxStep = 2
)

// partSums is what EM needs of one noise or one channel. With r = Σy⁻¹(y − μy) and S the diagonal
// matrix of that part's share, the sums are over frames and components, under the posteriors.
type partSums struct {
	count     float32
	slope     []float32 // S·r
	scatter   []float32 // S·r·rᵀ·S, in rows
	curvature []float32 // −S·Σy⁻¹·S, as a packed batch whose lanes are still to be added
	precision []float32 // Σx⁻¹, packed
}

type emSums struct {
	noises, channels       []partSums
	counts, weighted, mean []float32
}

func (s *Speech) resetSums(sums []partSums, n int) []partSums {
	sums = append(sums[:cap(sums)], make([]partSums, max(0, n-cap(sums)))...)[:n]
	for i, p := range sums {
		size := vec.Triangle(s.dim)
		sums[i] = partSums{0, vec.Zeroed(p.slope, s.stride), vec.Zeroed(p.scatter, s.dim*s.stride),
			vec.Zeroed(p.curvature, size*lanes), vec.Zeroed(p.precision, size)}
	}
	return sums
}

// Update runs one pass of EM (eqs 14–22) on the environment that was last bent, and returns the
// frames' log likelihood before it. The new environment takes effect at the next Bend.
func (f *Fitter) Update(frames []float32, rules Rules) (logLikelihood float64, err error) {
	s := f.speech
	if s != nil && s.expansion.Alpha > 0 {
		return 0, errors.New("the GenLog expansion has no EM: use ChannelOf")
	}
	logLikelihood, err = f.weigh(frames, Weighing{})
	if err != nil || f.count == 0 {
		return 0, err
	}
	f.sums.noises = s.resetSums(f.sums.noises, len(f.env.Noises))
	f.sums.channels = s.resetSums(f.sums.channels, len(f.env.Channels))
	for _, p := range f.pairs {
		f.accumulate(p, rules)
	}
	for l, sums := range f.sums.noises {
		noise := &f.env.Noises[l]
		noise.Weight = max(sums.count/float32(f.count), 1e-6)
		if sums.count >= 1 {
			s.updateNoise(noise, sums, rules)
		}
	}
	for k, sums := range f.sums.channels {
		channel := &f.env.Channels[k]
		channel.Weight = max(sums.count/float32(f.count), 1e-6)
		switch {
		case sums.count >= 1 && rules.Channel == Posterior:
			s.move(channel.Offset, s.solve(gauss.Unpack(sums.precision, s.dim), sums, 1e-4))
		case sums.count >= 1 && rules.Channel == Newton:
			s.move(channel.Offset, s.solve(s.curvature(sums), sums, newtonDamping))
		}
	}
	return logLikelihood, nil
}

func (f *Fitter) accumulate(p *noisyModel, rules Rules) {
	s, sums := f.speech, &f.sums
	noise := &sums.noises[p.Noise]
	channel := &sums.channels[p.Channel]
	sums.counts = vec.Zeroed(sums.counts, s.width)
	sums.weighted = vec.Resize(sums.weighted, max(s.dim*lanes, s.stride))
	f.shortlist(p, rules.Shortlist)
	for m, hits := range f.hits {
		n := len(hits.frames)
		if n == 0 {
			continue
		}
		r := f.residuals(p, m)
		total := sums.weighted[:s.stride]
		noiseShare := p.noiseShare[m*s.stride:]
		sums.counts[m] = vec.Sum(hits.weights)
		vec.Product(total, s.stride, vec.Rows(hits.weights, 0), r, s.stride, 1, n, s.stride)
		vec.Affine(total, total, -1, 0)
		vec.MulAdd(noise.slope, total, noiseShare)
		vec.MulAdd(channel.slope, total, p.speechShare[m*s.stride:])
		if rules.Channel == Posterior {
			vec.AddScaled(channel.precision, channel.precision, sums.counts[m], s.precisions()[m*len(channel.precision):])
		}
		if rules.NoiseCovariance {
			for i, weight := range hits.weights {
				row := r[i*s.stride:][:s.stride]
				vec.Mul(row, row, noiseShare)
				vec.Affine(f.y[i*s.stride:][:s.stride], row, weight, 0)
			}
			vec.AddProduct(noise.scatter, s.stride, vec.Columns(f.y, s.stride), r, s.stride, s.dim, n, s.stride)
		}
	}
	size := s.dim * lanes
	weighted := sums.weighted[:s.dim*lanes]
	for b := range s.batches {
		for i, part := range [...]*partSums{channel, noise} {
			share := p.shares[(2*b+i)*size:][:size]
			for j := range s.dim {
				vec.Mul(vec.At(weighted, j)[:], share[j*lanes:], sums.counts[b*lanes:])
			}
			vec.AddScaledOuter(part.curvature, p.swept[b*vec.Triangle(s.dim+1)*lanes:], weighted, share)
		}
	}
	total := vec.Sum(sums.counts)
	noise.count = noise.count + total
	channel.count = channel.count + total
}

// curvature returns the sum of S·Σy⁻¹·S.
func (s *Speech) curvature(sums partSums) *mat.SymDense {
	packed := make([]float32, vec.Triangle(s.dim))
	for i := range packed {
		packed[i] = -vec.Sum(vec.At(sums.curvature, i)[:])
	}
	return gauss.Unpack(packed, s.dim)
}

// solve returns the step that a damped matrix and the slope give, or none if the matrix is not positive.
func (s *Speech) solve(matrix *mat.SymDense, sums partSums, damping float64) *mat.VecDense {
	if s.basis != nil { // the step is sought among the cepstra: the matrix becomes C⁺C·matrix·C⁺C
		var half, whole mat.Dense
		projector := mat.NewDense(s.dim, s.dim, vec.Convert[float64](s.projector))
		half.Mul(projector, matrix)
		whole.Mul(&half, projector)
		matrix = mat.NewSymDense(s.dim, whole.RawMatrix().Data)
		s.Project(sums.slope[:s.dim])
	}
	for i := range s.dim {
		matrix.SetSym(i, i, matrix.At(i, i)+damping*float64(sums.count))
	}
	var factor mat.Cholesky
	step := mat.NewVecDense(s.dim, nil)
	if !factor.Factorize(matrix) || factor.SolveVecTo(step, mat.NewVecDense(s.dim, vec.Convert[float64](sums.slope[:s.dim]))) != nil {
		step.Zero()
	}
	return step
}

func (s *Speech) move(mean []float32, step *mat.VecDense) {
	if change := vec.Convert[float32](step.RawVector().Data); vec.Finite(change) {
		vec.Clamp(change, change, -maxStep, maxStep)
		s.Project(change)
		vec.Add(mean, mean, change)
	}
}

// updateNoise applies eqs 15 and 16, with E[n|y] = μn + Σn·S·r.
func (s *Speech) updateNoise(noise *Noise, sums partSums, rules Rules) {
	s.restrict(noise.Covariance)
	covariance := gauss.Unpack(noise.Covariance, s.dim)
	curvature := s.curvature(sums)
	count := float64(sums.count)
	var shift mat.VecDense
	shift.MulVec(covariance, mat.NewVecDense(s.dim, vec.Convert[float64](sums.slope[:s.dim])))
	shift.ScaleVec(1/count, &shift)
	if rules.NoiseCovariance {
		inner := mat.NewDense(s.dim, s.dim, nil)
		inner.Apply(func(i, j int, _ float64) float64 {
			return (float64(sums.scatter[i*s.stride+j]) - curvature.At(i, j)) / count
		}, inner)
		var half, next mat.Dense
		half.Mul(covariance, inner)
		next.Mul(&half, covariance)
		next.Add(&next, covariance)
		if rules.NoiseMean != Fixed {
			next.RankOne(&next, -1, &shift, &shift)
		}
		packed := make([]float32, len(noise.Covariance))
		gauss.Pack(packed, &next)
		if vec.Finite(packed) {
			copy(noise.Covariance, packed)
			s.Regularize(noise, rules.Shrink)
		}
	}
	switch rules.NoiseMean {
	case Posterior:
		s.move(noise.Mean, &shift)
	case Newton:
		s.move(noise.Mean, s.solve(curvature, sums, newtonDamping))
	}
}

// Regularize makes a noise fit for use: within the domain, shrunk as in [Rules], and with bounded variances.
//
// Deprecated: It serves this module's own engine. It keeps working, and gets no further care.
func (s *Speech) Regularize(noise *Noise, shrink float64) {
	if noise == nil || len(noise.Mean) != s.dim || len(noise.Covariance) != vec.Triangle(s.dim) {
		return // Bend reports it
	}
	s.Project(noise.Mean)
	if shrink > 0 {
		gauss.Shrink(noise.Covariance, s.noiseSmoother, shrink)
	}
	s.restrict(noise.Covariance)
	widest := float32(maxNoiseVariance)
	for i := range s.dim {
		variance := &noise.Covariance[vec.Packed(i, i)]
		*variance = max(*variance, minNoiseVariance)
		widest = max(widest, *variance)
	}
	vec.Affine(noise.Covariance, noise.Covariance, maxNoiseVariance/widest, 0)
}
