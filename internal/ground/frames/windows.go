package frames

// MaxWorkers bounds the memory of windows that are worked on side by side. With more, the serial front end would set the pace anyway.
const MaxWorkers = 6

// Windows is how waiting frames are cut into overlapping windows. The cuts depend neither on the workers, nor
// on how many frames come at a time.
type Windows struct {
	Length, Overlap int
	// Rest is the least that is worth a window of its own. The last window takes in any less.
	Rest    int
	Workers int
}

// Window is the waiting frames from From up to To. So many are its Own, before the next one starts.
type Window struct{ From, To, Own int }

// Hop returns the frames from one window's start to the next's.
func (w Windows) Hop() int { return w.Length - w.Overlap }

// Next returns a window for each worker. Before the last frames have come, it returns none unless there are enough for all.
func (w Windows) Next(waiting int, last bool) (next []Window) {
	workers := min(max(w.Workers, 1), MaxWorkers)
	full := 0 // the windows that are sure not to be the last
	if spare := waiting - w.Length - w.Rest; spare >= 0 {
		full = spare/w.Hop() + 1
	}
	if waiting == 0 || !last && full < workers {
		return nil
	}
	for i := range min(full, workers) {
		next = append(next, Window{From: i * w.Hop(), To: i*w.Hop() + w.Length, Own: w.Hop()})
	}
	if full < workers {
		from := full * w.Hop()
		next = append(next, Window{From: from, To: waiting, Own: waiting - from})
	}
	return next
}
