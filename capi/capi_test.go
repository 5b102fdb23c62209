//go:build cgo

package main

import (
	"errors"
	"slices"
	"testing"

	"github.com/vts-speech/enhance/enhance"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

func through(t *testing.T, options string, samples []float32) []float32 {
	s := kit.Must(open(options, 16000))
	kit.Check(t, errors.Join(s.write(samples[:999]), s.write(samples[999:]), s.flush()))
	out := make([]float32, s.available()+s.dim()/2)
	return out[:s.read(out)]
}

func TestSessionsGiveWhatGoDoes(t *testing.T) {
	noisy := kit.Audio(t, "noisy.wav")[:20000]
	e := kit.Must(enhance.New(enhance.Options{Preset: "htk", Deltas: true}))
	kit.Close(t, "features", through(t, `{"preset":"htk","deltas":true}`, noisy), slices.Concat(kit.Must(e.Features(t.Context(), noisy, 16000))...), 0)
	kit.Close(t, "audio", through(t, `{"output":"audio"}`, noisy), kit.Must(e.Clean(t.Context(), noisy, 16000)), 0)
	kit.Close(t, "stream", through(t, `{"output":"audio","stream":true,"method":"none"}`, noisy), noisy, 0)
}

func TestBadOptionsAndHandles(t *testing.T) {
	for _, options := range []string{`{"colour":1}`, `{"output":"video"}`, `{"cmn":true,"stream":true}`, `{"model":"no such file"}`, `{`} {
		if _, err := open(options, 16000); err == nil {
			t.Errorf("%s is accepted", options)
		}
	}
	handle := enhance_open(nil, 16000, nil)
	if enhance_dim(handle) != 13 || enhance_write(handle, nil, 5, nil) != -1 || enhance_open(nil, 5, nil) != -1 {
		t.Error("the default features, a null buffer or a bad rate are taken wrongly")
	}
	enhance_close(handle)
	if enhance_flush(handle, nil) != -1 {
		t.Error("a closed handle works")
	}
}
