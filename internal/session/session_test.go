package session

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/vts-speech/enhance/enhance"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/resample"
)

func through(t *testing.T, options string, samples []float32) []float32 {
	s := kit.Must(Open(options, 16000))
	kit.Check(t, errors.Join(s.Write(samples[:999]), s.Write(samples[999:]), s.Flush()))
	out := make([]float32, s.Available()+s.Dim()/2)
	return out[:s.Read(out)]
}

func TestSessionsGiveWhatGoDoes(t *testing.T) {
	noisy := kit.Audio(t, "noisy.wav")[:20000]
	e := kit.Must(enhance.New(enhance.Options{Preset: "htk", Deltas: true}))
	kit.Close(t, "features", through(t, `{"preset":"htk","deltas":true}`, noisy), slices.Concat(kit.Must(e.Features(t.Context(), noisy, 16000))...), 0)
	kit.Close(t, "audio", through(t, `{"output":"audio"}`, noisy), kit.Must(e.Clean(t.Context(), noisy, 16000)), 0)
	kit.Close(t, "stream", through(t, `{"output":"audio","stream":true,"method":"none"}`, noisy), noisy, 0)
}

func TestBadOptions(t *testing.T) {
	for _, options := range []string{`{"colour":1}`, `{"output":"video"}`, `{"cmn":true,"stream":true}`, `{"model":"no such file"}`, `{`, `{"max_cut":-1}`, `{"for":"cats"}`} {
		if _, err := Open(options, 16000); err == nil {
			t.Errorf("%s is accepted", options)
		}
	}
}

func TestZeroMeansNone(t *testing.T) {
	noisy := kit.Audio(t, "noisy.wav")[:20000]
	kit.Close(t, "no cut", through(t, `{"output":"audio","max_cut":0}`, noisy), noisy, 0)
}

func TestOutRate(t *testing.T) {
	noisy := kit.Audio(t, "noisy.wav")[:20000]
	for _, stream := range []string{"true", "false"} {
		for _, rate := range []int{8000, 22050} {
			options := fmt.Sprintf(`{"output":"audio","method":"none","stream":%s,"out_rate":%d}`, stream, rate)
			kit.Close(t, options, through(t, options, noisy), resample.All(noisy, 16000, rate), 0)
		}
	}
}

func TestMistakesAreToldWithoutGo(t *testing.T) {
	for options, want := range map[string]string{
		`{"dereverb":false}`: `"dereverb" must be a string`, `{"passes":1.5}`: `"passes" must be a whole number`, `{"seed":-1}`: "from 0",
		`{"max_cut":"6"}`: "must be a number", `{"fast":1}`: "true or false", `{"colour":1}`: `"colour" is unknown`, `[]`: "a JSON object",
	} {
		if _, err := Open(options, 16000); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%s gives %v", options, err)
		}
	}
}
