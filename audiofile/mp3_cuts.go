package audiofile

import (
	"bufio"
	"io"

	"github.com/vts-speech/enhance/internal/ground/codec/mp3"
)

// Frames that were cut out whole leave no gap, only a seam in the bit reservoir. So does a wrong bit, and so a seam
// stands for frames only if its part has fewer than it claims. That takes a second pass over the file.

// mostCutFrames, about a second, can be an accident. More is an edit, whose times are meant to move.
const mostCutFrames = 40

// reservoir follows the bytes that frames leave to later ones.
type reservoir struct {
	started             bool
	left                int
	mostTaken, mostLeft int
}

// follow takes the next frame, and reports whether it cannot have come right after the last.
func (r *reservoir) follow(h mp3.Header, frame []byte) (seam bool) {
	takes, leaves, err := mp3.Reservoir(h, frame)
	if err != nil {
		r.started = false
		return false
	}
	overflows := takes < r.left && (takes >= r.mostTaken || leaves >= r.mostLeft) // encoders drop what it cannot hold
	seam = r.started && takes != r.left && !overflows
	*r = reservoir{started: true, left: leaves, mostTaken: max(r.mostTaken, takes), mostLeft: max(r.mostLeft, leaves)}
	return seam
}

// mp3Cuts has how many frames were cut out before a frame, by its number in the file.
type mp3Cuts map[int64]int

// findCuts reads a whole file. It leaves errors to the pass that decodes.
func findCuts(file io.Reader) mp3Cuts {
	cuts := mp3Cuts{}
	in := bufio.NewReaderSize(file, bufferSize)
	if skipID3(in) != nil {
		return cuts
	}
	scanner := newMP3Scanner(in)
	var seams []int64
	missing := 0
	for {
		frame, err := scanner.next()
		if err != nil {
			break
		}
		part, describes := describedPart(frame.Header, frame.data)
		if describes {
			cuts.place(missing, seams)
			missing, seams = part.frames, nil
			continue
		}
		missing -= 1 + frame.lostBefore
		if frame.afterSeam && len(seams) <= mostCutFrames {
			seams = append(seams, frame.number)
		}
	}
	if scanner.endedWhole() {
		cuts.place(missing, seams)
	}
	return cuts
}

// place shares a part's missing frames among its seams, if there is only one way to do so.
func (c mp3Cuts) place(missing int, seams []int64) {
	if missing <= 0 || missing > mostCutFrames {
		return
	}
	if len(seams) != 1 && len(seams) != missing {
		return
	}
	for _, number := range seams {
		c[number] = missing / len(seams)
	}
}

// cutBefore returns how many frames were cut out before one.
func (m *mp3Reader) cutBefore(frame mp3Frame) int {
	if !frame.afterSeam || m.part.frames <= 0 || m.again == nil {
		return 0
	}
	if m.cuts == nil {
		m.cuts = findCuts(m.again())
	}
	const surelyCut = 2 // more may as well be missing at the end
	if m.cuts[frame.number] > surelyCut {
		m.scanner.guessed = true
	}
	return m.cuts[frame.number]
}
