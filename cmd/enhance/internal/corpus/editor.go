package corpus

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/tidwall/sjson"
)

// editor changes fields of a JSON text, and keeps the first error. Places within the text are gjson's
// paths, which end in a dot unless they are empty.
type editor struct {
	text string
	err  error
}

func (e *editor) get(path string) gjson.Result { return gjson.Get(e.text, path) }

func (e *editor) at(place string) gjson.Result {
	if place == "" {
		return gjson.Parse(e.text)
	}
	return e.get(place[:len(place)-1])
}

func (e *editor) set(path string, value any) {
	if e.err == nil {
		e.text, e.err = sjson.Set(e.text, path, value)
	}
}

func (e *editor) setRaw(path, json string) {
	if e.err == nil {
		e.text, e.err = sjson.SetRaw(e.text, path, json)
	}
}

// remove reports whether the field held anything.
func (e *editor) remove(path string) bool {
	old := e.get(path)
	if e.err == nil && old.Exists() {
		e.text, e.err = sjson.Delete(e.text, path)
	}
	return old.Type != gjson.Null
}

func (e *editor) fail(err error) {
	if e.err == nil {
		e.err = err
	}
}

// eachObject calls visit with a value, if it is an object, and with all the objects within it.
func eachObject(value gjson.Result, place string, visit func(object gjson.Result, place string)) {
	if value.IsObject() {
		visit(value, place)
	}
	if value.Type != gjson.JSON {
		return
	}
	for key, inner := range value.ForEach {
		if inner.Type != gjson.JSON {
			continue
		}
		name := gjson.Escape(key.Str)
		if value.IsArray() {
			name = strconv.Itoa(int(key.Num))
		}
		eachObject(inner, place+name+".", visit)
	}
}

// Python writes NaN and Infinity, which JSON lacks, and at which gjson loses its place. While a text is
// worked on, each stands as a zero that nobody else would write.
var (
	toZeros   = strings.NewReplacer("NaN", "0e900001", "Infinity", "0e900002")
	fromZeros = strings.NewReplacer("0e900001", "NaN", "0e900002", "Infinity")
	// jsonToken matches a string, or what lies between strings.
	jsonToken = regexp.MustCompile(jsonString.String() + `|[^"]+`)
)

func hideNonFinite(text string) string { return replaceOutsideStrings(text, toZeros) }

func showNonFinite(text string) string { return replaceOutsideStrings(text, fromZeros) }

func replaceOutsideStrings(text string, replacer *strings.Replacer) string {
	if replacer.Replace(text) == text { // as nearly always, and far sooner known
		return text
	}
	return jsonToken.ReplaceAllStringFunc(text, func(token string) string {
		if token[0] == '"' {
			return token
		}
		return replacer.Replace(token)
	})
}
