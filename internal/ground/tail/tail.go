// Package tail keeps the end of what a child process writes to standard error.
package tail

import (
	"strings"
	"time"
)

// Patience is how long to wait for a finished process's pipes, which its children may hold open.
const Patience = time.Second

const size = 4096

// Buffer is a writer that remembers its last bytes.
type Buffer struct{ data []byte }

func (b *Buffer) Write(p []byte) (int, error) {
	b.data = append(b.data, p...)
	b.data = b.data[max(0, len(b.data)-size):]
	return len(p), nil
}

// LastLine returns the last line that is not blank.
func (b *Buffer) LastLine() string {
	text := strings.TrimSpace(string(b.data))
	return text[strings.LastIndexByte(text, '\n')+1:]
}
