// Package render makes the audio of a lhotse cut as lhotse does when it loads one: from segments of
// files, through the recording's transforms, and mixed at each track's SNR.
package render

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/frontend"
)

const (
	// maxSamples is the most samples of a channel in a cut, which is held in memory: 4.6 hours at 16 kHz.
	maxSamples = 1 << 28
	// maxDepth is how deep mixes may lie within mixes. lhotse itself flattens them.
	maxDepth = 16
	// maxSpeed bounds a change of speed, either way. Recipes use 0.9 and 1.1.
	maxSpeed = 10
)

// Cut is a segment of a recording, a mix of other cuts or, with neither parts nor tracks, silence.
type Cut struct {
	Rate     int     // Hz
	Duration float64 // seconds

	parts     []Part
	fileRate  int     // that the parts are taken to, before the steps
	tracks    []track // the audible ones
	reference *Cut    // whose power the tracks' SNRs are against
	steps     []step
}

// Part is what a cut takes of one file or command.
type Part struct {
	// Type and Source are those of lhotse's AudioSource.
	Type, Source string
	Start, End   float64 // seconds
	Channels     []int   // within the file, from 0
}

type track struct {
	cut    *Cut
	offset float64  // seconds
	snr    *float64 // dB; nil leaves the level
}

// step is a transform: a gain, and resampling by the ratio of two rates.
type step struct {
	gain     float64
	from, to int
}

// Parse reads a cut of any kind. Its errors name the field that cannot be followed.
func Parse(cut gjson.Result) (*Cut, error) { return parse(cut, 0) }

func parse(cut gjson.Result, depth int) (c *Cut, err error) {
	switch {
	case depth > maxDepth:
		return nil, errors.New("tracks: the mixes lie too deep within each other")
	case cut.Get("tracks").Exists():
		c, err = parseMix(cut, depth)
	case cut.Get("recording").Exists():
		c, err = parseSegment(cut)
	case IsPadding(cut):
		c = &Cut{Rate: int(cut.Get("sampling_rate").Int()), Duration: cut.Get("duration").Num}
	default:
		err = errors.New("recording: a track has none, so there is no audio to mix")
	}
	if err != nil {
		return nil, err
	}
	if err := checkRate(c.Rate); err != nil {
		return nil, err
	}
	if !(c.Duration >= 0 && c.Duration*float64(c.Rate) <= maxSamples) {
		return nil, fmt.Errorf("duration: %g s is outside 0 to %d samples", c.Duration, maxSamples)
	}
	return c, nil
}

// IsPadding reports whether a cut is a PaddingCut. Within a track, a cut may lack its type:
// padding is the one kind with a rate of its own and no start.
func IsPadding(cut gjson.Result) bool {
	has := func(field string) bool { return cut.Get(field).Exists() }
	return cut.Get("type").Str == "PaddingCut" || has("duration") && has("sampling_rate") && !has("start") && !has("sources")
}

func checkRate(rate int) error {
	if rate < frontend.MinRate || rate > frontend.MaxRate {
		return fmt.Errorf("sampling_rate: %d Hz is outside %d to %d", rate, frontend.MinRate, frontend.MaxRate)
	}
	return nil
}

func parseSegment(cut gjson.Result) (*Cut, error) {
	recording := cut.Get("recording")
	c := &Cut{Rate: int(recording.Get("sampling_rate").Int()), Duration: cut.Get("duration").Num}
	if err := checkRate(c.Rate); err != nil {
		return nil, err
	}
	speed, err := c.parseSteps(recording.Get("transforms"))
	if err != nil {
		return nil, err
	}
	start := cut.Get("start").Num
	if !(start >= 0 && c.Duration > 0) {
		return nil, fmt.Errorf("start and duration: %g seconds from %g is no segment", c.Duration, start)
	}
	wanted := cut.Get("channel").Array()
	for _, source := range recording.Get("sources").Array() {
		part := Part{Type: source.Get("type").Str, Source: source.Get("source").Str, Start: start * speed, End: (start + c.Duration) * speed}
		for i, channel := range source.Get("channels").Array() {
			if slices.ContainsFunc(wanted, func(w gjson.Result) bool { return w.Num == channel.Num }) {
				part.Channels = append(part.Channels, i)
			}
		}
		if part.Channels != nil {
			c.parts = append(c.parts, part)
		}
	}
	if c.parts == nil {
		return nil, errors.New("channel: no source of the recording has it")
	}
	return c, nil
}

// parseSteps returns how much faster than its files the cut runs.
func (c *Cut) parseSteps(transforms gjson.Result) (speed float64, err error) {
	speed = 1
	c.fileRate = c.Rate
	for _, transform := range slices.Backward(transforms.Array()) {
		s := step{gain: 1, from: c.Rate, to: c.Rate}
		factor := transform.Get("kwargs.factor").Num
		switch name := transform.Get("name").Str; name {
		case "Volume":
			s.gain = factor
		case "Speed":
			speed *= factor
			s.from = int(math.Round(float64(c.Rate) * factor))
			if !(min(factor, speed) >= 1.0/maxSpeed && max(factor, speed) <= maxSpeed) {
				return 0, fmt.Errorf("transforms: a Speed of %g is outside 1/%d to %[2]d", factor, maxSpeed)
			}
		case "Resample":
			s.from = int(transform.Get("kwargs.source_sampling_rate").Int())
			s.to = c.fileRate
			c.fileRate = s.from
			if err := checkRate(s.from); err != nil {
				return 0, fmt.Errorf("transforms: source_%w", err)
			}
		default:
			return 0, fmt.Errorf("transforms: only lhotse can apply %.40q: store the cuts' audio with save_audios first", name)
		}
		c.steps = slices.Insert(c.steps, 0, s)
	}
	return speed, nil
}

// AudibleTracks returns the tracks of a mix that are not muted.
func AudibleTracks(mix gjson.Result) []gjson.Result {
	all := mix.Get("tracks").Array()
	audible := slices.DeleteFunc(slices.Clone(all), func(t gjson.Result) bool { return t.Get("mute").Bool() })
	if len(audible) == 0 {
		return all
	}
	return audible
}

// referenceTrack returns the track that SNRs are against, which may be a muted one.
func referenceTrack(mix gjson.Result) (gjson.Result, bool) {
	tracks := mix.Get("tracks").Array()
	i := slices.IndexFunc(tracks, func(t gjson.Result) bool { return t.Get("is_snr_reference").Bool() })
	if apart := mix.Get("snr_reference"); i < 0 && apart.IsObject() {
		return apart, true
	}
	if i < 0 {
		i = slices.IndexFunc(tracks, func(t gjson.Result) bool { return !IsPadding(t.Get("cut")) && t.Get("snr").Type == gjson.Null })
	}
	if i < 0 {
		return gjson.Result{}, false
	}
	return tracks[i], true
}

func parseMix(mix gjson.Result, depth int) (*Cut, error) {
	c := &Cut{}
	reference, hasReference := referenceTrack(mix)
	for _, entry := range AudibleTracks(mix) {
		cut, err := parse(entry.Get("cut"), depth+1)
		if err != nil {
			return nil, err
		}
		t := track{cut: cut, offset: entry.Get("offset").Num}
		if snr := entry.Get("snr"); snr.Type == gjson.Number && !cut.silent() {
			t.snr = &snr.Num
		}
		switch {
		case t.offset < 0:
			return nil, fmt.Errorf("offset: %g s lies before the mix", t.offset)
		case t.snr != nil && !hasReference:
			return nil, errors.New("snr: every track has one, so none is the reference")
		case cut.silent() && c.Rate != 0:
		case !c.silent() && cut.Rate != c.Rate:
			return nil, fmt.Errorf("sampling_rate: tracks of %d and %d Hz cannot be mixed", c.Rate, cut.Rate)
		default:
			c.Rate = cut.Rate
		}
		if entry.Raw == reference.Raw {
			c.reference = cut
		}
		c.tracks = append(c.tracks, t)
		c.Duration = max(c.Duration, Tidy(t.offset+cut.Duration))
	}
	if c.reference == nil && hasReference {
		muted, err := parse(reference.Get("cut"), depth+1)
		if err != nil {
			return nil, err
		}
		c.reference = muted
	}
	_, err := c.parseSteps(mix.Get("transforms"))
	return c, err
}

// Tidy rounds a sum of seconds as lhotse does.
func Tidy(seconds float64) float64 {
	const perSecond = 1e8
	return math.Round(seconds*perSecond) / perSecond
}

func (c *Cut) silent() bool {
	return c.parts == nil && !slices.ContainsFunc(c.tracks, func(t track) bool { return !t.cut.silent() })
}

// Parts returns all that the cut reads.
func (c *Cut) Parts() []Part {
	parts := slices.Clone(c.parts)
	for _, cut := range c.children() {
		parts = append(parts, cut.Parts()...)
	}
	return parts
}

// children returns the cuts of the tracks, and a reference that is not among them.
func (c *Cut) children() (cuts []*Cut) {
	for _, t := range c.tracks {
		cuts = append(cuts, t.cut)
	}
	if c.reference != nil && !slices.Contains(cuts, c.reference) {
		cuts = append(cuts, c.reference)
	}
	return cuts
}

// Channels returns how many the audio has.
func (c *Cut) Channels() int {
	channels := 0
	for _, part := range c.parts {
		channels += len(part.Channels)
	}
	for _, t := range c.tracks {
		channels = max(channels, t.cut.Channels())
	}
	return max(channels, 1)
}
