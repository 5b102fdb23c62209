package cache

// Spool is a sequence of pieces in a [Cache], for one goroutine. The zero value is empty.
type Spool struct {
	cache          Cache
	pieces, values int
}

// Write adds a copy of a piece.
func (s *Spool) Write(piece []float32) error {
	s.pieces++
	s.values += len(piece)
	return s.cache.Put(s.pieces-1, piece)
}

// Each hands take the pieces in order.
func (s *Spool) Each(take func(piece []float32, last bool) error) error {
	var piece []float32
	for i := range s.pieces {
		var err error
		piece, _, err = s.cache.Get(piece[:0], i)
		if err != nil {
			return err
		}
		if err := take(piece, i == s.pieces-1); err != nil {
			return err
		}
	}
	return nil
}

// All returns the pieces as one slice of just that size. One that had grown would take several times the memory.
func (s *Spool) All() ([]float32, error) {
	all := make([]float32, 0, s.values)
	err := s.Each(func(piece []float32, _ bool) error {
		all = append(all, piece...)
		return nil
	})
	return all, err
}

// Clear empties the Spool.
func (s *Spool) Clear() {
	s.cache.Clear()
	s.pieces, s.values = 0, 0
}
