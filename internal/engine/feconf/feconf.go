// Package feconf reads the front-end settings of other toolkits: HCopy configurations, Kaldi .conf
// files and Sphinx feat.params. An option that would change the features, and that the front end
// does not implement, is an error.
package feconf

import (
	"fmt"
	"io"
	"maps"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/ground/textio"
)

// options is a file's settings. Each is removed as it is used, and the first fault is kept.
type options struct {
	name   string
	values map[string]option
	err    error
	file   File // what there is to say beside the front end
}

type option struct {
	value string
	line  int
	rank  int // of two settings of one option, the later stands unless it ranks lower
}

// File is what a configuration says.
type File struct {
	frontend.Config
	// Period is the seconds from frame to frame that HTK writes into its headers, or 0. The shift,
	// which is whole samples, may be a little less.
	Period float64
	// Notes says what is done in place of options that are accepted and not followed.
	Notes []string
}

// Read tells the toolkit by the first option. Errors give name and line.
func Read(name string, source io.Reader) (File, error) {
	o := &options{name: name, values: map[string]option{}}
	dialect, lines, settings := frontend.Kaldi, 0, 0
	err := textio.Lines(name, source, func(number int, line string) error {
		lines++
		line, _, _ = strings.Cut(line, "#")
		line = strings.TrimSpace(line)
		if line == "" {
			return nil
		}
		if settings == 0 {
			dialect = dialectOf(line)
		}
		settings++
		return o.addLine(dialect, number, line)
	})
	if err != nil {
		return File{}, err
	}
	if lines == 0 {
		return File{}, fmt.Errorf("%s: the configuration is empty", name)
	}
	c := [...]func(*options) frontend.Config{frontend.Kaldi: kaldi, frontend.HTK: htk, frontend.Sphinx: sphinx}[dialect](o)
	for _, key := range slices.Sorted(maps.Keys(o.values)) {
		o.fail(key, o.values[key], "is not implemented")
	}
	if o.err != nil {
		return File{}, o.err
	}
	if c.FFTSize == 0 {
		c.FFTSize = 1 << bits.Len(uint(max(c.FrameLength, 2)-1))
	}
	if err := c.Validate(); err != nil {
		return File{}, fmt.Errorf("%s: %w", name, err)
	}
	o.file.Config = c
	return o.file, nil
}

func dialectOf(line string) frontend.Dialect {
	switch {
	case strings.HasPrefix(line, "--"):
		return frontend.Kaldi
	case line[0] == '-':
		return frontend.Sphinx
	}
	return frontend.HTK
}

func (o *options) addLine(dialect frontend.Dialect, number int, line string) error {
	pairs, ok := split(dialect, line)
	if !ok {
		return fmt.Errorf("%.60q is not an option of a %v configuration", line, dialect)
	}
	for pair := range slices.Chunk(pairs, 2) {
		key, rank := pair[0], 0
		if dialect == frontend.HTK {
			key, rank = htkModule(key)
		}
		if rank >= o.values[key].rank {
			o.values[key] = option{strings.Trim(strings.TrimSpace(pair[1]), `"'`), number, rank}
		}
	}
	return nil
}

// split returns a line's keys and values in turn.
func split(dialect frontend.Dialect, line string) (pairs []string, ok bool) {
	key, value, assigned := strings.Cut(line, "=")
	key = strings.TrimSpace(key)
	switch dialect {
	case frontend.Kaldi:
		if !assigned {
			value = "true"
		}
		return []string{strings.ReplaceAll(key, "_", "-"), value}, strings.HasPrefix(key, "--")
	case frontend.HTK:
		return []string{strings.ToUpper(key), value}, assigned
	}
	pairs = strings.Fields(line)
	return pairs, len(pairs)%2 == 0 && line[0] == '-'
}

func (o *options) fail(key string, v option, why string) {
	if o.err == nil {
		o.err = fmt.Errorf("%s:%d: option %.60s = %.60q %s", o.name, v.line, key, v.value, why)
	}
}

func (o *options) take(key string) (option, bool) {
	v, ok := o.values[key]
	delete(o.values, key)
	return v, ok
}

func (o *options) number(key string, fallback float64) float64 {
	v, ok := o.take(key)
	if !ok {
		return fallback
	}
	x, err := textio.Number(v.value)
	if err != nil || math.Abs(x) > 1e9 {
		o.fail(key, v, "is not a usable number")
		return fallback
	}
	return x
}

func (o *options) integer(key string, fallback int) int {
	v := o.values[key]
	x := o.number(key, float64(fallback))
	if x != math.Trunc(x) {
		o.fail(key, v, "is not a whole number")
	}
	return int(x)
}

// choice returns the place of the value among the choices, of which the first is the default.
func (o *options) choice(key string, choices ...string) int {
	v, ok := o.take(key)
	i := slices.IndexFunc(choices, func(c string) bool { return strings.EqualFold(c, v.value) })
	if ok && i < 0 {
		o.fail(key, v, "is not implemented: use "+strings.Join(choices, " or "))
	}
	return max(i, 0)
}

func (o *options) flag(key string, fallback bool) bool {
	if _, ok := o.values[key]; !ok {
		return fallback
	}
	return o.choice(key, "true", "false", "t", "f", "yes", "no", "1", "0")%2 == 0
}

// only accepts an option at the one value that is implemented.
func (o *options) only(key string, value any) {
	v, same := o.values[key], false
	switch want := value.(type) {
	case bool:
		same = o.flag(key, want) == want
	case float64:
		same = o.number(key, want) == want
	}
	if !same {
		o.fail(key, v, fmt.Sprintf("is not implemented: only %v is", value))
	}
}

// harmless accepts options that do not bear on the features, such as how audio is stored.
func (o *options) harmless(keys ...string) {
	for _, key := range keys {
		o.take(key)
	}
}

// onlyIf is like only for an option that has an effect under a condition, and is otherwise harmless.
func (o *options) onlyIf(effect bool, key string, value any) {
	if effect {
		o.only(key, value)
	} else {
		o.harmless(key)
	}
}

// note accepts a flag that is not followed, and says so if it is set.
func (o *options) note(key, instead string) {
	if o.flag(key, false) {
		o.file.Notes = append(o.file.Notes, key+" is not followed: "+instead)
	}
}
