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
// whose data lay before the start of the stream or in a lost frame is silent. So is a frame that
// gives an error.
func (d *Decoder) Decode(h Header, frame []byte) ([]float32, error) {
	dataStart := h.sideStart() + h.SideSize()
	if len(frame) < dataStart {
		return d.Lose(h), errSideInformation
	}
	d.reservoir = append(d.reservoir[:0], d.reservoir[max(0, len(d.reservoir)-maxBack):]...)
	held := len(d.reservoir)
	d.reservoir = append(d.reservoir, frame[dataStart:]...) // later frames need it, even if this one is bad
	back, err := readSide(&bitstream.Reader{Data: frame[h.sideStart():]}, h, &d.granules)
	if err != nil {
		return d.silence(h), err
	}
	at := 8 * (held - back)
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

// Lose returns the samples that stand for a missing frame: the end of the sound before it, and silence.
func (d *Decoder) Lose(h Header) []float32 {
	d.reservoir = d.reservoir[:0]
	return d.silence(h)
}

func (d *Decoder) silence(h Header) []float32 {
	d.samples = vec.Resize(d.samples, h.Samples()*h.Channels)
	for i := range h.granules() {
		for c := range h.Channels {
			d.spectra[c] = spectrum{}
			d.synthesize(d.samples[i*lines*h.Channels+c:], h.Channels, &granule{}, c)
		}
	}
	return d.samples
}

// Reservoir returns how many bytes of earlier frames a frame's data takes, and how many it leaves to
// later ones. The next frame cannot take more than that, and most encoders have it take just that.
func Reservoir(h Header, frame []byte) (takes, leaves int, err error) {
	var granules [2][2]granule
	takes, err = readSide(&bitstream.Reader{Data: frame[min(h.sideStart(), len(frame)):]}, h, &granules)
	bits := 0
	for _, channels := range granules {
		bits += channels[0].bits + channels[1].bits
	}
	return takes, takes + h.Size - h.sideStart() - h.SideSize() - (bits+7)/8, err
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
