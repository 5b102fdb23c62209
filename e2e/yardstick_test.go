package e2e

import (
	"encoding/json"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

// On a third of AN4's test set, cleaning for GMMs takes white noise from about 60% WER to about 35%.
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
	for command, share := range map[string]float64{
		"clean": 0.85, "clean --for gmm": 0.7, "clean --for gmm --fast": 0.8, "clean --for gmm --stream": 0.8,
		"features --preset sphinx --format sphinx": 0.7,
	} {
		after := wer(command)
		t.Log(command, after)
		if after["noisy"] > share*before["noisy"] || after["clean"] > before["clean"]+2 {
			t.Errorf("%s: %v, from %v", command, after, before)
		}
	}
}

// On half of the wide suite's sentences, no mode may raise the Zipformer's errors, and the default must lower them.
func TestCleaningHelpsTheZipformer(t *testing.T) {
	dir := setUp(t, "npm", kit.Python(t))
	t.Setenv("Y", kit.Shared(t, "yardstick"))
	t.Setenv("CONDITIONS", "dishes5 white5 room20")
	shell(t, dir, `awk -v data="$Y/../data/librispeech" 'NR % 2 == 0 {print data "/" $0}' "$Y/../data/librispeech/wide.txt" > slice.txt
		sed "s|\"../data/librispeech/wide.txt|\"slice.txt|; s|\"\.\./|\"$Y/../|" "$Y/wide.toml" > slice.toml
		"$Y/yardstick" mix slice.toml noisy $CONDITIONS`)
	wer := func(flags string) (scores map[string]float64) {
		out := shell(t, dir, `rm -rf out; enhance clean `+flags+` noisy out; "$Y/yardstick" neural slice.toml out $CONDITIONS`)
		kit.Check(t, json.Unmarshal([]byte(out), &scores))
		return scores
	}
	before := wer("--method none")
	for flags, share := range map[string]float64{"": 0.92, "--stream": 1} {
		after := wer(flags)
		t.Log(flags, after, before)
		if after["noisy"] > share*before["noisy"] {
			t.Errorf("clean %s: %v, from %v", flags, after, before)
		}
	}
}
