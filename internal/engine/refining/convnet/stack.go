package convnet

import (
	"github.com/vts-speech/enhance/internal/ground/frames"
	"github.com/vts-speech/enhance/internal/ground/vec"
)

// A stack gives gains for FineBands mel bands, in patches of neighbouring bands. Trained networks
// depend on these numbers.
const (
	FineBands  = 80
	patchBands = 4
	patches    = FineBands / patchBands
	// patchWidth is the values for each patch: Heads gains for each band, and room for the trunk to say more.
	patchWidth = vec.Lanes
	// Heads is the number of gains for each band, one for each purpose.
	Heads = 3
	// OutputWidth is that of a frame of output.
	OutputWidth = patches * patchWidth

	// The patch network sees its own bands from framesBehind to framesAhead, and the patches on either side now.
	framesBehind, framesAhead = 3, 2
	patchInputs               = patchWidth + (framesBehind+1+framesAhead+2)*patchBands
)

// Stack is a trunk, which sees whole frames, and may have a patch network. That is the same for every
// patch, and corrects the trunk from the spectrum close by. The first FineBands inputs are that spectrum.
type Stack struct{ Trunk, Patch *Net }

// Head copies one purpose's values for all bands out of a frame of output.
func Head(dst, output []float32, head int) {
	for p := range patches {
		*(*[patchBands]float32)(dst[p*patchBands:]) = [patchBands]float32(output[p*patchWidth+head*patchBands:])
	}
}

// StackRunner is like a [Runner] for a Stack.
type StackRunner struct {
	trunk, patch *Runner
	spectra      frames.Matrix   // with an empty patch on either side, from framesBehind before the trunk's next output
	patchInputs  frames.Matrix   // a row for each patch of each frame
	trunkOutputs frames.RowQueue // by patch; they wait for the patch network's
	sums         frames.RowQueue // of both; they wait for the rest of their frame
}

// NewStackRunner returns a runner, which must be Reset.
func NewStackRunner(s Stack) *StackRunner {
	r := &StackRunner{trunk: NewRunner(s.Trunk)}
	if s.Patch != nil {
		r.patch = NewRunner(s.Patch)
	}
	return r
}

// Reset starts a new sequence.
func (r *StackRunner) Reset(live bool) {
	r.trunk.Reset(live)
	if r.patch != nil {
		r.patch.Reset(live)
	}
	r.spectra.Zero(framesBehind, FineBands+2*patchBands)
	r.trunkOutputs.Reset()
	r.sums.Reset()
}

// Run is as for a [Runner].
func (r *StackRunner) Run(inputs frames.Matrix, last bool) frames.Matrix {
	outputs := r.trunk.Run(inputs, last)
	if r.patch == nil {
		return outputs
	}
	r.holdSpectra(inputs, last)
	r.gatherPatches(outputs)
	r.trunkOutputs.Push(frames.Of(outputs.Data, patchWidth))
	corrections := r.patch.Run(r.patchInputs, last)
	n := corrections.Len()
	vec.Add(r.sums.Extend(n, patchWidth).Data, r.trunkOutputs.Take(n).Data, corrections.Data)
	wholeFrames := r.sums.Len() / patches
	return frames.Of(r.sums.Take(wholeFrames*patches).Data, OutputWidth)
}

func (r *StackRunner) holdSpectra(inputs frames.Matrix, last bool) {
	start, count := r.spectra.Len(), inputs.Len()
	if last {
		count += framesAhead
	}
	r.spectra.Data = append(r.spectra.Data, make([]float32, count*r.spectra.Width)...)
	for t := range inputs.Len() {
		copy(r.spectra.Row(start + t)[patchBands:], inputs.Row(t)[:FineBands])
	}
}

// gatherPatches makes the patch network's inputs for the trunk's outputs. The trunk itself waits for framesAhead.
func (r *StackRunner) gatherPatches(outputs frames.Matrix) {
	type patch = [patchBands]float32
	const span = framesBehind + 1 + framesAhead
	r.patchInputs.Resize(outputs.Len()*patches, patchInputs)
	for t := range outputs.Len() {
		around := (*[span * (FineBands + 2*patchBands)]float32)(r.spectra.Span(t, t+span).Data)
		for p := range patches {
			row := (*[patchInputs]float32)(r.patchInputs.Row(t*patches + p))
			*(*[patchWidth]float32)(row[:]) = [patchWidth]float32(outputs.Row(t)[p*patchWidth:])
			for k := range span {
				*(*patch)(row[patchWidth+k*patchBands:]) = patch(around[k*(FineBands+2*patchBands)+(p+1)*patchBands:])
			}
			now := around[framesBehind*(FineBands+2*patchBands)+p*patchBands:]
			*(*patch)(row[patchInputs-2*patchBands:]) = patch(now)
			*(*patch)(row[patchInputs-patchBands:]) = patch(now[2*patchBands:])
		}
	}
	r.spectra.Drop(outputs.Len())
}
