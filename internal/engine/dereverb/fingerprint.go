package dereverb

import (
	"math"
	"sync"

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
	// Lags are in frames of the fingerprint. The near ones, 48 to 160 ms, hold most of a room's echo.
	// The far ones, 304 to 544 ms, hold little of it, but as much of a sound that repeats.
	firstNearLag, nearLags = 3, 8
	firstFarLag, farLags   = 19, 16
	printReach             = firstFarLag + farLags - 1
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
	near   [nearLags * 2 * probes]float32 // by lag, part and probe
	far    [farLags * 2 * probes]float32
	weight [probes]float32 // what a near lag would be, if the past foretold all
}

// plane has a value for each probe in each of a chunk's frames. Kernels take it whole, since a probe alone is too short for them.
type plane = [probes * printColumns]float32

// history has the probes of one frame after another: printReach earlier ones, and then the chunk's.
type history [(printReach + printColumns) * probes]float32

// lagged returns the plane that lies so many frames before the chunk's.
func (h *history) lagged(lag int) []float32 { return h[(printReach-lag)*probes:][:len(plane{})] }

// push takes a chunk's plane, which goes by probe.
func (h *history) push(byProbe []float32) {
	copy(h[:], h[len(plane{}):])
	vec.Transpose(h.lagged(0), probes, byProbe, printColumns, probes, printColumns)
}

// printer takes the fingerprints of a recording's chunks, in order.
type printer struct {
	bins         []int     // of the probes that the rate has room for
	spectrum     []float32 // powers, a row of lanes for each bin
	re, im, mask *history
	floors       [probes][floorSpans]float32 // negated, since there is a kernel for the largest value
	spans        int
	held         heldFinder
	heldPowers   frames.Matrix // a row for each probe in which notes are looked for, as long as a history
}

// sheets is scratch space, which printers share since a stream needs it only four times a second.
// Like a history and a fingerprint it has no pointers, so that Go starts it on a cache line.
type sheets struct {
	re, im, powers, local, mask, spare plane
	counted                            [printReach + printColumns]float32
}

var idleSheets = sync.Pool{New: func() any { return &sheets{} }}

func newPrinter(g grid) *printer {
	p := &printer{re: &history{}, im: &history{}, mask: &history{}}
	heldProbes := 0
	for i := range probes {
		hz := lowestProbeHz + float64(i)*probeSpacingHz
		bin := int(math.Round(hz / g.binHz))
		if bin+1 >= g.Bins() {
			break
		}
		p.bins = append(p.bins, bin)
		if hz <= heldHighHz {
			heldProbes++
		}
	}
	p.heldPowers.Resize(heldProbes, printReach+printColumns)
	p.reset()
	return p
}

func (p *printer) reset() {
	clear(p.re[:])
	clear(p.im[:])
	clear(p.mask[:])
	clear(p.heldPowers.Data)
	for i := range p.floors {
		vec.Fill(p.floors[i][:], -noFloor)
	}
	p.spans = 0
}

// take sets dst to the fingerprint of the chunk that starts at a frame.
func (p *printer) take(dst *fingerprint, g grid, first int) {
	s := idleSheets.Get().(*sheets)
	defer idleSheets.Put(s)
	g.ForwardEvery(printStep, first+printStep-1, printColumns)
	p.gather(s, g)
	p.takePhases(s)
	p.leaveOutHeld(s)
	p.correlate(dst, s)
}

// gather sets the probes' values, their powers, and their local powers, which take in both neighbours. All go by probe.
func (p *printer) gather(s *sheets, g grid) {
	p.spectrum = vec.Resize(p.spectrum, (p.bins[len(p.bins)-1]+2)*vec.Lanes)
	vec.Mul(p.spectrum, g.Re, g.Re)
	vec.MulAdd(p.spectrum, g.Im, g.Im)
	below, above := s.local[:], s.spare[:]
	for _, values := range [...][]float32{s.re[:], s.im[:], s.powers[:], below, above} {
		clear(values[len(p.bins)*printColumns:])
	}
	for i, bin := range p.bins {
		*vec.At(s.re[:], i) = *vec.At(g.Re, bin)
		*vec.At(s.im[:], i) = *vec.At(g.Im, bin)
		*vec.At(s.powers[:], i) = *vec.At(p.spectrum, bin)
		*vec.At(below, i) = *vec.At(p.spectrum, bin-1)
		*vec.At(above, i) = *vec.At(p.spectrum, bin+1)
	}
	vec.Add(s.local[:], below, above)
	vec.Add(s.local[:], s.local[:], s.powers[:])
}

// takePhases adds the phases to the histories, scaled by a mask that is 0 in noise and 1 far over it.
func (p *printer) takePhases(s *sheets) {
	local, mask, scale := s.local[:], s.mask[:], s.spare[:]
	var floors [probes]float32
	for i := range p.bins {
		floors[i] = p.followFloor(i, vec.At(local, i)[:])
	}
	p.spans += 2
	vec.Broadcast(mask, floors[:])
	vec.Floor(local, local, tinyPower)
	vec.AddScaled(mask, local, -overFloor, mask)
	vec.Floor(mask, mask, 0)
	vec.Div(mask, mask, local)
	clear(mask[len(p.bins)*printColumns:])
	vec.Floor(scale, s.powers[:], tinyPower)
	vec.Sqrt(scale, scale)
	vec.Div(scale, mask, scale)
	vec.Mul(s.re[:], s.re[:], scale)
	vec.Mul(s.im[:], s.im[:], scale)
	p.re.push(s.re[:])
	p.im.push(s.im[:])
	p.mask.push(mask)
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

// leaveOutHeld clears the histories' frames in which a note is held.
func (p *printer) leaveOutHeld(s *sheets) {
	copy(p.heldPowers.Data, p.heldPowers.Data[printColumns:]) // each row's end is written next
	for i := range p.heldPowers.Len() {
		copy(p.heldPowers.Row(i)[printReach:], vec.At(s.powers[:], i)[:])
	}
	p.held.leaveOut(s.counted[:], p.heldPowers, printStep)
	for t, counts := range s.counted {
		if counts == 0 {
			clear(p.re[t*probes:][:probes])
			clear(p.im[t*probes:][:probes])
			clear(p.mask[t*probes:][:probes])
		}
	}
}

// correlate sets a fingerprint from the histories.
func (p *printer) correlate(dst *fingerprint, s *sheets) {
	products, minusRe := s.spare[:], s.re[:]
	re, im := p.re.lagged(0), p.im.lagged(0)
	vec.Affine(minusRe, re, -1, 0)
	atLag := func(parts []float32, lag int) {
		vec.Mul(products, re, p.re.lagged(lag))
		vec.MulAdd(products, im, p.im.lagged(lag))
		sumFrames(parts[:probes], products)
		vec.Mul(products, im, p.re.lagged(lag))
		vec.MulAdd(products, minusRe, p.im.lagged(lag))
		sumFrames(parts[probes:][:probes], products)
	}
	for i := range nearLags {
		atLag(dst.near[2*i*probes:], firstNearLag+i)
	}
	for i := range farLags {
		atLag(dst.far[2*i*probes:], firstFarLag+i)
	}
	clear(products)
	for i := range nearLags {
		vec.AddScaled(products, products, 1.0/nearLags, p.mask.lagged(firstNearLag+i))
	}
	vec.Mul(products, products, p.mask.lagged(0))
	sumFrames(dst.weight[:], products)
}

// sumFrames sets dst to the sum of a plane's frames, which it overwrites.
func sumFrames(dst, byFrame []float32) {
	for half := len(byFrame) / 2; half > probes; half /= 2 {
		vec.Add(byFrame[:half], byFrame, byFrame[half:])
	}
	vec.Add(dst, byFrame, byFrame[probes:])
}
