package score

import (
	"fmt"
	"math"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

func transcripts(text string) Transcripts {
	return kit.Must(ReadTranscripts("", strings.NewReader(text)))
}

func TestWER(t *testing.T) {
	w := kit.Must(WER(transcripts("wav/a.flac ONE TWO THREE\nb FOUR\nc FIVE SIX\n"), transcripts("<s> one too three x </s> (a -123)\nfour (b)\n(d)\n")))
	if got := fmt.Sprint(w.Substitutions, w.Deletions, w.Insertions, w.Words, w.Missing, w.Extra); got != "1 2 1 6 [c] [d]" || math.Abs(w.WER-400.0/6) > 1e-9 {
		t.Errorf("%+v", w)
	}
}

func TestIntervalMatchesTheBinomial(t *testing.T) {
	said, heard := Transcripts{}, Transcripts{}
	for i := range 400 {
		said[fmt.Sprint(i)], heard[fmt.Sprint(i)] = []string{"0"}, []string{fmt.Sprint(i % 5 / 4)}
	}
	w := kit.Must(WER(said, heard))
	kit.Close(t, "interval", []float64{w.Low, w.WER, w.High}, []float64{20 - 1.96*2, 20, 20 + 1.96*2}, 0.5)
}

func TestCopiesInOneGroupDoNotNarrowTheInterval(t *testing.T) {
	said, heard, groups := Transcripts{}, Transcripts{}, Groups{}
	for i := range 400 {
		for noise := range 4 {
			id := fmt.Sprint(noise, "/", i)
			said[id], heard[id], groups[id] = []string{"0"}, []string{fmt.Sprint(i % 5 / 4)}, fmt.Sprint(i)
		}
	}
	alone := kit.Must(WER(said, heard))
	kit.Close(t, "by utterance", []float64{alone.Low, alone.High}, []float64{20 - 1.96, 20 + 1.96}, 0.3)
	pooled := kit.Must(groups.Pool(alone))
	want := []float64{20 - 1.96*2, 20, 20 + 1.96*2}
	kit.Close(t, "by group", []float64{pooled.Low, pooled.WER, pooled.High}, want, 0.5)
}

// The second system errs wherever the first does, and in a tenth of the groups besides.
func TestGroupsStayPaired(t *testing.T) {
	said, first, second, groups := Transcripts{}, Transcripts{}, Transcripts{}, Groups{}
	for i := range 400 {
		for noise := range 4 {
			id := fmt.Sprint(noise, "/", i)
			groups[id] = fmt.Sprint(i)
			said[id] = []string{"false"}
			first[id] = []string{fmt.Sprint(i%10 < 4)}
			second[id] = []string{fmt.Sprint(i%10 < 5)}
		}
	}
	c := Compare(kit.Must(groups.Pool(kit.Must(WER(said, first)))), kit.Must(groups.Pool(kit.Must(WER(said, second)))))
	kit.Close(t, "interval", []float64{c.Low, c.Difference, c.High}, []float64{10 - 1.96*1.5, 10, 10 + 1.96*1.5}, 0.5)
}

func TestSISDRIgnoresScale(t *testing.T) {
	kit.Close(t, "SI-SDR", []float64{kit.Must(SISDR([]float32{1, -1, 1, -1}, []float32{3.3, -2.7, 2.7, -3.3}))}, []float64{20}, 1e-4)
}

func FuzzTranscripts(f *testing.F) {
	f.Add("a B C\n\nb")
	f.Add("B C (a -1)\n(b)")
	f.Fuzz(func(t *testing.T, text string) {
		if read, err := ReadTranscripts("", strings.NewReader(text)); err == nil {
			if w, err := WER(read, read); err == nil && w.WER != 0 {
				t.Errorf("%+v against itself", w)
			}
		}
	})
}

func TestPairingSeesASmallSteadyGain(t *testing.T) {
	reference, first, second := Transcripts{}, Transcripts{}, Transcripts{}
	words := strings.Fields(strings.Repeat("A ", 20))
	for i := range 18 {
		id := fmt.Sprint(i)
		reference[id], first[id], second[id] = words, words[:i], words[:i+1]
	}
	a, errA := WER(reference, first)
	b, errB := WER(reference, second)
	c := Compare(a, b)
	if errA != nil || errB != nil || c.Low != -5 || c.High != -5 || math.Abs(c.Difference+5) > 1e-9 || b.High < a.Low {
		t.Errorf("%+v", c)
	}
}

func TestNormalize(t *testing.T) {
	text := Transcripts{"u": strings.Fields("“Don’t,” said Ｍr. well-known — 3.5 'STRASSE' straße")}
	text.Normalize()
	if got := strings.Join(text["u"], " "); got != "don't said mr well known 3.5 strasse strasse" {
		t.Error(got)
	}
}
