package report

import (
	"encoding/base64"
	"html"
	"regexp"
	"strings"
	"testing"

	"github.com/vts-speech/enhance/audiofile"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/builtin"
)

func TestRecordingPage(t *testing.T) {
	e := kit.Must(engine.New(kit.Must(builtin.Model(16000)), engine.Settings{}))
	for name, parts := range map[string][]string{
		"noisy.wav": {"<dd>4.7 s</dd>", "Estimated SNR</dt><dd>8.", "Noise in the pauses</dt><dd>fell ", "Estimated channel", "&lt;b&gt;"},
		"clean.wav": {"Nothing was removed"},
	} {
		var page strings.Builder
		kit.Check(t, Recording(t.Context(), &page, "<b>", e, kit.Audio(t, name), 16000, nil))
		for _, part := range parts {
			if !strings.Contains(page.String(), part) {
				t.Errorf("the page of %s lacks %q", name, part)
			}
		}
		sound := regexp.MustCompile(`data:audio/wav;base64,([^"]+)`).FindStringSubmatch(page.String())[1]
		file := base64.NewDecoder(base64.StdEncoding, strings.NewReader(html.UnescapeString(sound)))
		kit.Close(t, "the first player", kit.Must(kit.Must(audiofile.NewReader(file)).ReadAll()), kit.Audio(t, name), 0)
	}
}
