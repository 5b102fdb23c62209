package report

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// MaxSeconds is how much of a recording a page holds.
const MaxSeconds = 120

// Recording cleans one channel in each way, and writes the page about it. notes are shown as they are.
func Recording(ctx context.Context, out io.Writer, name string, ways []setup.Alternative, heard Clip, notes []string) error {
	p := &page{Title: name, Notes: notes}
	p.Facts = []fact{{"Length", fmt.Sprintf("%.1f s", heard.seconds())}, {"Sample rate", fmt.Sprintf("%d Hz", heard.Rate)}}
	takes := []take{{name: "Before", samples: heard.Samples}}
	removed := take{name: "What was removed", samples: make([]float32, len(heard.Samples)), wide: true}
	for _, way := range ways {
		c, err := clean(ctx, way.Engine, heard)
		if err != nil {
			return err
		}
		takes = append(takes, takeOf(way.Purpose, heard, c.Clip))
		if way.Chosen {
			p.describe(way, heard, c)
			vec.Sub(removed.samples, heard.Samples, c.Samples)
			removed.note = flagOf(way.Purpose)
		}
	}
	if err := p.addVersions(append(takes, removed), heard.Rate); err != nil {
		return err
	}
	return p.write(out)
}

func (c Clip) seconds() float64 { return float64(len(c.Samples)) / float64(c.Rate) }

// cleaning is a clip as an engine has left it.
type cleaning struct {
	Clip
	summary      *engine.Summary
	noiseByFrame []float64 // dB
}

func clean(ctx context.Context, e *engine.Engine, heard Clip) (*cleaning, error) {
	cleaner, err := engine.NewCleaner(e, engine.Mode{Rate: heard.Rate})
	if err != nil {
		return nil, err
	}
	c := &cleaning{Clip: Clip{Rate: heard.Rate}, summary: cleaner.Reset()}
	c.summary.Watch = func(frames int, noiseDB float64) {
		c.noiseByFrame = append(c.noiseByFrame, slices.Repeat([]float64{noiseDB}, frames)...)
	}
	c.Samples, err = cleaner.Append(ctx, nil, heard.Samples, true)
	return c, err
}

// describe adds what was found in a recording.
func (p *page) describe(way setup.Alternative, heard Clip, c *cleaning) {
	p.Notes = append(p.Notes, c.summary.Warnings()...)
	if edges := c.summary.Band.Rounded(); edges != nil {
		p.Facts = append(p.Facts, fact{"Band", fmt.Sprintf("%d to %d Hz", edges[0], edges[1])})
	}
	if c.summary.Filled {
		p.Facts = append(p.Facts, fact{"Empty treble", "filled with faint noise"})
	}
	if c.summary.Dereverberated() {
		p.Facts = append(p.Facts, fact{"Room", "taken out"})
	}
	snr, known := c.summary.SNR()
	if !known {
		p.Notes = append(p.Notes, "No noise or channel was estimated.")
		return
	}
	p.Facts = append(p.Facts, fact{"Estimated SNR", fmt.Sprintf("%.1f dB", snr)})
	noise, channel := c.summary.Spectra()
	kHz := way.Engine.Model.Analysis.Centres()
	for b := range kHz {
		kHz[b] /= 1000
	}
	frequencies := newAxis(append([]float64{0}, kHz...), 0, 4)
	p.Charts = []chart{
		snrOverTime(c.Samples, heard.seconds(), c.noiseByFrame),
		line("Estimated noise, dB against full-scale white noise", "kHz", kHz, noise, frequencies, newAxis(noise, 20, 4)),
		line("Estimated channel, dB against average speech", "kHz", kHz, channel, frequencies, newAxis(channel, 20, 4)),
	}
}

// snrOverTime sets the power of the cleaned audio against the estimated noise.
func snrOverTime(cleaned []float32, seconds float64, noiseByFrame []float64) chart {
	points := min(max(int(seconds/0.05), 2), 400)
	times := make([]float64, points)
	snr := make([]float64, points)
	for i := range points {
		power := mix.Power(cleaned[len(cleaned)/points*i:][:len(cleaned)/points])
		times[i] = seconds * (float64(i) + 0.5) / float64(points)
		snr[i] = max(10*math.Log10(power+1e-30)-noiseByFrame[len(noiseByFrame)*i/points], -20)
	}
	c := line("SNR over time, dB", "seconds", times, snr, timeAxis(seconds), newAxis(snr, 20, 4))
	c.Wide = true
	return c
}

func timeAxis(seconds float64) axis {
	const shortest, steps = 0.001, 8
	seconds = max(seconds, shortest)
	return axis{0, seconds, newAxis([]float64{0, seconds}, 0, steps).step}
}
