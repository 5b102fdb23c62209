package frontend

import "github.com/vts-speech/enhance/internal/ground/vec"

// deltaStage extends each frame by a filter, over time, of its last statics values.
type deltaStage struct {
	taps           []float32
	width, statics int
	repeat         int // copies of the first and of the last frame
	held, out      []float32
	started        bool
}

// deltaStages follows each toolkit at the edges: HTK repeats the edge frame for every stage, while
// Kaldi and Sphinx repeat only the statics, far enough for all stages.
func deltaStages(c Config) []deltaStage {
	regression := []float32{-0.2, -0.1, 0, 0.1, 0.2}
	taps := [][]float32{regression, regression}
	if c.Dialect == Sphinx {
		taps = [][]float32{{-1, 0, 0, 0, 1}, {-1, 0, 1}}
	}
	stages := make([]deltaStage, c.Deltas)
	for i := range stages {
		stages[i] = deltaStage{taps: taps[i], width: (i + 1) * c.Statics(), statics: c.Statics()}
		if c.Dialect == HTK {
			stages[i].repeat = len(taps[i]) / 2
		} else {
			stages[0].repeat += len(taps[i]) / 2
		}
	}
	return stages
}

func (d *deltaStage) reset() { d.held, d.started = d.held[:0], false }

func (d *deltaStage) apply(frames []float32, last bool) []float32 {
	if !d.started && len(frames) > 0 {
		d.started = true
		for range d.repeat {
			d.held = append(d.held, frames[:d.width]...)
		}
	}
	d.held, d.out = append(d.held, frames...), d.out[:0]
	if last && d.started {
		for range d.repeat {
			d.held = append(d.held, d.held[len(d.held)-d.width:]...)
		}
	}
	done := 0
	for ; done+len(d.taps)*d.width <= len(d.held); done += d.width {
		span := d.held[done:]
		d.out = append(d.out, span[len(d.taps)/2*d.width:][:d.width]...)
		d.out = append(d.out, make([]float32, d.statics)...)
		delta := d.out[len(d.out)-d.statics:]
		for i, tap := range d.taps {
			vec.AddScaled(delta, delta, tap, span[(i+1)*d.width-d.statics:])
		}
	}
	d.held = vec.Drop(d.held, done)
	return d.out
}
