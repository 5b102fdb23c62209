package feconf

import (
	"math"

	"github.com/vts-speech/enhance/frontend"
)

// sphinx follows sphinx_fe with its noise and silence removal off.
func sphinx(o *options) (c frontend.Config) {
	rate := o.number("-samprate", 16000)
	c.Dialect = frontend.Sphinx
	c.Window = frontend.Hamming
	c.SampleRate = int(rate)
	c.FFTSize = o.integer("-nfft", 0)
	c.FrameLength = int(rate*o.number("-wlen", 0.025625) + 0.5)
	c.FrameShift = int(rate/max(o.number("-frate", 100), 1) + 0.5)
	if c.FFTSize == 0 && c.FrameLength <= 512 { // its default; Read finds the size for a longer frame
		c.FFTSize = 512
	}
	c.Preemphasis = o.number("-alpha", 0.97)
	c.Cepstra = max(o.integer("-ncep", 13), 1)
	c.Lifter = o.number("-lifter", 0)
	c.Bands = o.integer("-nfilt", 40)
	c.LowHz = o.number("-lowerf", 133.33334)
	c.HighHz = o.number("-upperf", 6855.4976)
	c.DCT = [...]frontend.DCT{frontend.LegacyDCT, frontend.Orthonormal, frontend.UniformDCT}[o.choice("-transform", "legacy", "dct", "htk")]
	c.Seed = uint64(max(o.integer("-seed", 0), 0))
	if o.flag("-dither", false) {
		c.Dither = math.Sqrt(3) / 4 // that of adding 1 to a quarter of the samples
	}
	for _, key := range []string{"-remove_dc", "-doublebw", "-logspec", "-smoothspec"} {
		o.only(key, false)
	}
	o.only("-round_filters", true)
	o.only("-unit_area", true)
	o.note("-remove_noise", "--method takes the noise out in place of Sphinx's spectral subtraction, and with --method none nothing does")
	o.note("-remove_silence", "every frame is kept")
	o.harmless("-vad_prespeech", "-vad_postspeech", "-vad_startspeech", "-vad_threshold", "-input_endian", "-verbose", "-warp_type")
	// The decoder applies these to the cepstra that it is given.
	o.harmless("-feat", "-svspec", "-agc", "-agcthresh", "-cmn", "-cmninit", "-varnorm", "-model", "-ceplen", "-lda", "-ldadim")
	return c
}
