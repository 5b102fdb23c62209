package e2e

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

// slice is a part of one of the yardstick's suites, mixed in the folder noisy.
type slice struct {
	t               *testing.T
	dir, conditions string
}

// newSlice takes every nth utterance of a suite, whose transcripts are at a path within the data.
func newSlice(t *testing.T, program, suite, transcripts string, nth int, conditions string) slice {
	dir := setUp(t, program, kit.Python(t))
	t.Setenv("Y", kit.Shared(t, "yardstick"))
	shell(t, dir, fmt.Sprintf(`list=$Y/../data/%[2]s
		awk -v folder="$(dirname "$list")" 'NR %% %[3]d == 0 {print folder "/" $0}' "$list" > slice.txt
		sed "s|\"../data/%[2]s|\"slice.txt|; s|\"\.\./|\"$Y/../|" "$Y/%[1]s.toml" > slice.toml
		"$Y/yardstick" mix slice.toml noisy %[4]s`, suite, transcripts, nth, conditions))
	return slice{t, dir, conditions}
}

// judge runs a command of enhance, and reads what a judge says of its output into scores.
func (s slice) judge(judge, command string, scores any) {
	out := shell(s.t, s.dir, `rm -rf out; enhance `+command+` noisy out; "$Y/yardstick" `+judge+` slice.toml out `+s.conditions)
	s.t.Log(command, out)
	kit.Check(s.t, json.NewDecoder(strings.NewReader(out)).Decode(scores))
}

func (s slice) wordErrors(judge, command string) (scores map[string]float64) {
	s.judge(judge, command, &scores)
	return scores
}

// On a third of AN4's test set, cleaning for GMMs takes white noise from about 60% WER to about 35%.
func TestCleaningHelpsPocketSphinx(t *testing.T) {
	s := newSlice(t, "pocketsphinx_batch", "an4", "an4/test.txt", 3, "clean white10 dishes10")
	before := s.wordErrors("wer", "clean --method none")
	for command, share := range map[string]float64{
		"clean": 0.85, "clean --for gmm": 0.7, "clean --for gmm --fast": 0.8, "clean --for gmm --stream": 0.8,
		"features --preset sphinx --format sphinx": 0.7, "clean --method guided": 0.7,
	} {
		after := s.wordErrors("wer", command)
		if after["noisy"] > share*before["noisy"] || after["clean"] > before["clean"]+2 {
			t.Errorf("%s: %v, from %v", command, after, before)
		}
	}
}

// On half of the wide suite's sentences, every mode that is for neural recognizers must lower the Zipformer's errors,
// and in no condition raise them by more than a point.
func TestCleaningHelpsTheZipformer(t *testing.T) {
	s := newSlice(t, "npm", "wide", "librispeech/wide.txt", 2, "clean dishes5 white5 room20")
	before := s.wordErrors("neural", "clean --method none")
	for command, share := range map[string]float64{
		"clean": 0.85, "clean --stream": 0.95, "clean --fast": 0.97, "clean --fast --stream": 0.98,
	} {
		after := s.wordErrors("neural", command)
		if after["noisy"] > share*before["noisy"] {
			t.Errorf("%s: %v, from %v", command, after, before)
		}
		for condition := range strings.FieldsSeq(s.conditions) {
			if after[condition] > before[condition]+1 {
				t.Errorf("%s, %s: %v, from %v", command, condition, after[condition], before[condition])
			}
		}
	}
}

// Every mode that is for listeners must bring the signal nearer, and make it more intelligible.
func TestCleaningHelpsListeners(t *testing.T) {
	s := newSlice(t, "bash", "wide", "librispeech/wide.txt", 4, "cafe5 dishes5")
	type signal struct{ SISDR, STOI float64 }
	score := func(command string) signal {
		var scores map[string]map[string]float64
		s.judge("signal", command, &scores)
		return signal{scores["si_sdr"]["noisy"], scores["stoi"]["noisy"]}
	}
	before := score("clean --method none")
	for flags, gain := range map[string]signal{"": {7, 0.06}, "--stream": {6, 0.04}, "--fast": {4, 0.02}, "--fast --stream": {4, 0.02}} {
		if after := score("clean --for listening " + flags); after.SISDR < before.SISDR+gain.SISDR || after.STOI < before.STOI+gain.STOI {
			t.Errorf("%s: %+v, from %+v", flags, after, before)
		}
	}
}
