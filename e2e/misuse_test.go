package e2e

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/go-audio/audio"

	"github.com/vts-speech/enhance/audiofile"
	"github.com/vts-speech/enhance/distortion"
	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/featfile"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/hmm"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/ivn"
)

func second[T any](_ T, err error) error        { return err }
func third[T, U any](_ T, _ U, err error) error { return err }

func TestNilArgumentsAreErrors(t *testing.T) {
	var noContext context.Context
	e, model := kit.Must(enhance.New(enhance.Options{})), kit.Must(enhance.BuiltinModel(16000))
	system := kit.Must(ivn.Load(kit.Root("testdata/formats/v1/system")))
	set, lexicon := system.HMMs, system.Lexicon
	format := audiofile.Format{Rate: 8000, Channels: 1, Bits: 16}
	set.Specialize(nil)
	kit.Must(frontend.NewAnalyzer(e.FrontEnd())).Follow(nil)
	for i, err := range []error{
		second(e.Clean(noContext, nil, 16000)), second(e.Features(noContext, nil, 16000)), second(e.CleanBuffer(t.Context(), nil)),
		second(audiofile.NewReader(nil)), second(audiofile.NewRawReader(nil, format, false)), second(audiofile.NewWriter(nil, format)),
		second(featfile.Read(nil, featfile.HTK, 0)), second(featfile.Index(nil)), second(featfile.NewWriter(nil, featfile.NumPy, featfile.Header{Dim: 1})),
		second(frontend.NewSynthesizer(16000, nil)),
		second(gmm.Read(nil)), second(gmm.NewScorer(nil)), gmm.NewStats(nil).Add([]float32{1}, []float32{1}, 1),
		gmm.NewStats(model.Mixture).Merge(nil), model.Mixture.Update(nil, nil),
		second(distortion.NewSpeech(nil, nil, distortion.Expansion{}, distortion.Domain{})), distortion.NewFitter(nil).Bend(nil),
		second(distortion.NewFitter(nil).Update(nil, distortion.Rules{})),
		second(distortion.Adapt(set.Gaussians, distortion.FVTS, 0, nil, nil, distortion.CepstralNoise{}, nil)),
		second(hmm.ReadARPA("", nil)), second(hmm.ReadHTK("", nil)), second(hmm.ReadLexicon("", nil)), lexicon.Write(nil), set.WriteHTK(nil),
		second(hmm.NewDecoder(nil, lexicon, nil, hmm.DefaultSearch())), second(hmm.NewDecoder(set, nil, nil, hmm.DefaultSearch())),
		third(kit.Must(hmm.NewDecoder(set, lexicon, nil, hmm.DefaultSearch())).Decode(noContext, nil, nil)),
		set.Check(nil, []string{"GO"}, 99), third(set.Align(nil, []string{"GO"}, nil)), set.FlatStart(nil), set.Update(nil),
		hmm.NewStats(set).Merge(nil), second(hmm.NewStats(nil).Add(lexicon, nil, nil, nil)),
		second(ivn.NewRecognizer(nil, ivn.Decoding{})), third(kit.Must(ivn.NewRecognizer(system, ivn.Decoding{})).Recognize(noContext, nil)),
	} {
		if err == nil {
			t.Errorf("call %d succeeds", i)
		}
	}
}

func TestErrorsCanBeToldApart(t *testing.T) {
	e, model := kit.Must(enhance.New(enhance.Options{})), kit.Must(enhance.BuiltinModel(16000))
	integers := &audio.IntBuffer{Format: &audio.Format{NumChannels: 1, SampleRate: 16000}, Data: []int{0, 900, -70000}}
	file := kit.Must(model.MarshalBinary())
	kinds := []error{enhance.ErrSamples, enhance.ErrRate, enhance.ErrMismatch, enhance.ErrDamaged, enhance.ErrVersion, errors.ErrUnsupported}
	for want, errs := range map[error][]error{
		enhance.ErrOptions: {second(enhance.New(enhance.Options{Preset: "x"})), second(enhance.New(enhance.Options{Method: enhance.Method{Order: 2}}))},
		enhance.ErrSamples: {second(e.BufferFeatures(t.Context(), integers.AsFloatBuffer())), second(e.BufferFeatures(t.Context(), integers)),
			kit.Must(e.FeatureStream(16000)).Write([]float32{3, 900}), second(e.Clean(t.Context(), []float32{float32(math.NaN())}, 16000))},
		enhance.ErrRate:       {second(e.Clean(t.Context(), nil, 5)), second(e.AudioStream(0))},
		enhance.ErrMismatch:   {second(enhance.New(enhance.Options{Model: model, Preset: "htk"}))},
		enhance.ErrDamaged:    {second(gmm.Read(bytes.NewReader(file[:999]))), second(audiofile.NewReader(strings.NewReader("RIFF....WAVE")))},
		enhance.ErrVersion:    {second(gmm.Read(strings.NewReader("enhance model 99\n")))},
		errors.ErrUnsupported: {second(audiofile.NewWriter(io.Discard, audiofile.Format{Rate: 8000, Channels: 1, Bits: 99}))},
	} {
		for _, err := range errs {
			if !errors.Is(err, want) || slices.ContainsFunc(kinds, func(kind error) bool { return !errors.Is(kind, want) && errors.Is(err, kind) }) {
				t.Errorf("%v should be %q alone", err, want)
			}
		}
	}
}

func TestWritingAfterFlushLosesNothing(t *testing.T) {
	samples := kit.Audio(t, "noisy.wav")[:9000]
	for _, name := range []string{"sphinx", "kaldi-mfcc"} {
		c := kit.Must(frontend.Preset(name))
		for cut := 4000; cut < 4200; cut += 7 {
			track := kit.Must(frontend.NewGainTrack(c.Analysis))
			track.Flush()
			synthesizer, analyzer := kit.Must(frontend.NewSynthesizer(16000, track)), kit.Must(frontend.NewAnalyzer(c))
			var audio, rows []float32
			for _, part := range [][]float32{samples[:cut], samples[cut:]} {
				synthesizer.Write(part)
				synthesizer.Flush()
				audio = synthesizer.Read(audio)
				analyzer.Write(part)
				analyzer.Flush()
				rows = analyzer.Read(rows)
			}
			kit.Close(t, "samples", audio, samples, 0)
			analyzer.Reset()
			analyzer.Write(samples)
			analyzer.Flush()
			kit.Close(t, "frames after the cut", rows[30*(c.Bands+1):], analyzer.Read(nil)[30*(c.Bands+1):], 0)
		}
	}
}

func TestTransformRefusesRowsOfAnotherWidth(t *testing.T) {
	c := kit.Must(frontend.Preset("htk"))
	transform := kit.Must(frontend.NewTransform(c))
	if got := transform.Apply(nil, make([]float32, 5*c.Bands), true); len(got) > 0 || transform.Err() == nil {
		t.Errorf("%d features, %v", len(got), transform.Err())
	}
}
