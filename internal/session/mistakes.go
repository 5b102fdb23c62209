package session

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
)

// optionError is an option that is unknown, or has a value of the wrong kind. It keeps its parts, so
// that Python can say it in its own words.
type optionError struct {
	Name string `json:"name"`
	// Kind is what the value must be: "string", "boolean", "integer", "natural" or "number". It is "" for an unknown option.
	Kind string `json:"kind"`
}

func (e *optionError) Error() string {
	wanted := map[string]string{
		"string": "a string", "boolean": "true or false", "integer": "a whole number", "natural": "a whole number from 0", "number": "a number",
	}
	if e.Kind == "" {
		return fmt.Sprintf("options: %q is unknown", e.Name)
	}
	return fmt.Sprintf("options: %q must be %s", e.Name, wanted[e.Kind])
}

// explain puts an error of package json without Go's types.
func explain(err error) error {
	kinds := map[reflect.Kind]string{
		reflect.String: "string", reflect.Bool: "boolean", reflect.Int: "integer", reflect.Uint64: "natural", reflect.Float64: "number",
	}
	var wrong *json.UnmarshalTypeError
	isWrong := errors.As(err, &wrong)
	quoted, isUnknown := strings.CutPrefix(err.Error(), "json: unknown field ")
	switch {
	case isWrong && wrong.Field == "":
		return errors.New("options: they must be a JSON object")
	case isWrong:
		return &optionError{wrong.Field, kinds[wrong.Type.Kind()]}
	case isUnknown:
		return &optionError{Name: strings.Trim(quoted, `"`)}
	}
	return fmt.Errorf("options: %w", err)
}
