package hmm

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// htkParser reads master macro files into one set.
type htkParser struct {
	*scanner
	set              *Set
	states, matrices map[string]int
	means, variances map[string][]float32
	gaussians        map[string]htkGaussian
}

type htkGaussian struct {
	mean, variance []float32
	sharing
}

const floorMacro = "varFloor1"

func newHTKParser() *htkParser {
	return &htkParser{set: &Set{Gaussians: &gmm.Mixture{}, byName: map[string]int{}}, states: map[string]int{}, matrices: map[string]int{},
		means: map[string][]float32{}, variances: map[string][]float32{}, gaussians: map[string]htkGaussian{}}
}

// ReadHTK reads a text master macro file of one stream with diagonal covariances. It knows the
// macros ~o, ~h, ~s, ~t, ~m, ~u and ~v, and refuses anything else by name. Errors give name and line.
func ReadHTK(name string, source io.Reader) (*Set, error) {
	p := newHTKParser()
	if err := p.file(name, source); err != nil {
		return nil, err
	}
	return p.finish()
}

// LoadHTK is like [ReadHTK] for a set that is spread over files, such as "macros" and "hmmdefs".
func LoadHTK(paths ...string) (*Set, error) {
	p := newHTKParser()
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		if err := errors.Join(p.file(path, file), file.Close()); err != nil {
			return nil, err
		}
	}
	return p.finish()
}

func (p *htkParser) finish() (*Set, error) {
	if p.scanner == nil {
		return nil, errors.New("no HTK model file")
	}
	if len(p.set.models) == 0 {
		return nil, fmt.Errorf("%s:%d: there is no model (~h)", p.name, p.where)
	}
	p.set.floor = p.variances[floorMacro]
	if err := p.set.validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", p.name, err)
	}
	return p.set, nil
}

func (p *htkParser) file(name string, source io.Reader) (err error) {
	p.scanner, err = newScanner(name, source)
	if err != nil {
		return err
	}
	for p.token != "" {
		switch {
		case p.accept("~o"):
			p.options()
		case p.accept("~h"):
			p.model(p.macroName())
		case p.token == "<BEGINHMM>": // a file of one model is named for it
			p.model(filepath.Base(name))
		case p.accept("~s"):
			define(p, p.states, p.state)
		case p.accept("~t"):
			define(p, p.matrices, p.matrix)
		case p.accept("~m"):
			define(p, p.gaussians, p.gaussian)
		case p.accept("~u"):
			define(p, p.means, func(string) []float32 { return p.vector("<MEAN>") })
		case p.accept("~v"):
			define(p, p.variances, func(string) []float32 { return p.vector("<VARIANCE>") })
		default:
			p.unexpected("a macro such as ~h")
		}
	}
	return p.err
}

func define[T any](p *htkParser, macros map[string]T, parse func(name string) T) {
	name := p.macroName()
	if _, twice := macros[name]; twice {
		p.fail("the macro %q is defined twice", name)
	}
	macros[name] = parse(name)
}

// part reads either a reference to a macro, whose name it returns too, or the thing itself.
func part[T any](p *htkParser, kind string, macros map[string]T, parse func(name string) T) (T, string) {
	if !p.accept(kind) {
		return parse(""), ""
	}
	name := p.macroName()
	value, defined := macros[name]
	if !defined {
		p.fail("the macro %s %q is not defined", kind, name)
	}
	return value, name
}

var parameterKind = regexp.MustCompile(`^<(MFCC|FBANK|MELSPEC|PLP|USER|LPC|LPCEPSTRA|LPREFC|LPDELCEP)(_[EDNATZOK0C])*>$`)

func (p *htkParser) options() {
	for {
		switch {
		case p.accept("<STREAMINFO>"):
			if streams := p.integer("the number of streams", 1, math.MaxInt32); streams > 1 {
				p.fail("multiple streams (<STREAMINFO> %d) are not supported", streams)
			}
			p.size()
		case p.accept("<VECSIZE>"):
			p.size()
		case p.accept("<HMMSETID>"):
			p.macroName()
		case p.accept("<NULLD>"), p.accept("<DIAGC>"):
		case parameterKind.MatchString(p.token):
			p.set.Kind = strings.Trim(p.take(), "<>")
		default:
			return
		}
	}
}

// size reads a vector size, which must be the same everywhere.
func (p *htkParser) size() int {
	n := p.integer("the vector size", 1, gmm.MaxDim)
	g := p.set.Gaussians
	if g.Dim != 0 && g.Dim != n {
		p.fail("a vector of %d values in a set of size %d", n, g.Dim)
	}
	g.Dim = n
	return n
}

func (p *htkParser) vector(keyword string) []float32 {
	p.expect(keyword)
	values := p.numbers(p.size())
	if p.err == nil && keyword == "<VARIANCE>" && slices.Min(values) <= 0 {
		p.fail("a variance is not positive")
	}
	return values
}

func (p *htkParser) gaussian(name string) (g htkGaussian) {
	g.gaussian = name
	g.mean, g.sharing.mean = part(p, "~u", p.means, func(string) []float32 { return p.vector("<MEAN>") })
	g.variance, g.sharing.variance = part(p, "~v", p.variances, func(string) []float32 { return p.vector("<VARIANCE>") })
	if p.accept("<GCONST>") {
		p.number() // it follows from the variances
	}
	return g
}

func (p *htkParser) state(name string) int {
	count, m, shared := 1, &gmm.Mixture{}, []sharing(nil)
	if p.accept("<NUMMIXES>") {
		count = p.integer("the number of mixtures", 1, maxMixtures)
	}
	if p.accept("<STREAM>") {
		p.integer("the stream", 1, 1)
	}
	for last := 0; last == 0 || p.token == "<MIXTURE>"; { // HTK leaves out components that have died
		weight := float32(1)
		if count > 1 || p.token == "<MIXTURE>" {
			p.expect("<MIXTURE>")
			last = p.integer("the mixture's number", last+1, count) - 1
			weight = p.number()
		}
		last++
		g, _ := part(p, "~m", p.gaussians, p.gaussian)
		m.Weights = append(m.Weights, weight)
		m.Means = append(m.Means, g.mean...)
		m.Covariances = append(m.Covariances, g.variance...)
		shared = append(shared, g.sharing)
	}
	p.probabilities(m.Weights, "mixture weights")
	if p.set.Gaussians.Len() > gmm.MaxComponents || len(p.set.Gaussians.Means) > 1<<27 {
		p.fail("the set is larger than %d Gaussians or 2^27 means", gmm.MaxComponents)
	}
	return p.set.addState(name, m, shared)
}

func (p *htkParser) probabilities(values []float32, what string) {
	if sum := vec.Sum(values); p.err == nil && (slices.Min(values) < 0 || sum < 0.98 || sum > 1.02) {
		p.fail("%s are negative or sum to %g, not 1", what, sum)
	}
}

func (p *htkParser) matrix(name string) int {
	p.expect("<TRANSP>")
	a := matrix{name: name, size: p.integer("the number of states", 3, maxStates)}
	for row := range a.size {
		values := p.numbers(a.size)
		if row < a.size-1 {
			p.probabilities(values, "transitions")
		}
		if p.err == nil && values[0] != 0 {
			p.fail("a transition leads into the entry state")
		}
		a.p = append(a.p, values...)
	}
	p.set.matrices = append(p.set.matrices, a)
	return len(p.set.matrices) - 1
}

func (p *htkParser) model(name string) {
	if _, twice := p.set.byName[name]; twice {
		p.fail("the model %q is defined twice", name)
	}
	p.expect("<BEGINHMM>")
	p.options()
	p.expect("<NUMSTATES>")
	m := model{name: name}
	size := p.integer("the number of states", 3, maxStates)
	p.options()
	for i := 2; i < size && p.err == nil; i++ {
		p.expect("<STATE>")
		p.integer("the state's number", i, i)
		state, _ := part(p, "~s", p.states, p.state)
		m.states = append(m.states, state)
	}
	m.matrix, _ = part(p, "~t", p.matrices, p.matrix)
	if p.err == nil && p.set.matrices[m.matrix].size != size {
		p.fail("the transitions are not for %d states", size)
	}
	p.expect("<ENDHMM>")
	p.set.byName[name] = len(p.set.models)
	p.set.models = append(p.set.models, m)
}
