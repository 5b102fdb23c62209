// Package cache keeps matrices in a temporary file, so that a corpus or a recording need not fit in memory.
package cache

import (
	"os"
	"sync"

	"github.com/vts-speech/enhance/internal/ground/store"
)

// inMemory is how many values are kept before a file is made.
const inMemory = 1 << 20

// Cache maps numbers to values. The zero value is ready, and goroutines may share it.
type Cache struct {
	mutex   sync.Mutex
	entries map[int]entry
	memory  []float32
	file    *os.File
	size    int64
	bytes   []byte
}

type entry struct {
	onDisk bool
	offset int64
	count  int
}

// Put stores a copy of values.
func (c *Cache) Put(key int, values []float32) (err error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.entries == nil {
		c.entries = map[int]entry{}
	}
	if len(c.memory)+len(values) <= inMemory {
		c.entries[key] = entry{false, int64(len(c.memory)), len(values)}
		c.memory = append(c.memory, values...)
		return nil
	}
	if c.file == nil {
		c.file, err = os.CreateTemp("", "enhance-cache-")
		if err != nil {
			return err
		}
		_ = os.Remove(c.file.Name()) // so that a killed process leaves nothing; Windows waits for Clear
	}
	c.bytes = store.AppendFloats(c.bytes[:0], values)
	if _, err := c.file.WriteAt(c.bytes, c.size); err != nil {
		return err
	}
	c.entries[key] = entry{true, c.size, len(values)}
	c.size = c.size + int64(len(c.bytes))
	return nil
}

// Get appends the values under a key to dst.
func (c *Cache) Get(dst []float32, key int) (values []float32, found bool, err error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	e, found := c.entries[key]
	if !e.onDisk {
		return append(dst, c.memory[e.offset:][:e.count]...), found, nil
	}
	c.bytes = append(c.bytes[:0], make([]byte, 4*e.count)...)
	_, err = c.file.ReadAt(c.bytes, e.offset)
	return store.Floats(dst, c.bytes), true, err
}

// Fetch returns the values under a key, and has them computed if they are not there.
func (c *Cache) Fetch(key int, compute func() ([]float32, error)) ([]float32, error) {
	values, found, err := c.Get(nil, key)
	if found || err != nil {
		return values, err
	}
	values, err = compute()
	if err != nil {
		return nil, err
	}
	return values, c.Put(key, values)
}

// Clear forgets everything and removes the file.
func (c *Cache) Clear() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.file != nil {
		_, _ = c.file.Close(), os.Remove(c.file.Name())
	}
	clear(c.entries)
	c.memory, c.file, c.size = c.memory[:0], nil, 0
}
