package flac

import (
	"math/bits"

	"github.com/vts-speech/enhance/internal/ground/codec/bitstream"
)

// predictor estimates a sample as (Σ weights[k]·x[i−1−k]) >> shift.
type predictor struct {
	order   int
	shift   uint
	weights [32]int64
}

var fixedPredictors = [5]predictor{
	{order: 0},
	{order: 1, weights: [32]int64{1}},
	{order: 2, weights: [32]int64{2, -1}},
	{order: 3, weights: [32]int64{3, -3, 1}},
	{order: 4, weights: [32]int64{4, -6, 4, -1}},
}

// unrolledOrder is the highest order that common encoders use.
const unrolledOrder = 12

// at returns the estimate of x[i].
func (p *predictor) at(x []int64, i int) int64 {
	var sum int64
	for k, w := range p.weights[:p.order] {
		sum += w * x[i-1-k]
	}
	return sum >> p.shift
}

// restore turns the residuals after the first p.order samples into samples, in place.
func (p *predictor) restore(x []int64) {
	i, w, shift := p.order, &p.weights, p.shift&63
	for ; i < len(x) && (i < unrolledOrder || p.order > unrolledOrder); i++ {
		x[i] += p.at(x, i)
	}
	latest := x[max(i-1, 0)] // in a register, since every step waits for it
	for ; i < len(x); i++ {
		past := (*[unrolledOrder + 1]int64)(x[i-unrolledOrder:])
		sum := w[3]*past[8] + w[2]*past[9]
		if p.order > 4 {
			sum += w[7]*past[4] + w[6]*past[5] + w[5]*past[6] + w[4]*past[7]
		}
		if p.order > 8 {
			sum += w[11]*past[0] + w[10]*past[1] + w[9]*past[2] + w[8]*past[3]
		}
		latest = past[12] + (sum+w[1]*past[10]+w[0]*latest)>>shift
		past[12] = latest
	}
}

func readSubframe(x []int64, in *bitstream.Reader, depth int) error {
	kind := in.Uint(7)
	wasted := 0 // low bits that are zero in every sample
	if in.Flag() {
		wasted = 1 + readUnary(in)
	}
	if wasted >= depth {
		return errReserved
	}
	if err := readSamples(x, in, kind, depth-wasted); err != nil {
		return err
	}
	for i := 0; wasted > 0 && i < len(x); i++ {
		x[i] <<= wasted
	}
	return nil
}

func readSamples(x []int64, in *bitstream.Reader, kind, depth int) error {
	var p predictor
	switch {
	case kind == constantKind:
		value := in.Int(depth)
		for i := range x {
			x[i] = value
		}
		return nil
	case kind == verbatimKind:
		readPlain(x, in, depth)
		return nil
	case kind >= fixedKind && kind < fixedKind+len(fixedPredictors):
		p = fixedPredictors[kind-fixedKind]
	case kind >= lpcKind && kind < lpcKind+len(p.weights):
		p.order = kind - lpcKind + 1
	default:
		return errReserved
	}
	if p.order > len(x) {
		return errReserved
	}
	readPlain(x[:p.order], in, depth)
	if kind >= lpcKind {
		precision := in.Uint(4) + 1
		shift := in.Int(5)
		if precision == 16 || shift < 0 {
			return errReserved
		}
		p.shift = uint(shift)
		readPlain(p.weights[:p.order], in, precision)
	}
	if err := readResiduals(x, in, p.order); err != nil {
		return err
	}
	p.restore(x)
	return nil
}

func readPlain(x []int64, in *bitstream.Reader, depth int) {
	for i := range x {
		x[i] = in.Int(depth)
	}
}

func readResiduals(x []int64, in *bitstream.Reader, order int) error {
	parameterBits := 4 + in.Uint(2)
	partitions := 1 << in.Uint(4)
	size := len(x) / partitions
	if parameterBits > 5 || len(x)%partitions != 0 || size < order {
		return errReserved
	}
	for i := range partitions {
		part := x[max(i*size, order) : (i+1)*size]
		parameter := in.Uint(parameterBits)
		if parameter == 1<<parameterBits-1 { // the escape
			readPlain(part, in, in.Uint(5))
		} else {
			readRice(part, in, uint(parameter))
		}
	}
	return nil
}

// readUnary counts the zeros before a one.
func readUnary(in *bitstream.Reader) (zeros int) {
	for !in.Overrun() {
		run := min(bits.LeadingZeros64(in.Peek()), bitstream.WordBits)
		zeros += run
		in.At += run
		if run < bitstream.WordBits {
			in.At++
			break
		}
	}
	return zeros
}

// readRice takes as many codes out of each word as lie whole in it.
func readRice(x []int64, in *bitstream.Reader, parameter uint) {
	parameter &= 31
	for i := 0; i < len(x); {
		word := in.Peek()
		used := uint(0)
		first := i
		for ; i < len(x); i++ {
			zeros := uint(bits.LeadingZeros64(word | 1))
			length := zeros + 1 + parameter
			if used+length > bitstream.WordBits {
				break
			}
			withStop := word >> (-length & 63) // the low bits, under the one that ends the zeros
			x[i] = unfold(withStop + uint64(zeros-1)<<parameter)
			word <<= length & 63
			used += length
		}
		in.At += int(used)
		if i == first { // a code longer than a word
			high := uint64(readUnary(in))
			x[i] = unfold(high<<parameter | uint64(in.Uint(int(parameter))))
			i++
		}
	}
}

// unfold takes 0, 1, 2, 3… to 0, −1, 1, −2…, and fold back.
func unfold(u uint64) int64 { return int64(u>>1) ^ -int64(u&1) }
func fold(v int64) uint64   { return uint64(v<<1 ^ v>>63) }
