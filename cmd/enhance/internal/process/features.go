package process

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/vts-speech/enhance/cmd/enhance/internal/corpus"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/engine/feconf"
	"github.com/vts-speech/enhance/internal/ground/frames"
)

// Rows hands take an item's enhanced rows, in pieces. A Worker serves one front end.
func (w *Worker) Rows(ctx context.Context, it corpus.Item, c frontend.Config, take func(rows []float32) error) (r corpus.Record, err error) {
	if it.Stored {
		return w.storedRows(ctx, it, &c, take)
	}
	if err := w.Open(ctx, it); err != nil {
		return r, err
	}
	streams, err := w.open(1, func(mode engine.Mode) (engine.Stream, error) { return w.Engines.Extractor(c, mode) })
	if err != nil {
		return r, err
	}
	summary, count := streams[0].Reset(), 0
	r, err = w.eachMono(c.SampleRate, func(samples []float32, last bool) (err error) {
		w.cleaned, err = streams[0].Append(ctx, w.cleaned[:0], samples, last)
		if err != nil || len(w.cleaned) == 0 {
			return err
		}
		count += frames.RowsOf(w.cleaned, c.Bands).Len()
		return take(w.cleaned)
	})
	record(&r, summary)
	r.Frames = count
	if count == 0 && err == nil {
		r.Warnings = append(r.Warnings, "shorter than one frame: the features are empty")
	}
	return r, err
}

// storedRows also changes c to what gives the stored features their form again.
func (w *Worker) storedRows(ctx context.Context, it corpus.Item, c *frontend.Config, take func(rows []float32) error) (r corpus.Record, err error) {
	m, err := it.Matrix(c.Statics())
	if err != nil {
		return r, err
	}
	if m.Frames == 0 {
		r.Warnings = []string{"the stored features are empty"}
		return r, nil
	}
	deltas := m.Dim/c.Statics() - 1
	if m.Dim%c.Statics() != 0 || deltas > 2 {
		return r, fmt.Errorf("%d features a frame are not the front end's %d statics, with or without deltas: give the --preset or --config that made them", m.Dim, c.Statics())
	}
	want := *c
	want.Deltas = deltas
	want.Normalize = strings.Contains(m.Kind, "_Z")
	if kind := feconf.Kind(want); m.Kind != "" && !strings.HasPrefix(m.Kind, "USER") && m.Kind != kind {
		return r, fmt.Errorf("the features are of kind %s, and the front end's are %s: give the --preset or --config that made them", m.Kind, kind)
	}
	if c.Dialect == frontend.Kaldi && !c.HTKOrder && c.Energy && c.OmitC0 && holdsC0(m) {
		c.Energy, c.OmitC0 = false, false
		r.Warnings = []string{"the first feature is too large for a log energy, so it is taken for C0, as with --use-energy=false"}
	}
	rows, err := c.Invert(m.Data, m.Dim)
	c.Deltas = max(c.Deltas, deltas)
	c.NormalizeEnergy = false
	if err != nil {
		return r, err
	}
	r.Frames = m.Frames
	r.Duration = float64(m.Frames*c.FrameShift) / float64(c.SampleRate)
	for i, v := range rows {
		if !(v > -80 && v < 80) {
			return r, fmt.Errorf("frame %d is far from any features of this front end: give the --preset or --config that made them", i/frames.RowWidth(c.Bands))
		}
	}
	e, err := w.Engines.ForFeatures(*c, c.SampleRate)
	if e != nil && err == nil && c.Cepstra < c.Bands {
		e, err = e.ForCepstra(c.Cepstra)
	}
	if e != nil && err == nil {
		var summary *engine.Summary
		summary, err = e.Compensate(ctx, c.Analysis, frames.RowsOf(rows, c.Bands), true)
		record(&r, summary)
	}
	if err != nil {
		return r, err
	}
	return r, take(rows)
}

// holdsC0 reports whether the first feature passes the log energy that a frame of 16-bit samples can have.
func holdsC0(m *featfile.Matrix) bool {
	const maxEnergy = 30
	for frame := range slices.Chunk(m.Data, m.Dim) {
		if frame[0] > maxEnergy {
			return true
		}
	}
	return false
}

// Features writes an item's features. Every format starts with the number of frames and CMN needs
// them all, so the rows wait in a cache. Stored features keep the deltas that they had.
// period is for HTK's header, in seconds; 0 stands for the frame shift.
func (w *Worker) Features(ctx context.Context, it corpus.Item, out io.Writer, c frontend.Config, format featfile.Format, period float64) (r corpus.Record, err error) {
	defer w.rows.Clear()
	if it.Stored {
		r, err = w.storedRows(ctx, it, &c, w.rows.Write)
	} else {
		r, err = w.Rows(ctx, it, c, w.rows.Write)
	}
	if err != nil {
		return r, err
	}
	transform, err := frontend.NewTransform(c)
	if err == nil && c.TwoPass() {
		err = w.rows.Each(func(rows []float32, _ bool) error {
			transform.Observe(rows)
			return nil
		})
	}
	if err != nil {
		return r, err
	}
	header := featfile.Header{Frames: r.Frames, Dim: c.Dim(), Key: it.ID,
		Kind: feconf.Kind(c), Period: cmp.Or(period, float64(c.FrameShift)/float64(c.SampleRate))}
	writer, count, err := newFeatureWriter(out, format, header, it.Layout, c)
	r.Frames = count
	if err != nil {
		return r, err
	}
	err = w.rows.Each(func(rows []float32, last bool) error {
		w.features = transform.Apply(w.features[:0], rows, last)
		return writer.Write(w.features)
	})
	if err != nil {
		return r, err
	}
	return r, writer.Close()
}
