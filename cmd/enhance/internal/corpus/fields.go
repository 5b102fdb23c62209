package corpus

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tidwall/gjson"
	"golang.org/x/text/unicode/norm"

	"github.com/vts-speech/enhance/internal/ground/textio"
)

// fieldKind is how a field of a manifest or a table depends on the audio.
type fieldKind int

const (
	unrelated fieldKind = iota
	rateField
	maybeRate // it may be another number, and is taken for the rate only where it holds that
	channelsField
	samplesField // a length or a position
	maybeSamples // it may count other things, and is taken for samples only where it holds the recording's
	encodingField
	formatField
	bytesField // a size or a checksum of the file
)

// fieldKinds has the names as kindOf spells them.
var fieldKinds = func() map[string]fieldKind {
	kinds := map[string]fieldKind{}
	for kind, names := range map[fieldKind]string{
		rateField:     "samplingrate samplerate samplingfrequency samplefrequency",
		maybeRate:     "sr fs rate framerate",
		channelsField: "numchannels nchannels channels channelcount",
		samplesField:  "numsamples nsamples samplecount startsample endsample stopsample offsetsamples",
		maybeSamples:  "numframes nframes frames samples length",
		encodingField: "bitdepth bitspersample samplewidth subtype",
		formatField:   "format codec extension ext",
		bytesField:    "filesize sizebytes bitrate md5 md5sum sha1 sha256 checksum",
	} {
		for name := range strings.FieldsSeq(names) {
			kinds[name] = kind
		}
	}
	return kinds
}()

// kindOf takes "Sampling Rate (Hz)", "samplingRate" and "audio_sampling_rate" for one name.
func kindOf(field string) fieldKind {
	name := strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, field)
	return fieldKinds[strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(name, "audio"), "wav"), "hz")]
}

var thousands = regexp.MustCompile(`[,'\p{Zs}](\d{3})`)

// countIn reads a number, which a spreadsheet may have parted into thousands, or written at full width.
func countIn(text string) (float64, bool) {
	count, err := textio.Number(thousands.ReplaceAllString(norm.NFKC.String(text), "$1"))
	return count, err == nil
}

// follower makes the fields of a row true of the new audio, and warns of those that it cannot.
type follower struct {
	run   *Run
	table string    // where the row is, for warnings
	named []outcome // the recordings that the row names
	// fixed, unless it is "", says why the row cannot be changed.
	fixed string
	// corrects sets a rate that is wrong even if the run was not asked for another, since a toolkit reads it.
	corrects bool
}

// follow returns a field's number for the new audio, and whether it is to be set.
func (f follower) follow(field, text string) (value int64, changed bool) {
	kind := kindOf(field)
	if text == "" || !f.bearsOn(kind, text) {
		return 0, false
	}
	old, isNumber := countIn(text)
	switch {
	case kind == bytesField || kind == formatField || kind == encodingField:
		f.warn(field, "it describes the old file")
	case isNumber:
		return f.followNumber(field, kind, old)
	case kind != maybeRate && kind != maybeSamples && f.converts(kind) && strings.ContainsFunc(text, unicode.IsDigit):
		f.warn(field, fmt.Sprintf("%.40q is no plain number", text))
	}
	return 0, false
}

// converts reports whether the run was asked to change a kind of number.
func (f follower) converts(kind fieldKind) bool {
	if kind == channelsField {
		return f.run.Mono
	}
	return f.run.Rate != 0
}

// bearsOn reports whether the run may have made a field untrue.
func (f follower) bearsOn(kind fieldKind, text string) bool {
	switch kind {
	case unrelated:
		return false
	case rateField: // Opus decodes to a rate of its own
		return len(f.named) > 0 || f.converts(kind)
	case encodingField:
		return len(f.named) > 0 && f.run.Encodes
	case formatField:
		old := "." + strings.ToLower(strings.TrimPrefix(text, "."))
		return NamesAudio(old) && slices.ContainsFunc(f.named, func(out outcome) bool { return !strings.EqualFold(filepath.Ext(out.path), old) })
	case bytesField:
		return len(f.named) > 0
	default:
		return f.converts(kind)
	}
}

func (f follower) followNumber(field string, kind fieldKind, old float64) (value int64, changed bool) {
	if len(f.named) == 0 {
		holds := kind == rateField && old == float64(f.run.Rate) || kind == channelsField && old == 1
		if !holds && kind != maybeRate && kind != maybeSamples {
			f.warn(field, cmp.Or(f.fixed, "its row names no recording's file"))
		}
		return 0, false
	}
	number := f.named[0].follow(kind, old)
	switch {
	case slices.ContainsFunc(f.named[1:], func(out outcome) bool { return out.follow(kind, old) != number }):
		f.warn(field, "its row names recordings that differ in it")
	case number == old:
	case f.fixed != "":
		f.warn(field, f.fixed)
	case !f.converts(kind) && !f.corrects:
		f.warn(field, fmt.Sprintf("the audio has %.0f Hz, and only --rate sets it", number))
	default:
		return int64(number), true
	}
	return 0, false
}

// warn names a field once in a run, since shards and the files beside recordings are all alike.
func (f follower) warn(field, why string) {
	f.run.warnOnce("field "+field, fmt.Sprintf("%s: %s is that of the old audio, here and in any like it: %s", f.table, field, why))
}

// follow returns what a number is for the new audio.
func (out outcome) follow(kind fieldKind, old float64) float64 {
	c, err := out.change()
	switch {
	case err != nil: // it is a shard, or was removed meanwhile
		return old
	case kind == rateField, kind == maybeRate && old == float64(c.oldRate()):
		return float64(c.Rate)
	case kind == channelsField:
		return float64(c.Channels)
	case kind == maybeRate, c.oldRate() == c.Rate:
		return old
	}
	scaled := old * float64(c.Rate) / float64(c.oldRate())
	switch {
	case math.Abs(scaled-float64(c.Samples)) <= 1:
		return float64(c.Samples)
	case kind == maybeSamples:
		return old
	}
	return math.Round(scaled)
}

// followFields sets those of an object's own fields that depend on the audio.
func (e *editor) followFields(object gjson.Result, place string, f follower) {
	if strings.Contains(place, "orig") { // it is meant to describe what was
		return
	}
	for key, old := range object.ForEach {
		if old.Type == gjson.JSON {
			continue
		}
		value, changed := f.follow(key.Str, old.String())
		switch {
		case !changed:
		case old.Type == gjson.String:
			e.set(place+gjson.Escape(key.Str), strconv.FormatInt(value, 10))
		default:
			e.set(place+gjson.Escape(key.Str), value)
		}
	}
}

// followAll is followFields for all objects in the text.
func (e *editor) followAll(f follower) {
	eachObject(e.at(""), "", func(object gjson.Result, place string) { e.followFields(object, place, f) })
}
