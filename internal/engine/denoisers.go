package engine

import (
	"context"
	"slices"

	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/internal/engine/filtering"
	"github.com/vts-speech/enhance/internal/engine/saved"
)

// gainDenoiser applies the gains of the stages to the samples.
type gainDenoiser struct {
	*gainSource
	synthesizer *frontend.Synthesizer
}

func newGainDenoiser(e *Engine, mode Mode) (denoiser, error) {
	gains, err := newGainSource(e, mode)
	if err != nil {
		return nil, err
	}
	synthesizer, err := frontend.NewSynthesizer(mode.Rate, gains.track)
	if err != nil {
		return nil, err
	}
	synthesizer.KeepTreble()
	synthesizer.KeepOffset()
	return &gainDenoiser{gains, synthesizer}, nil
}

func (d *gainDenoiser) reset() *Summary {
	d.synthesizer.Reset()
	return d.gainSource.reset()
}

func (d *gainDenoiser) append(ctx context.Context, dst, heard, unhissed []float32, last bool) ([]float32, error) {
	d.synthesizer.Write(unhissed)
	if last {
		d.synthesizer.Flush()
	}
	err := d.write(ctx, heard, last)
	return d.synthesizer.Read(dst), err
}

type spectralDenoiser struct {
	filter   *filtering.Filter
	unheeded []string
}

func newSpectralDenoiser(e *Engine, mode Mode) (denoiser, error) {
	filter, err := e.spectral.NewFilter(mode.Rate, mode.Live, mode.Workers)
	return spectralDenoiser{filter, e.unheededOptions()}, err
}

// unheededOptions names those of EM that the user has set, and that have no part here. The refiner always says what the noise is.
func (e *Engine) unheededOptions() (names []string) {
	s := e.settings
	if s.EdgeNoise || e.noise != nil {
		names = append(names, "noise")
	}
	for name, set := range map[string]bool{"passes": s.Passes != 0, "spread": s.Spread != 0, "exponent": s.Exponent != 0} {
		if set && !s.Guided() {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

func (d spectralDenoiser) reset() *Summary {
	summary := d.filter.Reset()
	summary.Unheeded = d.unheeded
	return summary
}

func (d spectralDenoiser) Tracking() saved.Keeper { return d.filter.Keeper() }

func (d spectralDenoiser) append(ctx context.Context, dst, _, unhissed []float32, last bool) ([]float32, error) {
	return d.filter.Append(ctx, dst, unhissed, last)
}
