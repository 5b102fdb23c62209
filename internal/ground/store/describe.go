package store

import (
	"fmt"
	"reflect"
	"strings"
)

// Describe prints a struct of settings for a fingerprint, as fmt's %+v does if named and else as %v.
// It leaves out the fields tagged `since` while they are zero, so that a new option does not make
// the checkpoints of earlier releases look like another run's.
func Describe(settings any, named bool) string {
	value := reflect.ValueOf(settings)
	var parts []string
	for i := range value.NumField() {
		field := value.Type().Field(i)
		switch {
		case field.Tag.Get("since") != "" && value.Field(i).IsZero():
		case named || field.Tag.Get("since") != "":
			parts = append(parts, fmt.Sprintf("%s:%+v", field.Name, value.Field(i).Interface()))
		default:
			parts = append(parts, fmt.Sprint(value.Field(i).Interface()))
		}
	}
	return "{" + strings.Join(parts, " ") + "}"
}
