package store

import (
	"fmt"
	"testing"
)

func TestNewFieldsLeaveOldFingerprintsAlone(t *testing.T) {
	type inner struct{ A float64 }
	type before struct {
		In inner
		B  string
	}
	type after struct {
		In  inner
		New int `since:"2"`
		B   string
	}
	old := before{inner{0.5}, "b"}
	for named, want := range map[bool]string{false: fmt.Sprint(old), true: fmt.Sprintf("%+v", old)} {
		if got := Describe(after{In: old.In, B: "b"}, named); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if Describe(after{old.In, 1, "b"}, named) == want {
			t.Error("a new field that is set changes nothing")
		}
	}
}
