package report

import (
	"encoding/base64"
	"html"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/vts-speech/enhance/audiofile"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/setup"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

func recordingPage(t *testing.T, method engine.Settings, name string) string {
	t.Helper()
	ways := kit.Must(kit.Must(setup.NewEngines(setup.Options{Method: method})).Alternatives(16000))
	var page strings.Builder
	kit.Check(t, Recording(t.Context(), &page, "<b>", ways, Clip{kit.Audio(t, name), 16000}, nil))
	return page.String()
}

func players(page string) (all [][]float32) {
	for _, sound := range regexp.MustCompile(`data:audio/wav;base64,([^"]+)`).FindAllStringSubmatch(page, -1) {
		file := base64.NewDecoder(base64.StdEncoding, strings.NewReader(html.UnescapeString(sound[1])))
		all = append(all, kit.Must(kit.Must(audiofile.NewReader(file)).ReadAll()))
	}
	return all
}

func TestRecordingPage(t *testing.T) {
	for name, parts := range map[string][]string{
		"noisy.wav": {"<dd>4.7 s</dd>", "Estimated SNR</dt><dd>", "--for listening · Noise in the pauses fell ", "Estimated channel", "&lt;b&gt;"},
		"clean.wav": {"--for gmm · Nothing was removed"},
	} {
		page := recordingPage(t, engine.Settings{}, name)
		for _, part := range parts {
			if !strings.Contains(page, part) {
				t.Errorf("the page of %s lacks %q", name, part)
			}
		}
	}
}

func TestEachPlayerHoldsWhatCleanGives(t *testing.T) {
	const rounding = 1.0 / 32768
	heard := kit.Audio(t, "noisy.wav")
	cleaned := func(method engine.Settings) []float32 {
		stream := kit.Must(kit.Must(setup.NewEngines(setup.Options{Method: method})).Cleaner(engine.Mode{Rate: 16000}))
		return kit.Must(stream.Append(t.Context(), nil, heard, true))
	}
	for _, c := range []struct {
		asked  engine.Settings
		played []engine.Settings
	}{
		{engine.Settings{}, []engine.Settings{{For: "neural"}, {For: "gmm"}, {For: "listening"}}},
		{engine.Settings{For: "gmm", MaxCut: 9}, []engine.Settings{{For: "neural", MaxCut: 9}, {For: "gmm", MaxCut: 9}, {For: "listening", MaxCut: 9}}},
		{engine.Settings{Name: "vts"}, []engine.Settings{{Name: "vts"}}},
	} {
		want := [][]float32{heard}
		for _, method := range c.played {
			want = append(want, cleaned(method))
		}
		removed := make([]float32, len(heard))
		vec.Sub(removed, heard, cleaned(c.asked))
		got := players(recordingPage(t, c.asked, "noisy.wav"))
		kit.Close(t, "the players", slices.Concat(got...), slices.Concat(append(want, removed)...), rounding)
	}
}
