package main

import (
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"
)

// logInterval is how often progress goes to anything but a terminal.
const logInterval = 10 * time.Second

// progress returns functions to call, one call at a time: for each finished item, with the share that is
// done of a long one, and at the end. A terminal gets a bar; anything else a line every ten seconds.
// Items that were done already do not count toward the time left.
func (c *console) progress(total int) (step func(worked bool), advance func(share float64), end func()) {
	start, done, free := time.Now(), 0, 0
	share := 0.0
	var mutex sync.Mutex
	status := func(decor.Statistics) string {
		mutex.Lock()
		defer mutex.Unlock()
		text := fmt.Sprintf("%d of %d", done, total)
		if share > 0 {
			text += fmt.Sprintf(" and %.0f%% of the next", 100*share)
		}
		if worked := float64(done-free) + share; worked > 0 {
			left := time.Since(start).Seconds() / worked * (float64(total-done) - share)
			text += fmt.Sprintf(", %v left", time.Duration(left+0.5)*time.Second)
		}
		return text
	}
	last := start
	show := func() {
		if time.Since(last) > logInterval {
			last = time.Now()
			c.say(status(decor.Statistics{}))
		}
	}
	increment := func() {}
	end = func() {}
	if !c.quiet && total > 1 && term.IsTerminal(int(os.Stderr.Fd())) {
		bars := mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(40))
		bar := bars.AddBar(0, mpb.AppendDecorators(decor.Any(status)))
		bar.SetTotal(int64(total), false)
		c.out, increment = bars, bar.Increment
		show = func() {} // the bar draws itself
		end = func() {
			bar.Abort(false)
			bars.Wait()
			c.out = os.Stderr
		}
	}
	advance = func(now float64) {
		mutex.Lock()
		share = now
		mutex.Unlock()
		show()
	}
	return func(worked bool) {
		mutex.Lock()
		share = 0
		done++
		if !worked {
			free++
		}
		mutex.Unlock()
		increment()
		show()
	}, advance, end
}

// fileProgress shows how far one recording has come, once that is taking a while.
type fileProgress struct {
	*console
	terminal    bool
	start, last time.Time
	width       int // of the line on the terminal
}

func (c *console) fileProgress() *fileProgress {
	return &fileProgress{console: c, terminal: term.IsTerminal(int(os.Stderr.Fd())), start: time.Now(), last: time.Now()}
}

func (p *fileProgress) show(done, total float64) {
	const terminalInterval = 250 * time.Millisecond
	if p.quiet || time.Since(p.last) < terminalInterval || !p.terminal && time.Since(p.last) < logInterval {
		return
	}
	p.last = time.Now()
	text := progressText(done, total, time.Since(p.start))
	if !p.terminal {
		p.say(text)
		return
	}
	fmt.Fprintf(p.out, "\r%-*s", p.width, text)
	p.width = max(p.width, len(text))
}

func progressText(done, total float64, spent time.Duration) string {
	seconds := func(s float64) time.Duration { return time.Duration(s+0.5) * time.Second }
	if total < done || done == 0 {
		return fmt.Sprintf("%v of audio", seconds(done))
	}
	left := spent.Seconds() * (total - done) / done
	return fmt.Sprintf("%.0f%% of %v, %v left", 100*done/total, seconds(total), seconds(left))
}

func (p *fileProgress) end() {
	if p.width > 0 {
		fmt.Fprintf(p.out, "\r%*s\r", p.width, "")
	}
}
