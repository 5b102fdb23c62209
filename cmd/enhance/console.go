package main

import (
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// console is standard error. Goroutines may share it.
type console struct {
	mutex  sync.Mutex
	out    io.Writer
	quiet  bool
	warned map[string]int
}

func (c *console) line(text string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	fmt.Fprintln(c.out, textio.Printable(text))
}

// say prints what --quiet drops.
func (c *console) say(text string) {
	if !c.quiet {
		c.line(text)
	}
}

func (c *console) complain(text string) { c.line("enhance: " + strings.ReplaceAll(text, "\n", "; ")) }

// warn names an item with each of its warnings. One that a whole corpus shares is printed only a few times.
func (c *console) warn(name string, warnings []string) {
	const repeats = 10
	for _, warning := range warnings {
		c.mutex.Lock()
		if c.warned == nil {
			c.warned = map[string]int{}
		}
		c.warned[warning]++
		count := c.warned[warning]
		c.mutex.Unlock()
		if count == repeats {
			warning += " (not repeated for further files)"
		}
		if count <= repeats {
			c.complain("warning: " + name + ": " + warning)
		}
	}
}

// label names an item by its file and, where the file does not show it, its ID.
func label(id, source string) string {
	switch {
	case source == "-":
		return "standard input"
	case source == "":
		return id
	case strings.Contains(source, id) || strings.Contains(id, "%"):
		return source
	}
	return id + " (" + source + ")"
}

func labelOf(it corpus.Item) string { return label(it.ID, it.Source()) }
