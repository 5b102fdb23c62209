package dereverb

import (
	"math"

	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// In a room, the phase of a bin follows from its phases some frames before, and in the same way whatever is
// said. A voice foretells its own phase too, but in another way in every syllable. So the autocorrelations
// of two stretches are alike just if both were recorded in the same room.
const (
	// A fingerprint is of printColumns frames, printStep apart: a chunk of 256 ms. Frames overlap
	// so much that the others would add little.
	printColumns, printStep = vec.Lanes, 2
	chunkFrames             = printColumns * printStep
	// The probes are the bins nearest to 250, 312.5, … 3,187.5 Hz, where speech stands furthest over most noises.
	probes, lowestProbeHz, probeSpacingHz = 48, 250, 62.5
	// Lags are in columns. Of the printLags up to printReach, the shortest nearLags (48 to 160 ms) hold most
	// of a room's echo. The longest farLags (304 to 544 ms) hold little of it, but as much of a sound that repeats.
	printReach, printLags = 34, 32
	nearLags, farLags     = 8, 16
	// A probe's noise floor is the least of its last floorSpans mean powers, each over half a chunk: 4 s in all.
	floorSpans = 32
	// noFloor is over any power.
	noFloor = 1e30
	// A probe counts from overFloor times its floor, which steady noise seldom reaches. So noise neither
	// hides a room nor, if it repeats, passes for one.
	overFloor = 4
)

// fingerprint is the autocorrelation of the probes' phases over a chunk, where they stand over the noise.
type fingerprint struct {
	near   [probes * 2 * nearLags]float32 // by probe, part and lag
	far    [probes * 2 * farLags]float32
	weight [probes]float32 // what a near lag would be, if the past foretold all
}

// printer takes the fingerprints of a recording's chunks, in order.
type printer struct {
	bins []int // of the probes
	// These have a row for each probe: printReach columns of history, and then the chunk's.
	re, im, mask, powers frames.Matrix
	floors               [probes][floorSpans]float32 // negated, since there is a kernel for the largest value
	spans                int
	heldProbes           int
	held                 heldFinder
	spectrum             []float32 // powers, a row of lanes for each bin
	local, scale         vec.Row
	counted              [printReach + printColumns]float32
	sums                 [3][printLags]float32
}

func newPrinter(g grid) *printer {
	p := &printer{}
	for i := range probes {
		hz := lowestProbeHz + float64(i)*probeSpacingHz
		bin := int(math.Round(hz / g.binHz))
		if bin+1 >= g.Bins() {
			break
		}
		p.bins = append(p.bins, bin)
		if hz <= heldHighHz {
			p.heldProbes++
		}
	}
	for _, m := range p.histories() {
		m.Resize(len(p.bins), printReach+printColumns)
	}
	p.reset()
	return p
}

func (p *printer) histories() [4]*frames.Matrix {
	return [...]*frames.Matrix{&p.re, &p.im, &p.mask, &p.powers}
}

func (p *printer) reset() {
	for _, m := range p.histories() {
		clear(m.Data)
	}
	for i := range p.floors {
		vec.Fill(p.floors[i][:], -noFloor)
	}
	p.spans = 0
}

// take sets dst to the fingerprint of the chunk that starts at a frame.
func (p *printer) take(dst *fingerprint, g grid, first int) {
	g.ForwardEvery(printStep, first+printStep-1, printColumns)
	p.spectrum = vec.Resize(p.spectrum, (p.bins[len(p.bins)-1]+2)*vec.Lanes)
	vec.Mul(p.spectrum, g.Re, g.Re)
	vec.MulAdd(p.spectrum, g.Im, g.Im)
	for _, m := range p.histories() {
		copy(m.Data, m.Data[printColumns:]) // each row's end is written next
	}
	for i := range p.bins {
		p.takePhases(i, g)
	}
	p.spans += 2
	p.leaveOutHeld()
	for i := range p.bins {
		p.correlate(dst, i)
	}
}

// takePhases sets a probe's new columns to its phases, scaled by a mask that is 0 in noise and 1 far over it.
func (p *printer) takePhases(i int, g grid) {
	bin := p.bins[i]
	powers, mask := p.powers.Row(i)[printReach:], p.mask.Row(i)[printReach:]
	copy(powers, vec.At(p.spectrum, bin)[:])
	local, scale := p.local[:], p.scale[:]
	vec.Add(local, vec.At(p.spectrum, bin-1)[:], vec.At(p.spectrum, bin+1)[:])
	vec.Add(local, local, powers)
	floor := p.followFloor(i, local)
	vec.Floor(local, local, tinyPower)
	vec.Affine(mask, local, 1, -overFloor*floor)
	vec.Floor(mask, mask, 0)
	vec.Div(mask, mask, local)
	vec.Floor(scale, powers, tinyPower)
	vec.Sqrt(scale, scale)
	vec.Div(scale, mask, scale)
	vec.Mul(p.re.Row(i)[printReach:], vec.At(g.Re, bin)[:], scale)
	vec.Mul(p.im.Row(i)[printReach:], vec.At(g.Im, bin)[:], scale)
}

// followFloor takes a chunk's powers at a probe, and returns its noise floor. Digital silence is no floor.
func (p *printer) followFloor(i int, powers []float32) float32 {
	const span = printColumns / 2
	for half := range 2 {
		part := powers[half*span:][:span]
		mean := vec.Sum(part) / span
		if part[0] == 0 || part[span-1] == 0 {
			mean = noFloor
		}
		p.floors[i][(p.spans+half)%floorSpans] = -mean
	}
	return -vec.Max(p.floors[i][:])
}

func (p *printer) leaveOutHeld() {
	counted := p.counted[:]
	p.held.leaveOut(counted, p.powers.Span(0, p.heldProbes), printStep)
	if vec.Sum(counted) == float32(len(counted)) {
		return
	}
	for i := range p.bins {
		vec.Mul(p.re.Row(i), p.re.Row(i), counted)
		vec.Mul(p.im.Row(i), p.im.Row(i), counted)
		vec.Mul(p.mask.Row(i), p.mask.Row(i), counted)
	}
}

// correlate sets a probe's part of a fingerprint.
func (p *printer) correlate(dst *fingerprint, i int) {
	const firstNear = printLags - nearLags // lags come out with the longest first
	slide := func(sums, a, b []float32) {
		vec.AddProduct(sums, printLags, vec.Rows(a[printReach:], printColumns), b, 1, 1, printColumns, printLags)
	}
	clear(p.sums[:])
	re, im, weight := p.sums[0][:], p.sums[1][:], p.sums[2][:]
	slide(im, p.re.Row(i), p.im.Row(i))
	vec.Affine(im, im, -1, 0)
	slide(im, p.im.Row(i), p.re.Row(i))
	slide(re, p.re.Row(i), p.re.Row(i))
	slide(re, p.im.Row(i), p.im.Row(i))
	slide(weight, p.mask.Row(i), p.mask.Row(i))
	for part, values := range [][]float32{re, im} {
		copy(dst.near[(2*i+part)*nearLags:], values[firstNear:])
		copy(dst.far[(2*i+part)*farLags:], values[:farLags])
	}
	dst.weight[i] = vec.Sum(weight[firstNear:]) / nearLags
}
