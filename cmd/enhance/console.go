package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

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

// progress returns a function to call for each finished item, one call at a time, and one to call at
// the end. A terminal gets a bar; anything else a line every ten seconds. Items that were done
// already do not count toward the time left.
func (c *console) progress(total int) (step func(worked bool), end func()) {
	start, done, free := time.Now(), 0, 0
	var mutex sync.Mutex
	status := func(decor.Statistics) string {
		mutex.Lock()
		defer mutex.Unlock()
		text := fmt.Sprintf("%d of %d", done, total)
		if done > free {
			left := time.Since(start).Seconds() / float64(done-free) * float64(total-done)
			text += fmt.Sprintf(", %v left", time.Duration(left+0.5)*time.Second)
		}
		return text
	}
	last := start
	show := func() {
		if time.Since(last) > 10*time.Second {
			last = time.Now()
			c.say(status(decor.Statistics{}))
		}
	}
	end = func() {}
	if !c.quiet && total > 1 && term.IsTerminal(int(os.Stderr.Fd())) {
		bars := mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(40))
		bar := bars.AddBar(0, mpb.AppendDecorators(decor.Any(status)))
		bar.SetTotal(int64(total), false)
		c.out, show = bars, bar.Increment
		end = func() {
			bar.Abort(false)
			bars.Wait()
			c.out = os.Stderr
		}
	}
	return func(worked bool) {
		mutex.Lock()
		done++
		if !worked {
			free++
		}
		mutex.Unlock()
		show()
	}, end
}
