package render

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

const rate = 8000

func tone(hz, from float64, samples int) []float32 {
	x := make([]float32, samples)
	for i := range x {
		x[i] = float32(math.Sin(2 * math.Pi * hz * (from + float64(i)/rate)))
	}
	return x
}

// tones loads files that are named for their frequency, and are ten seconds long.
func tones(p Part) ([][]float32, int, error) {
	return [][]float32{tone(gjson.Parse(p.Source).Num, p.Start, int(math.Round((min(p.End, 10)-p.Start)*rate)))}, rate, nil
}

func segment(hz int, start float64, transforms string) string {
	return fmt.Sprintf(`{"start":%g,"duration":1,"channel":0,"recording":{"sampling_rate":%d,
		"sources":[{"type":"file","channels":[0],"source":"%d"}],"transforms":[%s]}}`, start, rate, hz, transforms)
}

func audioOf(cut string) ([]float32, error) {
	c, err := Parse(gjson.Parse(cut))
	if err != nil {
		return nil, err
	}
	channels, err := c.Audio(tones)
	if err != nil {
		return nil, err
	}
	return channels[0], nil
}

func TestSpeedRaisesThePitch(t *testing.T) {
	const edge = 100 // samples, in which the resampler starts and ends
	got := kit.Must(audioOf(segment(301, 0.5, `{"name":"Speed","kwargs":{"factor":1.1}}`)))
	kit.Close(t, "the tone", got[edge:len(got)-edge], tone(301*1.1, 0.5, rate)[edge:rate-edge], 1e-3)
}

func TestTracksAreMixedAtTheirSNR(t *testing.T) {
	speech := segment(300, 0, `{"name":"Volume","kwargs":{"factor":0.5}}`)
	noise := `{"cut":` + segment(700, 0, "") + `,"offset":0.5,"snr":20}`
	want := make([]float32, 3*rate/2)
	add(want[rate/2:], tone(700, 0, rate), 0.05)
	kit.Close(t, "against a muted track", kit.Must(audioOf(`{"tracks":[`+noise+`,{"cut":`+speech+`,"mute":true}]}`)), want, 1e-5)
	add(want, tone(300, 0, rate), 0.5)
	padding := `{"cut":{"duration":1,"sampling_rate":8000}}`
	kit.Close(t, "against the first that sounds", kit.Must(audioOf(`{"tracks":[`+padding+`,`+noise+`,{"cut":`+speech+`}]}`)), want, 1e-5)
}

func TestErrorsNameTheField(t *testing.T) {
	plain := segment(300, 0, "")
	for field, cut := range map[string]string{
		"transforms":    segment(300, 0, `{"name":"Speed","kwargs":{"factor":0}}`),
		"duration":      segment(300, 9.7, ""),
		"channel":       strings.Replace(plain, `"channel":0`, `"channel":1`, 1),
		"snr":           `{"tracks":[{"cut":` + plain + `,"snr":1}]}`,
		"offset":        `{"tracks":[{"cut":` + plain + `,"offset":-1}]}`,
		"recording":     `{"tracks":[{"cut":{"features":{}}}]}`,
		"sampling_rate": `{"tracks":[{"cut":` + plain + `},{"cut":` + strings.Replace(plain, "8000", "16000", 1) + `}]}`,
	} {
		if _, err := audioOf(cut); err == nil || !strings.HasPrefix(err.Error(), field+": ") {
			t.Errorf("a bad %s gives %v", field, err)
		}
	}
}
