package corpus

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/tidwall/gjson"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/cmd/enhance/internal/render"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// rendering is how an item's audio is made where no file holds it.
type rendering struct {
	cut   *render.Cut
	text  string          // stands for the cut
	files map[string]Item // by the parts' Source
}

// rendered returns the item of a cut whose audio lhotse makes as it loads it.
func (l *listing) rendered(entry gjson.Result) Item {
	id := entry.Get("id").String()
	it := Item{ID: id, Path: absolute(l.path), Member: id, listing: l, recording: -1}
	cut, err := render.Parse(entry)
	if err != nil {
		it.Err = err
		return it
	}
	it.Layout = Layout{Seconds: cut.Duration, Rate: cut.Rate, Channels: cut.Channels()}
	it.rendering = &rendering{cut, digest(entry.Raw), map[string]Item{}}
	for _, part := range cut.Parts() {
		it.rendering.files[part.Source] = l.locate(lhotseSource(part.Type, part.Source))
	}
	return it
}

func (r *rendering) stamp() string {
	stamp := r.text
	for _, part := range r.cut.Parts() {
		stamp += fmt.Sprint(" ", r.files[part.Source].Stamp(), r.files[part.Source].Err)
	}
	return stamp
}

// openRendering returns a reader of floats, since a mix may pass full scale.
func (s *Source) openRendering(ctx context.Context, r *rendering) (*audiofile.Reader, error) {
	next := 0
	channels, err := r.cut.Audio(func(part render.Part) ([][]float32, int, error) {
		if next == len(s.parts) {
			s.parts = append(s.parts, &Source{Options: s.Options})
		}
		source := s.parts[next]
		next++
		it := r.files[part.Source]
		it.Recording, it.Start, it.End = it.Source(), part.Start, part.End
		channels, err := source.channels(ctx, it, part.Channels)
		if err != nil {
			return nil, 0, fmt.Errorf("%s: %w", it.Source(), err)
		}
		return channels, source.Format.Rate, nil
	})
	if err != nil {
		return nil, err
	}
	interleaved := make([]float32, len(channels)*len(channels[0]))
	for c, samples := range channels {
		for i, v := range samples {
			interleaved[i*len(channels)+c] = v
		}
	}
	format := audiofile.Format{Rate: r.cut.Rate, Channels: len(channels), Encoding: audiofile.Float, Bits: 32}
	return audiofile.NewRawReader(bytes.NewReader(store.AppendFloats(nil, interleaved)), format, false)
}

// channels reads some channels of an item whole.
func (s *Source) channels(ctx context.Context, it Item, wanted []int) ([][]float32, error) {
	if err := s.Open(ctx, it); err != nil {
		return nil, err
	}
	if last := wanted[len(wanted)-1]; last >= s.Format.Channels {
		return nil, fmt.Errorf("there is no channel %d: the audio has %d, counted from 0", last, s.Format.Channels)
	}
	channels := make([][]float32, len(wanted))
	for {
		block, err := s.Next()
		for c, first := range wanted {
			for i := first; i < len(block); i += s.Format.Channels {
				channels[c] = append(channels[c], block[i])
			}
		}
		if errors.Is(err, io.EOF) {
			return channels, nil
		}
		if err := errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
	}
}
