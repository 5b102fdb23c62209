package frontend_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/store"
)

// throughFile gives samples to a program as a file of float32, and returns what that prints in the same form.
func throughFile(t *testing.T, samples []float32, program string, args ...string) []float32 {
	path := filepath.Join(t.TempDir(), "samples")
	kit.Check(t, os.WriteFile(path, store.AppendFloats(nil, samples), 0o666))
	return store.Floats(nil, kit.Run(t, program, append(args, path)...))
}

// The clip ends within a word, and has digital silence in it.
func oddClip(t *testing.T) []float32 {
	speech := kit.Audio(t, "noisy.wav")
	return slices.Concat(speech[9000:20000], make([]float32, 1500), speech[:18503])
}

func TestIcefallParity(t *testing.T) {
	const script = `import sys, numpy
sys.path.insert(0, sys.argv[1])
import neural
sys.stdout.buffer.write(neural.fbank(numpy.fromfile(sys.argv[2], "<f4").astype(float)).astype("<f4").tobytes())`
	want := throughFile(t, oddClip(t), kit.Python(t), "-B", "-c", script, kit.Shared(t, "yardstick"))
	kit.Close(t, "icefall", features(preset("icefall"), oddClip(t)), want, 0.01)
}

// .ci/run installs the npm package, and names its folder in WHISPER_JS.
func TestWhisperParity(t *testing.T) {
	kit.Need(t, "node")
	module := filepath.Join(os.Getenv("WHISPER_JS"), "node_modules/@huggingface/transformers")
	if _, err := os.Stat(module); err != nil {
		kit.Missing(t, "npm's @huggingface/transformers, in $WHISPER_JS")
	}
	const script = `const [module, bands, path] = process.argv.slice(1);
const extractor = new (require(module).WhisperFeatureExtractor)(
  {feature_size: +bands, n_fft: 400, hop_length: 160, sampling_rate: 16000, n_samples: 480000, nb_max_frames: 3000});
extractor(new Float32Array(new Uint8Array(require("fs").readFileSync(path)).buffer)).then(
  ({input_features}) => process.stdout.write(Buffer.from(input_features.transpose(0, 2, 1).data.buffer)));`
	clip := oddClip(t)[:160*193+10] // the last frame reaches past the end
	for name, bands := range map[string]int{"whisper": 80, "whisper128": 128} {
		want := throughFile(t, clip, "node", "-e", script, module, fmt.Sprint(bands))
		kit.Close(t, name, features(preset(name), clip), want[:len(clip)/160*bands], 0.01)
	}
}
