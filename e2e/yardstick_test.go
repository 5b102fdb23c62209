package e2e

import (
	"encoding/json"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

// On a third of AN4's test set, the default takes white noise from about 60% WER to about 35%.
func TestCleaningHelpsPocketSphinx(t *testing.T) {
	dir := setUp(t, "pocketsphinx_batch", kit.Python(t))
	t.Setenv("Y", kit.Shared(t, "yardstick"))
	shell(t, dir, `awk -v an4="$Y/../data/an4" 'NR % 3 == 0 {print an4 "/" $0}' "$Y/../data/an4/test.txt" > slice.txt
		sed "s|\"../data/an4/test.txt|\"slice.txt|; s|\"\.\./|\"$Y/../|" "$Y/an4.toml" > slice.toml
		"$Y/yardstick" mix slice.toml noisy clean white10 dishes10`)
	wer := func(command string) (scores map[string]float64) {
		out := shell(t, dir, `rm -rf out; enhance `+command+` noisy out; "$Y/yardstick" wer slice.toml out clean white10 dishes10`)
		kit.Check(t, json.Unmarshal([]byte(out), &scores))
		return scores
	}
	before := wer("clean --method none")
	for command, share := range map[string]float64{"clean": 0.7, "clean --fast": 0.8, "clean --stream": 0.8, "features --preset sphinx --format sphinx": 0.7} {
		after := wer(command)
		t.Log(command, after)
		if after["noisy"] > share*before["noisy"] || after["clean"] > before["clean"]+2 {
			t.Errorf("%s: %v, from %v", command, after, before)
		}
	}
}
