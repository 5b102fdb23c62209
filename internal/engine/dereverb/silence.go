package dereverb

// leastZeros in a row are digital silence. Sound of any level hardly has so many.
const leastZeros = 8

// silence keeps digital silence silent up to its edge, which a frame is too long to find.
type silence struct{ zeros int }

// restore takes the next samples as they were written, and clears the changed ones in silence.
func (s *silence) restore(changed, written []float32) {
	for i, v := range written {
		s.zeros++
		if v != 0 {
			s.zeros = 0
		} else if s.zeros >= leastZeros {
			changed[i] = 0
		}
	}
}
