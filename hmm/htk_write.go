package hmm

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
)

// htkWriter writes a set. A Gaussian, mean or variance is written as a macro while it still equals
// the first one that came under that name.
type htkWriter struct {
	*bufio.Writer
	set    *Set
	macros map[string][]float32 // by kind and quoted name
}

// WriteHTK writes the set as one text master macro file, with its shared macros. Reading it back
// gives the same values.
func (s *Set) WriteHTK(sink io.Writer) error {
	if err := s.validate(); err != nil {
		return err
	}
	if sink == nil {
		return errNil
	}
	w := htkWriter{bufio.NewWriter(sink), s, map[string][]float32{}}
	g := s.Gaussians
	fmt.Fprintf(w, "~o\n<STREAMINFO> 1 %d\n<VECSIZE> %d<NULLD><%s><DIAGC>\n", g.Dim, g.Dim, cmp.Or(s.Kind, "USER"))
	if s.floor != nil && w.define("~v", floorMacro, s.floor) {
		w.vector("<VARIANCE>", s.floor)
	}
	for k, names := range s.shared {
		if w.define("~u", names.mean, g.Mean(k)) {
			w.vector("<MEAN>", g.Mean(k))
		}
		if w.define("~v", names.variance, g.Covariance(k)) {
			w.vector("<VARIANCE>", g.Covariance(k))
		}
		if w.define("~m", names.gaussian, slices.Concat(g.Mean(k), g.Covariance(k))) {
			w.gaussian(k)
		}
	}
	for _, a := range s.matrices {
		if w.define("~t", a.name, nil) {
			w.matrix(a)
		}
	}
	for _, st := range s.states {
		if w.define("~s", st.name, nil) {
			w.state(st)
		}
	}
	for _, m := range s.models {
		fmt.Fprintf(w, "~h %s\n<BEGINHMM>\n<NUMSTATES> %d\n", quote(m.name), len(m.states)+2)
		for i, state := range m.states {
			fmt.Fprintf(w, "<STATE> %d\n", i+2)
			if !w.refer("~s", s.states[state].name, nil) {
				w.state(s.states[state])
			}
		}
		if a := s.matrices[m.matrix]; !w.refer("~t", a.name, nil) {
			w.matrix(a)
		}
		fmt.Fprintln(w, "<ENDHMM>")
	}
	return w.Flush()
}

// define starts a macro, unless it has no name or is written already.
func (w htkWriter) define(kind, name string, values []float32) bool {
	key := kind + " " + quote(name)
	if _, written := w.macros[key]; written || name == "" {
		return false
	}
	w.macros[key] = values
	fmt.Fprintln(w, key)
	return true
}

// refer writes a reference to a macro, if one of that name has these values.
func (w htkWriter) refer(kind, name string, values []float32) bool {
	key := kind + " " + quote(name)
	if defined, ok := w.macros[key]; !ok || !slices.Equal(defined, values) {
		return false
	}
	fmt.Fprintln(w, key)
	return true
}

func (w htkWriter) row(values []float32) {
	line := w.AvailableBuffer()
	for _, v := range values {
		line = strconv.AppendFloat(append(line, ' '), float64(v), 'e', -1, 32)
	}
	_, _ = w.Write(append(line, '\n')) // Flush reports a failure
}

func (w htkWriter) vector(keyword string, values []float32) {
	fmt.Fprintln(w, keyword, len(values))
	w.row(values)
}

func (w htkWriter) gaussian(k int) {
	g := w.set.Gaussians
	names := w.set.shared[k]
	constant := 0.0
	if !w.refer("~u", names.mean, g.Mean(k)) {
		w.vector("<MEAN>", g.Mean(k))
	}
	if !w.refer("~v", names.variance, g.Covariance(k)) {
		w.vector("<VARIANCE>", g.Covariance(k))
	}
	for _, v := range g.Covariance(k) {
		constant += math.Log(2 * math.Pi * float64(v))
	}
	fmt.Fprintf(w, "<GCONST> %e\n", constant)
}

func (w htkWriter) state(st state) {
	g := w.set.Gaussians
	if st.count > 1 {
		fmt.Fprintln(w, "<NUMMIXES>", st.count)
	}
	for k := st.first; k < st.first+st.count; k++ {
		if st.count > 1 {
			fmt.Fprint(w, "<MIXTURE> ", k-st.first+1)
			w.row(g.Weights[k : k+1])
		}
		if !w.refer("~m", w.set.shared[k].gaussian, slices.Concat(g.Mean(k), g.Covariance(k))) {
			w.gaussian(k)
		}
	}
}

func (w htkWriter) matrix(a matrix) {
	fmt.Fprintln(w, "<TRANSP>", a.size)
	for row := range slices.Chunk(a.p, a.size) {
		w.row(row)
	}
}
