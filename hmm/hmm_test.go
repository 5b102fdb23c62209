package hmm

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/vec"
	"github.com/vts-speech/enhance/internal/training/mix"
)

// tiny has a mixture, shared parts of every kind, a loop backward and a model that can be skipped.
const tiny = `~o <STREAMINFO> 1 1 <VECSIZE> 1<NULLD><USER><DIAGC>
~v "varFloor1" <VARIANCE> 1 1e-4
~u "zero" <MEAN> 1 0
~v "wide" <Variance> 1 2
~m "quiet" ~u "zero" ~v "wide"
~t "one" <TRANSP> 3 0 1 0  0 0.3 0.7  0 0 0
~s "pause" ~m "quiet"
~h "sil" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 ~s "pause" ~t "one" <ENDHMM>
~h "sp" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 ~s "pause" <TRANSP> 3 0 0.4 0.6  0 0.5 0.5  0 0 0 <ENDHMM>
~h a <BEGINHMM> <NUMSTATES> 4
<STATE> 2 <NUMMIXES> 3 <MIXTURE> 1 0.25 <MEAN> 1 1 ~v "wide" <MIXTURE> 3 0.75 <MEAN> 1 -1 <VARIANCE> 1 0.5 <GCONST> 1.1
<STATE> 3 <MEAN> 1 0.5 <VARIANCE> 1 0.3
<TRANSP> 4 0 0.8 0.2 0  0 0.5 0.4 0.1  0 0.1 0.4 0.5  0 0 0 0 <ENDHMM>
~h "b\303\251" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 1 -0.7 <VARIANCE> 1 0.4 ~t "one" <ENDHMM>
~h "unused" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 1 9 <VARIANCE> 1 9 <TRANSP> 3 0 1 0  0 0.5 0.5  0 0 0 <ENDHMM>
`

const (
	tinyLexicon = "A a sp\nA(2) 0.5 bé\nB bé\n"
	tinyLM      = "\\data\\\nngram 1=4\nngram 2=3\n\\1-grams:\n-99 <s> -0.2\n-0.8 </s>\n-0.3 A -0.1\n-0.5 B 0.1\n\\2-grams:\n-3 A A\n-0.1 A B\n-0.2 B </s>\n\\end\\\n"
)

func tinySystem() (*Set, *Lexicon) {
	return kit.Must(ReadHTK("tiny", strings.NewReader(tiny))), kit.Must(ReadLexicon("tiny", strings.NewReader(tinyLexicon)))
}

// path is one way through a transcript: the state of each frame, and its place in the transcript.
type path struct {
	p             float64
	states, words []int
}

// enumerate lists every path, from the models' matrices alone.
func enumerate(s *Set, l *Lexicon, words []string, frames []float32) (paths []path) {
	var through func(at path, m model, i, word int, then func(path))
	through = func(at path, m model, i, word int, then func(path)) {
		a := s.matrices[m.matrix]
		for j, p := range a.p[i*a.size:][:a.size] {
			if t := len(at.states); p > 0 && j == a.size-1 {
				then(path{at.p * float64(p), at.states, at.words})
			} else if p > 0 && t < len(frames) {
				g, density := s.mixture(s.states[m.states[j-1]]), 0.0
				for k, w := range g.Weights {
					density += float64(w) * distuv.Normal{Mu: float64(g.Means[k]), Sigma: math.Sqrt(float64(g.Covariances[k]))}.Prob(float64(frames[t]))
				}
				through(path{at.p * float64(p) * density, append(slices.Clip(at.states), m.states[j-1]), append(slices.Clip(at.words), word)}, m, j, word, then)
			}
		}
	}
	var from func(at path, word int)
	var say func(at path, phones []string, word int)
	say = func(at path, phones []string, word int) {
		if len(phones) > 0 {
			through(at, s.models[s.byName[phones[0]]], 0, word, func(p path) { say(p, phones[1:], word) })
			return
		}
		at.p /= 2
		from(at, word+1)
		through(at, s.models[s.byName[silenceName]], 0, null, func(p path) { from(p, word+1) })
	}
	from = func(at path, word int) {
		if word == len(words) && len(at.states) == len(frames) {
			paths = append(paths, at)
		} else if word < len(words) {
			for _, p := range l.entries[words[word]] {
				say(path{at.p * p.probability, at.states, at.words}, p.phones, word)
			}
		}
	}
	say(path{p: 1}, nil, null)
	return paths
}

func best(paths []path) (top path) {
	for _, p := range paths {
		if p.p > top.p {
			top = p
		}
	}
	return top
}

func TestForwardBackwardAndViterbiMatchEnumeration(t *testing.T) {
	s, l := tinySystem()
	rng, words := rand.New(rand.NewPCG(1, 1)), []string{"A", "B", "A"}
	for range 10 {
		frames := mix.White(rng, 6)
		paths, total, counts := enumerate(s, l, words, frames), 0.0, make([]float64, len(s.states))
		for _, p := range paths {
			total += p.p
		}
		for _, p := range paths {
			for _, state := range p.states {
				counts[state] += p.p / total
			}
		}
		stats, got := NewStats(s), make([]float64, len(s.states))
		kit.Close(t, "likelihood", []float64{kit.Must(stats.Add(l, words, frames, frames))}, []float64{math.Log(total)}, 1e-4)
		for i, st := range s.states {
			for k := range st.count {
				got[i] += stats.gaussians.Count(st.first + k)
			}
		}
		kit.Close(t, "occupancy", got, counts, 1e-4)
		leaving := 0.0 // every frame in a's last state is followed by one of its transitions
		for j := range 4 {
			leaving += stats.transitions.At(stats.offsets[s.models[2].matrix] + 8 + j)
		}
		kit.Close(t, "transitions", []float64{leaving}, counts[s.models[2].states[1]:][:1], 1e-4)

		segments, score, err := s.Align(l, words, frames)
		kit.Check(t, err)
		top := best(paths)
		kit.Close(t, "best path", []float64{score}, []float64{math.Log(top.p)}, 1e-4)
		for i, segment := range segments {
			if segment.Word != words[i] || segment.Start != slices.Index(top.words, i) || top.words[segment.End-1] != i || slices.Contains(top.words[segment.End:], i) {
				t.Fatalf("%v for %v", segments, top.words)
			}
		}
	}
}

func TestDecoderMatchesEnumeration(t *testing.T) {
	s, l := tinySystem()
	search, rng := Search{Beam: 1e9, LMWeight: 0.7, WordPenalty: -1.5}, rand.New(rand.NewPCG(2, 2))
	d := kit.Must(NewDecoder(s, l, kit.Must(ReadARPA("lm", strings.NewReader(tinyLM))), search))
	bigram := map[string]float64{"<s>A": -0.5, "<s>B": -0.7, "<s></s>": -1, "AA": -3, "AB": -0.1, "A</s>": -0.9, "BA": -0.2, "BB": -0.4, "B</s>": -0.2}
	seen := map[string]bool{}
	for range 40 {
		frames, want, scores := mix.White(rng, 4), impossible, map[string]float64{}
		for code := 1; code < 32; code++ { // the bits after the first one spell a sentence
			words, last, score := []string(nil), "<s>", 0.0
			for _, bit := range fmt.Sprintf("%b", code)[1:] {
				words = append(words, string('A'+bit-'0'))
				score, last = score+search.LMWeight*math.Ln10*bigram[last+words[len(words)-1]]-search.WordPenalty, words[len(words)-1]
			}
			score += search.LMWeight*math.Ln10*bigram[last+"</s>"] + math.Log(best(enumerate(s, l, words, frames)).p)
			scores[fmt.Sprint(words)], want = score, max(want, score)
		}
		got, score, err := d.Decode(t.Context(), frames, nil)
		kit.Check(t, err)
		seen[fmt.Sprint(got)] = true // sentences can tie, so theirs are compared by score
		kit.Close(t, fmt.Sprint(got), []float64{score, scores[fmt.Sprint(got)]}, []float64{want, want}, 1e-4)
	}
	if len(seen) < 3 {
		t.Errorf("only %v came up", seen)
	}
}

func retrained(t *testing.T, change func([]float32)) *Set {
	s, l := tinySystem()
	stats, rng := NewStats(s), rand.New(rand.NewPCG(3, 3))
	for range 20 {
		frames := mix.White(rng, 30)
		features := slices.Clone(frames)
		change(features)
		kit.Must(stats.Add(l, []string{"A", "B"}, frames, features))
	}
	kit.Check(t, s.Update(stats))
	return s
}

func TestSinglePassRetraining(t *testing.T) {
	plain, l := tinySystem()
	last := impossible
	for pass := range 5 { // Baum–Welch, whose likelihood rises
		stats, rng, total := NewStats(plain), rand.New(rand.NewPCG(3, 3)), 0.0
		for range 20 {
			frames := mix.White(rng, 30)
			total += kit.Must(stats.Add(l, []string{"A", "B"}, frames, frames))
		}
		kit.Check(t, plain.Update(stats))
		if total <= last {
			t.Errorf("the likelihood goes from %g to %g", last, total)
		}
		if same := retrained(t, func([]float32) {}); pass == 0 && text(same) != text(plain) {
			t.Error("retraining on unchanged features is not a step of Baum–Welch")
		}
		last = total
	}
	same := retrained(t, func([]float32) {})
	mapped := retrained(t, func(x []float32) { vec.Affine(x, x, 2, 3) })
	g, n := same.Gaussians, same.Gaussians.Len()-1
	vec.Affine(g.Means[:n], g.Means, 2, 3)
	vec.Affine(g.Covariances[:n], g.Covariances, 4, 0)
	kit.Close(t, "mapped", slices.Concat(mapped.Gaussians.Means, mapped.Gaussians.Covariances, mapped.Gaussians.Weights), slices.Concat(g.Means, g.Covariances, g.Weights), 1e-3)
	if g.Means[n] != 9 || g.Covariances[n] != 9 || g.Weights[n] != 1 || same.matrices[len(same.matrices)-1].p[4] != 0.5 {
		t.Error("a state with no data has changed")
	}
}

func TestCheckNamesTheFault(t *testing.T) {
	s, l := tinySystem()
	for want, words := range map[string][]string{`"C" is not in the lexicon`: {"A", "C"}, "2 frames, and the words need 3": {"A", "B", "A"}} {
		if err := s.Check(l, words, 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestSpecializedModelsStartAsCopies(t *testing.T) {
	s, l := tinySystem()
	own, frames := l.Specialize([]string{"A", "absent"}), []float32{1, 0, -1, 0.5}
	s.Specialize(own)
	_, want, _ := s.Align(l, []string{"A", "B"}, frames)
	if _, got, err := s.Align(own, []string{"A", "B"}, frames); err != nil || math.Abs(got-want) > 1e-5 || !slices.Equal(own.Phones(), []string{"a@A@1", "bé", "bé@A@1", "sp@A@2"}) {
		t.Errorf("%g, want %g; %v, %v", got, want, own.Phones(), err)
	}
}
