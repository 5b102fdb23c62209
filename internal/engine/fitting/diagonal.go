package fitting

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/engine/recipe"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/gauss"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// The papers of vts0 and gvts train diagonal mixtures. Dropping a full covariance's off-diagonal terms
// is no substitute: it leaves Gaussians too wide for a Taylor series. So a diagonal mixture is trained
// here, on frames that are drawn from the reference. That serves every model, exponent and domain.
const (
	diagonalComponents = 256 // as Loweimi, Barker and Hain have
	// A small reference has less to tell: it gets at most so many diagonal components for each of its own.
	diagonalsForEach      = 4
	drawsForEach          = 64 // of the diagonal components
	passesForEachSize     = 3
	diagonalVarianceFloor = 0.01
)

// diagonalMixture returns a mixture over log band powers that is diagonal in the recipe's features:
// bands or cepstra, of logarithms or of GenLog.
func diagonalMixture(reference *gmm.Mixture, r recipe.Recipe) (*gmm.Mixture, error) {
	count := min(diagonalComponents, diagonalsForEach*reference.Len())
	drawn := draw(reference, drawsForEach*count)
	alpha := float32(r.Expansion.Alpha)
	if alpha > 0 {
		vec.Affine(drawn.Data, drawn.Data, alpha, 0)
		vec.Exp(drawn.Data, drawn.Data)
		vec.Affine(drawn.Data, drawn.Data, 1/alpha, -1/alpha)
	}
	basis := featureBasis(reference.Dim, r.Domain.Cepstra)
	var features mat.Dense
	features.Mul(mat.NewDense(drawn.Len(), drawn.Width, vec.Convert[float64](drawn.Data)), basis.T())
	diagonal, err := trainDiagonal(frames.Of(vec.Convert[float32](features.RawMatrix().Data), features.RawMatrix().Cols), count)
	if err != nil {
		return nil, err
	}
	if r.Expansion.Order == 0 {
		poolVariances(diagonal)
	}
	return inLogBands(diagonal, basis, r.Expansion.Alpha), nil
}

// featureBasis returns orthonormal rows: so many cosines, or with none the bands themselves.
func featureBasis(bands, cepstra int) *mat.Dense {
	if cepstra > 0 {
		return gauss.Cosines(min(cepstra, bands), bands)
	}
	return mat.DenseCopyOf(mat.NewDiagDense(bands, slices.Repeat([]float64{1}, bands)))
}

// draw returns the same n or so frames of a mixture on every call.
func draw(m *gmm.Mixture, n int) frames.Matrix {
	rng := rand.New(rand.NewPCG(1, 1))
	drawn := frames.Matrix{Width: m.Dim}
	normal := make([]float32, m.Dim)
	for k, weight := range m.Weights {
		var factor mat.Cholesky
		lower := mat.NewTriDense(m.Dim, mat.Lower, nil)
		if factor.Factorize(gauss.Unpack(m.Covariance(k), m.Dim)) { // otherwise the mean stands for the component
			factor.LTo(lower)
		}
		root := frames.Of(vec.Convert[float32](lower.RawTriangular().Data), m.Dim)
		for range 1 + int(float32(n)*weight/vec.Sum(m.Weights)) {
			for i := range normal {
				normal[i] = float32(rng.NormFloat64())
			}
			for i, mean := range m.Mean(k) {
				drawn.Data = append(drawn.Data, mean+vec.Dot(root.Row(i)[:i+1], normal))
			}
		}
	}
	return drawn
}

func trainDiagonal(data frames.Matrix, count int) (*gmm.Mixture, error) {
	const blockFrames = 1024 // bounds the posteriors
	m := gmm.New(data.Width, false)
	floor := slices.Repeat([]float32{diagonalVarianceFloor}, data.Width)
	var posteriors []float32
	for {
		for range passesForEachSize {
			scorer, err := gmm.NewScorer(m)
			if err != nil {
				return nil, err
			}
			stats := gmm.NewStats(m)
			for block := range slices.Chunk(data.Data, blockFrames*data.Width) {
				posteriors, _ = scorer.Posteriors(posteriors, block)
				if err := stats.Add(block, posteriors, scorer.Stride()); err != nil {
					return nil, err
				}
			}
			if err := m.Update(stats, floor); err != nil {
				return nil, err
			}
		}
		if m.Len() == count {
			return m, nil
		}
		m.Split(min(2*m.Len(), count))
	}
}

// poolVariances gives all components the same, narrow variances. At order 0 noisy frames keep the
// variance of clean speech, though noise masks most of it, and the widest components would take them all.
func poolVariances(m *gmm.Mixture) {
	const narrowing = 0.4 // 1 made an eighth more errors on held-out speakers
	pooled := make([]float32, m.Dim)
	for k, weight := range m.Weights {
		vec.AddScaled(pooled, pooled, narrowing*weight, m.Covariance(k))
	}
	for k := range m.Len() {
		copy(m.Covariance(k), pooled)
	}
}

// inLogBands takes a diagonal mixture back through a basis. For GenLog it gives the Gaussians of
// logarithms that have those moments, which is the form that package distortion takes.
func inLogBands(diagonal *gmm.Mixture, basis *mat.Dense, alpha float64) *gmm.Mixture {
	_, bands := basis.Dims()
	m := &gmm.Mixture{Dim: bands, Full: true, Weights: diagonal.Weights}
	for k := range diagonal.Len() {
		var mean mat.VecDense
		var covariance mat.Dense
		mean.MulVec(basis.T(), mat.NewVecDense(diagonal.Dim, vec.Convert[float64](diagonal.Mean(k))))
		covariance.Product(basis.T(), mat.NewDiagDense(diagonal.Dim, vec.Convert[float64](diagonal.Covariance(k))), basis)
		if alpha > 0 {
			fromGenLog(mean.RawVector().Data, &covariance, alpha)
		}
		packed := make([]float32, vec.Triangle(bands))
		gauss.Pack(packed, &covariance)
		m.Means = append(m.Means, vec.Convert[float32](mean.RawVector().Data)...)
		m.Covariances = append(m.Covariances, packed...)
	}
	return m
}

// fromGenLog inverts the moments of a log-normal, in place.
func fromGenLog(mean []float64, covariance *mat.Dense, alpha float64) {
	const least = 1e-3 // keeps the logarithms finite where smoothing has left a power's range
	power := func(i int) float64 { return max(1+alpha*mean[i], least) }
	covariance.Apply(func(i, j int, v float64) float64 {
		return math.Log1p(max(alpha*alpha*v/(power(i)*power(j)), least-1)) / (alpha * alpha)
	}, covariance)
	for i := range mean {
		mean[i] = math.Log(power(i))/alpha - alpha*covariance.At(i, i)/2
	}
}
