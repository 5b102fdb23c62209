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

// Each of the sample's nine networks was trained apart, so the figures tell them apart too.
func TestARefinerOfVersion3GivesWhatItGave(t *testing.T) {
	model := kit.Must(gmm.Load(kit.Root("testdata/formats/v3/refined.model")))
	speech, noisy := kit.Audio(t, "clean.wav"), kit.Audio(t, "noisy.wav")
	var got []float64
	for _, purpose := range []string{"listening", "neural", "gmm"} {
		full := kit.Must(enhance.New(enhance.Options{Model: model, Method: enhance.Method{For: purpose}}))
		fast := kit.Must(enhance.New(enhance.Options{Model: model, Method: enhance.Method{For: purpose, Fast: true}}))
		stream := kit.Must(full.AudioStream(16000))
		kit.Check(t, stream.Write(noisy))
		kit.Check(t, stream.Flush())
		live := make([]float32, stream.Available())
		stream.Read(live)
		for _, cleaned := range [][]float32{kit.Must(full.Clean(t.Context(), noisy, 16000)), live, kit.Must(fast.Clean(t.Context(), noisy, 16000))} {
			got = append(got, kit.SISDR(speech, cleaned))
		}
	}
	kit.Close(t, "SI-SDR", got, []float64{14.03, 12.82, 14.72, 13.84, 13.65, 14.03, 14.48, 14.56, 15.11}, 0.05)
}
