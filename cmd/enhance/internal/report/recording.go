package report

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/ground/memfile"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// MaxSeconds is how much of a recording a page holds.
const MaxSeconds = 120

// Recording cleans one channel and writes the page about it. notes are shown as they are.
func Recording(ctx context.Context, out io.Writer, name string, e *engine.Engine, samples []float32, rate int, notes []string) error {
	cleaner, err := engine.NewCleaner(e, engine.Mode{Rate: rate})
	if err != nil {
		return err
	}
	var noiseByFrame []float64
	summary := cleaner.Reset()
	summary.Watch = func(frames int, noiseDB float64) {
		noiseByFrame = append(noiseByFrame, slices.Repeat([]float64{noiseDB}, frames)...)
	}
	cleaned, err := cleaner.Append(ctx, nil, samples, true)
	if err != nil {
		return err
	}
	seconds := float64(len(samples)) / float64(rate)
	p := &page{Title: name, Notes: notes, Facts: []fact{{"Length", fmt.Sprintf("%.1f s", seconds)}, {"Sample rate", fmt.Sprintf("%d Hz", rate)}}}
	if err := p.addVersions(samples, cleaned, rate); err != nil {
		return err
	}
	p.Notes = append(p.Notes, summary.Warnings()...)
	if slices.Equal(samples, cleaned) {
		p.Notes = append(p.Notes, "Nothing was removed: the two versions are the same.")
	} else if fall := describeFall(Clip{samples, rate}, Clip{cleaned, rate}); fall != "" {
		p.Facts = append(p.Facts, fact{"Noise in the pauses", fall})
	}
	if edges := summary.Band.Rounded(); edges != nil {
		p.Facts = append(p.Facts, fact{"Band", fmt.Sprintf("%d to %d Hz", edges[0], edges[1])})
	}
	if summary.Filled {
		p.Facts = append(p.Facts, fact{"Empty treble", "filled with faint noise"})
	}
	if summary.Dereverberated() {
		p.Facts = append(p.Facts, fact{"Room", "taken out"})
	}
	snr, known := summary.SNR()
	if !known {
		p.Notes = append(p.Notes, "No noise or channel was estimated.")
		return p.write(out)
	}
	p.Facts = append(p.Facts, fact{"Estimated SNR", fmt.Sprintf("%.1f dB", snr)})
	noise, channel := summary.Spectra()
	kHz := e.Model.Analysis.Centres()
	for b := range kHz {
		kHz[b] /= 1000
	}
	frequencies := newAxis(append([]float64{0}, kHz...), 0, 4)
	p.Charts = []chart{
		snrOverTime(cleaned, seconds, noiseByFrame),
		line("Estimated noise, dB against full-scale white noise", "kHz", kHz, noise, frequencies, newAxis(noise, 20, 4)),
		line("Estimated channel, dB against average speech", "kHz", kHz, channel, frequencies, newAxis(channel, 20, 4)),
	}
	return p.write(out)
}

func (p *page) addVersions(before, after []float32, rate int) error {
	removed := make([]float32, len(before))
	vec.Sub(removed, before, after)
	var loudest float64
	for i, samples := range [][]float32{before, after, removed} {
		s := newSpectrogram(samples, rate)
		if i == 0 { // all are on one scale
			loudest = s.loudest
		}
		picture, err := s.png(loudest)
		if err != nil {
			return err
		}
		sound, err := wav(samples, rate)
		if err != nil {
			return err
		}
		top := float64(min(rate/2, pictureTopHz)) / 1000
		p.Versions = append(p.Versions, version{
			Name: []string{"Before", "After", "What was removed"}[i], Picture: dataURL("image/png", picture), Audio: dataURL("audio/wav", sound),
			Top: fmt.Sprintf("%.3g kHz", top), Middle: fmt.Sprintf("%.3g", top/2), Times: timeAxis(float64(len(samples)) / float64(rate)).ticks(false),
		})
	}
	return nil
}

func wav(samples []float32, rate int) ([]byte, error) {
	var file memfile.File // the writer goes back to its header, so that players know the length
	w, err := audiofile.NewWriter(&file, audiofile.Format{Rate: rate, Channels: 1, Bits: 16})
	if err != nil {
		return nil, err
	}
	err = errors.Join(w.Write(samples), w.Close())
	return file.Data, err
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
