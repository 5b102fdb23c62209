package process

import (
	"github.com/vts-speech/enhance/internal/ground/cache"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// planeBlock is the number of samples, of all channels together, that are put away at a time.
const planeBlock = 1 << 18

// planes holds a recording outside memory, so that its channels can be worked on one after another.
type planes struct {
	channels int
	frames   int
	blocks   int
	store    cache.Cache // a piece for each block and channel
	held     []float32
}

func (p *planes) blockFrames() int { return planeBlock / p.channels }

// write adds interleaved samples.
func (p *planes) write(samples []float32, last bool) error {
	p.held = append(p.held, samples...)
	for len(p.held) >= p.blockFrames()*p.channels || last && len(p.held) > 0 {
		n := min(p.blockFrames(), len(p.held)/p.channels)
		apart := make([]float32, n*p.channels)
		vec.Transpose(apart, n, p.held, p.channels, n, p.channels)
		for c := range p.channels {
			if err := p.store.Put(p.blocks*p.channels+c, apart[c*n:][:n]); err != nil {
				return err
			}
		}
		p.held = vec.Drop(p.held, n*p.channels)
		p.blocks++
		p.frames += n
	}
	return nil
}

// piece appends one channel of a block to dst.
func (p *planes) piece(dst []float32, block, c int) ([]float32, error) {
	dst, _, err := p.store.Get(dst, block*p.channels+c)
	return dst, err
}

// replace puts new samples in place of a channel's blocks from the given one on. Unless they are
// the last, it takes only whole blocks. It returns the next block and the samples that are left.
func (p *planes) replace(block, c int, samples []float32, last bool) (next int, rest []float32, err error) {
	for err == nil && (len(samples) >= p.blockFrames() || last && len(samples) > 0) {
		n := min(p.blockFrames(), len(samples))
		err = p.store.Put(block*p.channels+c, samples[:n])
		samples = samples[n:]
		block++
	}
	return block, samples, err
}

// each hands take the recording as blocks of interleaved samples.
func (p *planes) each(take func(samples []float32) error) error {
	var apart, together []float32
	for block := range p.blocks {
		apart = apart[:0]
		for c := range p.channels {
			var err error
			apart, err = p.piece(apart, block, c)
			if err != nil {
				return err
			}
		}
		n := len(apart) / p.channels
		together = vec.Resize(together, len(apart))
		vec.Transpose(together, p.channels, apart, n, p.channels, n)
		if err := take(together); err != nil {
			return err
		}
	}
	return nil
}
