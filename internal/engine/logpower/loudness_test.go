package logpower

import (
	"slices"
	"testing"

	"github.com/vts-speech/enhance/frontend"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func TestAudibleLeavesOutWhatTouchesDigitalSilence(t *testing.T) {
	a := kit.Must(frontend.Preset("sphinx")).Analysis // a frame spans three shifts
	powers := frames.New(12, a.Bands)
	vec.Fill(powers.Row(5), a.LogFloor())
	if got := Audible(nil, a, powers); !slices.Equal(got, []int{0, 1, 9, 10, 11}) {
		t.Errorf("%v", got)
	}
}
