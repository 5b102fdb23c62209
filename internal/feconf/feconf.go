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
	"github.com/vts-speech/enhance/internal/textio"
)

// options is a file's settings. Each is removed as it is used, and the first fault is kept.
type options struct {
	name   string
	values map[string]option
	err    error
}

type option struct {
	value string
	line  int
}

// Read tells the toolkit by the first option. Errors give name and line.
func Read(name string, source io.Reader) (frontend.Config, error) {
	o, dialect, empty := &options{name: name, values: map[string]option{}}, frontend.Kaldi, true
	err := textio.Lines(name, source, func(number int, line string) error {
		empty = false
		line, _, _ = strings.Cut(line, "#")
		if line = strings.TrimSpace(line); line == "" {
			return nil
		}
		if len(o.values) == 0 && !strings.HasPrefix(line, "--") {
			if dialect = frontend.HTK; line[0] == '-' {
				dialect = frontend.Sphinx
			}
		}
		pairs, ok := split(dialect, line)
		if !ok {
			return fmt.Errorf("%.60q is not an option of a %v configuration", line, dialect)
		}
		for pair := range slices.Chunk(pairs, 2) {
			o.values[pair[0]] = option{strings.Trim(strings.TrimSpace(pair[1]), `"'`), number}
		}
		return nil
	})
	if err != nil {
		return frontend.Config{}, err
	} else if empty {
		return frontend.Config{}, fmt.Errorf("%s: the configuration is empty", name)
	}
	c := [...]func(*options) frontend.Config{frontend.Kaldi: kaldi, frontend.HTK: htk, frontend.Sphinx: sphinx}[dialect](o)
	for _, key := range slices.Sorted(maps.Keys(o.values)) {
		o.fail(key, o.values[key], "is not implemented")
	}
	if o.err != nil {
		return frontend.Config{}, o.err
	}
	if c.FFTSize == 0 {
		c.FFTSize = 1 << bits.Len(uint(max(c.FrameLength, 2)-1))
	}
	if err := c.Validate(); err != nil {
		return frontend.Config{}, fmt.Errorf("%s: %w", name, err)
	}
	return c, nil
}

// split returns a line's keys and values in turn.
func split(dialect frontend.Dialect, line string) (pairs []string, ok bool) {
	key, value, assigned := strings.Cut(line, "=")
	switch key = strings.TrimSpace(key); dialect {
	case frontend.Kaldi:
		if !assigned {
			value = "true"
		}
		return []string{strings.ReplaceAll(key, "_", "-"), value}, strings.HasPrefix(key, "--")
	case frontend.HTK:
		key = key[strings.LastIndexByte(key, ':')+1:] // a module's name may come first
		return []string{strings.ToUpper(strings.TrimSpace(key)), value}, assigned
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
