package hmm

import (
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

func text(s *Set) string {
	var out strings.Builder
	return kit.Must(&out, s.WriteHTK(&out)).String()
}

func TestSharedMacrosSurvive(t *testing.T) {
	s, _ := tinySystem()
	written := text(s)
	for macro, uses := range map[string]int{`~u "zero"`: 2, `~v "wide"`: 3, `~m "quiet"`: 2, `~t "one"`: 3, `~s "pause"`: 3, `~v "varFloor1"`: 1, `~h "b\303\251"`: 1} {
		if got := strings.Count(written, macro); got != uses {
			t.Errorf("%s stands %d times, want %d", macro, got, uses)
		}
	}
	s.Gaussians.Covariances[1] = 7 // one user of "wide" goes its own way
	again := kit.Must(ReadHTK("", strings.NewReader(text(s))))
	kit.Close(t, "variances", again.Gaussians.Covariances, s.Gaussians.Covariances, 0)
	if text(kit.Must(ReadHTK("", strings.NewReader(written)))) != written {
		t.Error("a second round trip differs")
	}
}

func TestRealModelsSurviveARoundTrip(t *testing.T) {
	dir := kit.Shared(t, "data/formats/mmf-prosodylab/eng/")
	s := kit.Must(LoadHTK(dir+"/macros", dir+"/hmmdefs"))
	_, original, _ := strings.Cut(string(kit.Must(os.ReadFile(dir+"/hmmdefs"))), "~s")
	_, written, _ := strings.Cut(text(s), "~s")
	want, got := strings.Fields(original), strings.Fields(written)
	same := slices.EqualFunc(got, want, func(a, b string) bool {
		x, errX := strconv.ParseFloat(a, 64)
		y, errY := strconv.ParseFloat(b, 64)
		return a == b || errX == nil && errY == nil && (x-y)*(x-y) <= 1e-12*y*y
	})
	if !same || s.Len() != 70 || s.Kind != "MFCC_D_A_0" || len(s.floor) != 39 {
		t.Errorf("%d models of kind %s; the same token by token: %v", s.Len(), s.Kind, same)
	}
}

func TestBrokenFilesGiveTheLine(t *testing.T) {
	check := func(err error, want string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	for _, c := range [][3]string{
		{"<DIAGC>", "<FULLC>", "f:1: full covariances (<FULLC>)"}, {"<STREAMINFO> 1 1", "<STREAMINFO> 2 1 1", "f:1: multiple streams"},
		{"<VARIANCE> 1 0.3", "<INVCOVAR> 1 0.3", "f:12: full covariances"}, {"1 0.3", "1 -0.3", "f:12: a variance is not positive"},
		{"<MEAN> 1 0.5", "<MEAN> 999999999 0.5", "f:12: the vector size"}, {"<MEAN> 1 0.5", "<MEAN> 1 x", "f:12: expected a number"},
		{`~s "pause" ~m "quiet"`, `~s "pause" ~m "loud"`, `f:7: the macro ~m "loud" is not defined`}, {"0.3 0.7", "0.3 0.2", "f:6: transitions"},
		{"0.5 0.5  0 0 0 <ENDHMM>\n~h a", "0.5 0.5  0 0 0\n~h a", "f:10: expected <ENDHMM>"},
	} {
		_, err := ReadHTK("f", strings.NewReader(strings.Replace(tiny, c[0], c[1], 1)))
		check(err, c[2])
	}
	for _, c := range [][3]string{
		{"2=3", "33=3", "f:3: 33-grams"}, {"-0.3 A", "x A", "f:7:"}, {"A B", "A C", `f:11: the word "C"`}, {"1=4", "1=5", "f:13: the header promises 5"}, {`\end\`, "", "f:12: the file ends"},
	} {
		_, err := ReadARPA("f", strings.NewReader(strings.Replace(tinyLM, c[0], c[1], 1)))
		check(err, c[2])
	}
	_, err := ReadLexicon("f", strings.NewReader(";;; a comment\nA a\n\nB\n"))
	check(err, `f:4: the word "B" has no pronunciation`)
}

func FuzzFiles(f *testing.F) {
	for _, seed := range []string{tiny, tinyLM, tinyLexicon} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data string) {
		s, l := tinySystem()
		if read, err := ReadHTK("f", strings.NewReader(data)); err == nil {
			s = kit.Must(ReadHTK("f", strings.NewReader(text(read))))
		}
		if read, err := ReadLexicon("f", strings.NewReader(data)); err == nil {
			l = read
		}
		lm, _ := ReadARPA("f", strings.NewReader(data))
		if d, err := NewDecoder(s, l, lm, DefaultSearch()); err == nil {
			_, _, err = d.Decode(t.Context(), make([]float32, 3*s.Gaussians.Dim), nil)
			kit.Check(t, err)
		}
	})
}

func TestTrigramModelsGiveTheirBigrams(t *testing.T) {
	trigram := strings.NewReplacer("2=3", "2=3\nngram 3=1", `\end\`, "\\3-grams:\n-0.1 A B A\n\\end\\").Replace(tinyLM)
	got, want := kit.Must(ReadARPA("f", strings.NewReader(trigram))), kit.Must(ReadARPA("f", strings.NewReader(tinyLM)))
	if !reflect.DeepEqual(got.bigrams, want.bigrams) || len(got.Warnings) != 1 || len(want.Warnings) != 0 {
		t.Errorf("%+v", got)
	}
}

func TestOutputSymbolsAndLongUtterances(t *testing.T) {
	const turns = 8000 // enough for the decoder to collect its links several times
	set := kit.Must(New([]string{"a", "b", "c"}, 1, 1, ""))
	copy(set.Gaussians.Means, []float32{10, 20, 30})
	lexicon := kit.Must(ReadLexicon("f", strings.NewReader("A a\nB [] b\nC [see] c")))
	decoder := kit.Must(NewDecoder(set, lexicon, nil, Search{Beam: 1000, LMWeight: 1, WordPenalty: 1}))
	words, _, err := decoder.Decode(t.Context(), slices.Repeat([]float32{10, 20, 30}, turns), nil)
	if err != nil || !slices.Equal(words, slices.Repeat([]string{"A", "see"}, turns)) {
		t.Errorf("%d words, %v", len(words), err)
	}
}
