package band

// stretchBlocks, 4 s of sound, are enough that a click among them does not fill an empty band.
const stretchBlocks = 16

// stretches has for each frequency the highest density of any stretch of a recording. In the mean of
// all its logarithms, a narrow part would hide a wide one.
type stretches struct {
	latest  Spectrum
	blocks  int       // in it
	highest []float32 // or nil
}

func (s *stretches) add(block Block) {
	if block.Tone || block.Spectrum.weight < leastWeight {
		return
	}
	s.latest.Add(1, block.Spectrum, 1)
	s.blocks++
	if s.blocks < stretchBlocks {
		return
	}
	densities := s.latest.densities(nil)
	s.raise(densities)
	*s = stretches{highest: densities}
}

// raise brings densities up to the highest.
func (s *stretches) raise(densities []float32) {
	for i, highest := range s.highest {
		densities[i] = max(densities[i], highest)
	}
}
