package shard

import "sync"

// maxReused is the largest buffer that is used again: two minutes of 16 kHz WAV. A larger one would
// go on to hold small members, and count for too little in a Stream's room.
const maxReused = 4 << 20

// spare holds the data of members that are done with. Fresh memory costs more than reading into it does.
var spare sync.Pool

// NewBuffer returns an empty slice with room for so many bytes.
func NewBuffer(size int) []byte {
	if old, _ := spare.Get().(*[]byte); old != nil && cap(*old) >= size {
		return (*old)[:0]
	}
	return make([]byte, 0, size)
}

// Replace gives a member other data, or nil. Nothing may use the old any more.
func (m *Member) Replace(data []byte) {
	old := m.Data
	m.Data = data
	if m.Audio && cap(old) > 0 && cap(old) <= maxReused {
		spare.Put(&old)
	}
}
