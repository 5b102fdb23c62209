package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/resample"
	"github.com/vts-speech/enhance/internal/training/steps"
	"github.com/vts-speech/enhance/internal/training/train"
	"github.com/vts-speech/enhance/ivn"
)

// The files in testdata/formats are what releases wrote, and never change. Systems and their
// checkpoints are opened by the tests of package ivn, and journals and manifests by those of package corpus.
func TestVersion1FilesOpen(t *testing.T) {
	dir := kit.Root("testdata/formats/v1")
	speech, noisy := kit.Audio(t, "clean.wav"), kit.Audio(t, "noisy.wav")
	model := kit.Must(gmm.Load(dir + "/refined.model"))
	e := kit.Must(enhance.New(enhance.Options{Model: model}))
	if sdr := kit.SISDR(speech, kit.Must(e.Clean(t.Context(), noisy, 16000))); sdr < 11 || len(model.Refiner) == 0 || !strings.Contains(model.Credit, "LibriSpeech") {
		t.Errorf("the model gives %.1f dB", sdr)
	}
	stream := kit.Must(e.AudioStream(16000))
	kit.Check(t, stream.SetEnvironment([]byte(readFile(dir, "environment"))))
	kit.Check(t, stream.Write(noisy[:4000]))
	if stream.Available() == 0 {
		t.Error("the environment is empty")
	}

	work := filepath.Join(t.TempDir(), "work")
	kit.Check(t, os.CopyFS(work, os.DirFS(dir+"/train.work")))
	_, fingerprint, _ := strings.Cut(readFile(work, "checkpoint"), `"Fingerprint":"`)
	job := &train.Job{Reference: kit.Must(train.NewReference(kit.Must(frontend.Preset("kaldi-mfcc")).Analysis, 2))}
	runner := &steps.Runner{Job: job, Dir: work, Fingerprint: fingerprint[:32]}
	kit.Check(t, runner.Resume())
	kit.Check(t, runner.Merge(1))
	if job.Step != 2 || job.Model.Mixture.Len() != 2 {
		t.Errorf("step %d after the checkpoint and the statistics", job.Step)
	}
}

func TestVersion2FilesOpen(t *testing.T) {
	dir := kit.Root("testdata/formats/v2")
	speech, noisy := resample.All(kit.Audio(t, "clean.wav"), 16000, 8000), resample.All(kit.Audio(t, "noisy.wav"), 16000, 8000)
	for _, method := range []enhance.Method{{}, {Fast: true}, {For: "gmm"}} {
		e := kit.Must(enhance.New(enhance.Options{Model: kit.Must(gmm.Load(dir + "/paired.model")), Method: method}))
		if gain := kit.SISDR(speech, kit.Must(e.Clean(t.Context(), noisy, 8000))) - kit.SISDR(speech, noisy); gain < 2 {
			t.Errorf("%+v: the model gains %.1f dB", method, gain)
		}
	}
	system := kit.Must(ivn.Load(dir + "/system"))
	words, _, err := kit.Must(ivn.NewRecognizer(system, ivn.Decoding{})).Recognize(t.Context(), kit.Audio(t, "words/slt-no-stop-go.flac"))
	if err != nil || strings.Join(words, " ") != "NO STOP GO" || system.Method.Exponent != 1 {
		t.Errorf("the system hears %v: %v", words, err)
	}
}

// figuresOf returns a model's SI-SDR on the sample: for each purpose whole, streamed and with --fast.
func figuresOf(t *testing.T, path string, rate int) (figures []float64) {
	model := kit.Must(gmm.Load(kit.Root("testdata/formats", path)))
	speech, noisy := resample.All(kit.Audio(t, "clean.wav"), 16000, rate), resample.All(kit.Audio(t, "noisy.wav"), 16000, rate)
	for _, purpose := range []string{"listening", "neural", "gmm"} {
		full := kit.Must(enhance.New(enhance.Options{Model: model, Method: enhance.Method{For: purpose}}))
		fast := kit.Must(enhance.New(enhance.Options{Model: model, Method: enhance.Method{For: purpose, Fast: true}}))
		stream := kit.Must(full.AudioStream(rate))
		kit.Check(t, stream.Write(noisy))
		kit.Check(t, stream.Flush())
		live := make([]float32, stream.Available())
		stream.Read(live)
		for _, cleaned := range [][]float32{kit.Must(full.Clean(t.Context(), noisy, rate)), live, kit.Must(fast.Clean(t.Context(), noisy, rate))} {
			figures = append(figures, kit.SISDR(speech, cleaned))
		}
	}
	return figures
}

// The figures of versions 1 and 2 are those of commit 6824981. Each of version 3's nine networks was
// trained apart, so the figures tell them apart too.
func TestStoredRefinersGiveWhatTheyGave(t *testing.T) {
	kit.Close(t, "version 1", figuresOf(t, "v1/refined.model", 16000), []float64{14.13, 14.00, 15.88, 13.05, 12.97, 14.01, 14.13, 14.00, 15.89}, 0.05)
	kit.Close(t, "a pair", figuresOf(t, "v2/paired.model", 8000), []float64{17.98, 18.05, 17.47, 15.22, 15.28, 14.85, 17.24, 17.24, 17.06}, 0.05)
	kit.Close(t, "version 3", figuresOf(t, "v3/refined.model", 16000), []float64{14.03, 12.82, 14.72, 13.84, 13.65, 14.03, 14.48, 14.56, 15.11}, 0.05)
}
