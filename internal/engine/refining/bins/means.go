package bins

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// runningMean is a mean of rows that forgets the earlier ones.
type runningMean struct {
	sum    []float32
	weight float32
}

func (m *runningMean) add(row []float32, keep float32) {
	if m.weight == 0 {
		m.sum = vec.Zeroed(m.sum, len(row))
	}
	vec.AddScaled(m.sum, row, keep, m.sum)
	m.weight = 1 + keep*m.weight
}

// Trained networks depend on these numbers.
const (
	// The means of log powers keep this share from frame to frame, and so span 1.6 s. A live level spans 3 s.
	meanKeep, levelKeep = 0.99, 0.995
	// floorShare of the level, 70 dB down, is added to every power, so that empty bands look alike.
	floorShare = 1e-7
	// silentPower is less than any sound has in a bin.
	silentPower = 1e-24
)

// normalizer takes powers to two views that do not depend on the recording's level: against that level, and
// against their own mean nearby. The second does not depend on the channel either. A live one knows only
// the past. Digital silence does not count.
type normalizer struct {
	live          bool
	level, before runningMean
	after         runningMean
	// drowned counts a live one's latest frames that lie under the floor.
	drowned int

	// By frame: the mean power, the weight behind the mean, and the logarithm of the level.
	meanPowers, weights, logLevels []float32
}

// reset forgets all.
func (n *normalizer) reset() { n.level.weight, n.before.weight, n.drowned = 0, 0, 0 }

// normalize turns powers into their logarithms against the level, and sets contrasts.
func (n *normalizer) normalize(powers, contrasts frames.Matrix) {
	n.takeLogs(powers)
	n.weights = vec.Resize(n.weights, powers.Len())
	for t := range powers.Len() {
		n.count(&n.before, powers, t)
		n.weights[t] = n.before.weight
		if n.before.weight > 0 {
			copy(contrasts.Row(t), n.before.sum)
		} else {
			clear(contrasts.Row(t))
		}
	}
	if !n.live {
		n.addLater(powers, contrasts)
	}
	for t := range powers.Len() {
		row, contrast := powers.Row(t), contrasts.Row(t)
		if n.weights[t] > 0 {
			vec.AddScaled(contrast, row, -1/n.weights[t], contrast)
		}
		vec.Affine(row, row, 1, -n.logLevels[t])
	}
}

// addLater adds what follows each frame to its sums.
func (n *normalizer) addLater(logs, sums frames.Matrix) {
	n.after.weight = 0
	for t := logs.Len() - 1; t >= 0; t-- {
		n.count(&n.after, logs, t)
		if n.after.weight > 0 {
			vec.Add(sums.Row(t), sums.Row(t), n.after.sum)
			n.weights[t] += n.after.weight
		}
	}
}

func (n *normalizer) count(m *runningMean, logs frames.Matrix, t int) {
	if n.meanPowers[t] > silentPower {
		m.add(logs.Row(t), meanKeep)
	}
}

func (n *normalizer) takeLogs(powers frames.Matrix) {
	n.meanPowers = vec.Resize(n.meanPowers, powers.Len())
	n.logLevels = vec.Resize(n.logLevels, powers.Len())
	for t := range n.meanPowers {
		n.meanPowers[t] = vec.Sum(powers.Row(t)) / float32(powers.Width)
		if n.meanPowers[t] > silentPower && !n.live {
			n.level.add(n.meanPowers[t:t+1], 1)
		}
	}
	for t := range n.meanPowers {
		if n.meanPowers[t] > silentPower && n.live {
			n.follow(n.meanPowers[t : t+1])
		}
		level := float32(silentPower)
		if n.level.weight > 0 {
			level = n.level.sum[0] / n.level.weight
		}
		n.logLevels[t] = float32(math.Log(float64(level)))
		vec.Affine(powers.Row(t), powers.Row(t), 1, floorShare*level)
	}
	vec.Log(powers.Data, powers.Data)
}

// mostDrowned is a quarter of a second. A level whose floor hides all sound for longer comes from a
// damaged sample, and would take a second for every 1.4 dB to sink.
const mostDrowned = 16

// follow takes a frame's mean power into a live level.
func (n *normalizer) follow(power []float32) {
	n.drowned++
	if n.level.weight == 0 || power[0]*n.level.weight >= floorShare*n.level.sum[0] {
		n.drowned = 0
	}
	if n.drowned > mostDrowned {
		n.level.weight = 0
	}
	n.level.add(power, levelKeep)
}
