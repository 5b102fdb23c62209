package corpus

import (
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// change is the form of a recording's new audio, and the rate that it had.
type change struct {
	Rate, Channels int
	Samples        int64
	// oldRate is asked for only where it counts, since some files take another program to open.
	oldRate func() int
}

// outcome is what became of a recording.
type outcome struct {
	failed bool
	// path is what a manifest names the new audio by.
	path   string
	change func() (change, error)
}

func (r *Run) outcomeOf(i int, record Record) outcome {
	if record.Failed() {
		return outcome{failed: true}
	}
	path := filepath.Join(r.fullOut, r.Names[i])
	return outcome{path: path, change: sync.OnceValues(func() (change, error) {
		f, err := formatOf(path)
		oldRate := sync.OnceValue(func() int {
			old, err := formatOf(r.Items[i].Path)
			if err != nil { // raw samples, or a command's: nothing says that the rate has changed
				return f.Rate
			}
			return old.Rate
		})
		return change{f.Rate, f.Channels, f.Frames, oldRate}, err
	})}
}

func formatOf(path string) (audiofile.Format, error) {
	reader, err := audiofile.Open(path)
	if err != nil {
		return audiofile.Format{}, err
	}
	return reader.Format, reader.Close()
}

// The names under which manifests and tables keep numbers that depend on the audio.
var (
	rateFields    = []string{"sampling_rate", "sample_rate", "samplerate", "sr"}
	channelFields = []string{"num_channels", "n_channels", "channels"}
	sampleFields  = []string{"num_samples", "n_samples"}
	// lengthFields may count other things, and are taken for samples only where they hold the recording's.
	lengthFields = []string{"num_frames", "n_frames", "frames", "samples", "length"}
	audioFields  = slices.Concat(rateFields, channelFields, sampleFields, lengthFields)
)

// fieldName spells a column such as "Sampling Rate" as those lists do.
func fieldName(name string) string { return wordGaps.Replace(strings.ToLower(name)) }

var (
	wordGaps  = strings.NewReplacer(" ", "_", "-", "_")
	thousands = regexp.MustCompile(`[,'\p{Zs}](\d{3})`)
)

// countIn reads a number, which a spreadsheet may have parted into thousands.
func countIn(text string) (float64, bool) {
	count, err := textio.Number(thousands.ReplaceAllString(text, "$1"))
	return count, err == nil
}

// follow returns a field's value for the new audio, and whether that is another one.
func (out outcome) follow(field string, old float64) (value int64, changed bool) {
	field = fieldName(field)
	if !slices.Contains(audioFields, field) {
		return 0, false
	}
	c, err := out.change()
	switch {
	case err != nil: // the output was removed meanwhile, and the next run makes it again
		return 0, false
	case slices.Contains(rateFields, field):
		value = int64(c.Rate)
	case slices.Contains(channelFields, field):
		value = int64(c.Channels)
	case c.oldRate() == c.Rate:
		return 0, false
	default:
		scaled := old * float64(c.Rate) / float64(c.oldRate())
		whole := math.Abs(scaled-float64(c.Samples)) <= 1
		if !whole && slices.Contains(lengthFields, field) {
			return 0, false
		}
		value = int64(math.Round(scaled))
		if whole {
			value = c.Samples
		}
	}
	return value, float64(value) != old
}

// followAudio sets those of an object's own numbers that depend on the audio, and returns their names.
func (e *editor) followAudio(place string, out outcome) (changed []string) {
	for key, old := range e.at(place).ForEach {
		if !slices.Contains(audioFields, fieldName(key.Str)) {
			continue
		}
		number, isNumber := countIn(old.String())
		if !isNumber {
			continue
		}
		value, differs := out.follow(key.Str, number)
		switch {
		case !differs:
			continue
		case old.Type == gjson.String:
			e.set(place+key.Str, strconv.FormatInt(value, 10))
		default:
			e.set(place+key.Str, value)
		}
		changed = append(changed, key.Str)
	}
	return changed
}
