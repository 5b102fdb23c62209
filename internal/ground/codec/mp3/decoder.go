package mp3

import (
	"github.com/vts-speech/enhance/internal/ground/codec/bitstream"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// maxBack is the furthest, in bytes, that a frame's data can start before the frame.
const maxBack = 511

// Decoder decodes the frames of one stream, in order. The zero value is ready.
type Decoder struct {
	reservoir   []byte
	granules    [2][2]granule // by time and channel
	spectra     [2]spectrum
	filterbanks [2]filterbank
	samples     []float32
}

// Decode returns the interleaved samples of a whole frame, valid until the next call. A granule
// whose data lay before the start of the stream, as after a cut, is silent.
func (d *Decoder) Decode(h Header, frame []byte) ([]float32, error) {
	start := HeaderSize
	if h.checksum {
		start += 2
	}
	if len(frame) < start+h.SideSize() {
		return nil, errSideInformation
	}
	back, err := readSide(&bitstream.Reader{Data: frame[start:]}, h, &d.granules)
	if err != nil {
		return nil, err
	}
	d.reservoir = append(d.reservoir[:0], d.reservoir[max(0, len(d.reservoir)-maxBack):]...)
	at := 8 * (len(d.reservoir) - back)
	d.reservoir = append(d.reservoir, frame[start+h.SideSize():]...)
	d.samples = vec.Resize(d.samples, h.Samples()*h.Channels)
	for i := range h.granules() {
		for c := range h.Channels {
			d.readSpectrum(h, i, c, at)
			at += d.granules[i][c].bits
		}
		if h.midSide || h.intensity {
			separate(&d.spectra[0], &d.spectra[1], h, &d.granules[i][1])
		}
		for c := range h.Channels {
			d.synthesize(d.samples[i*lines*h.Channels+c:], h.Channels, &d.granules[i][c], c)
		}
	}
	return d.samples, nil
}

// readSpectrum decodes granule i of channel c, from a place in the reservoir in bits.
func (d *Decoder) readSpectrum(h Header, i, c, at int) {
	g, s := &d.granules[i][c], &d.spectra[c]
	if at < 0 {
		*s = spectrum{}
		return
	}
	in := bitstream.Reader{Data: d.reservoir, At: at}
	g.readFactors(&in, h, c, &d.granules[0][c])
	s.read(&in, g, at+g.bits)
	s.scale(g)
}

func (d *Decoder) synthesize(dst []float32, stride int, g *granule, c int) {
	s := &d.spectra[c]
	if g.kind != longBlocks {
		s.interleave(g)
	}
	d.filterbanks[c].synthesize(s, g)
	for i, v := range s {
		dst[i*stride] = v
	}
}
