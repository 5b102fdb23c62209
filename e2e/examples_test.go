package e2e

import (
	"os"
	"runtime"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

func TestCorpusAndKaldiExamples(t *testing.T) {
	out := shell(t, setUp(t), `"$ROOT/examples/clean-corpus.sh" "$ROOT/testdata/words" cleaned
		grep -c 'Lowest SNR' cleaned/report.html
		"$ROOT/examples/kaldi.sh" cleaned features
		enhance info features/feats.scp`)
	contains(t, out, "12 features/feats.scp", "12 features/utt2num_frames", "dim: 40")
}

func TestPocketSphinxExample(t *testing.T) {
	out := shell(t, setUp(t, "pocketsphinx_batch"), `enhance mix "$ROOT/testdata/clean.wav" in/ --snr 20; "$ROOT/examples/pocketsphinx.sh" in`)
	contains(t, out, "please call the station", "first train leaves")
}

func TestGoExample(t *testing.T) {
	contains(t, shell(t, setUp(t), `go run -C "$ROOT" ./examples/embed testdata/noisy.wav`), "frames of 39 features")
}

func TestCLibraryFromPythonAndC(t *testing.T) {
	out := shell(t, setUp(t, "gcc", kit.Python(t)), `go build -C "$ROOT" -buildmode=c-shared -o "$PWD/libenhance.so" ./capi
		/usr/bin/python3 "$ROOT/e2e/testdata/features.py" ./libenhance.so "$ROOT/testdata/noisy.wav" python.npy
		enhance features "$ROOT/testdata/noisy.wav" command.npy --preset fbank80
		cmp python.npy command.npy
		gcc -Wall -Werror -I "$ROOT/capi" "$ROOT/e2e/testdata/stream.c" -L. -lenhance -o stream
		LD_LIBRARY_PATH=. ./stream`)
	contains(t, out, ", 80)", `unknown preset "x"`, "early 1, total 32000", "the handle is not open")
}

const cleanOutside = `cp "$ROOT/testdata/noisy.wav" "$ROOT/testdata/clean.wav" .
	$installed clean noisy.wav out.wav
	$installed score clean.wav out.wav | awk '$2 > 12 {print "it helps"}'
	$installed --version`

const (
	pipInstall = `/usr/bin/python3 -m venv --system-site-packages --without-pip venv
		venv/bin/python -m pip install --quiet --no-index --no-build-isolation `
	testPackage = `cp "$ROOT/python/tests/test_package.py" .
		DATA=$ROOT/testdata venv/bin/python -W error::ResourceWarning test_package.py
		venv/bin/enhance --version; echo the package passes`
)

func TestPipInstallFromGit(t *testing.T) {
	if _, err := os.Stat(kit.Root(".git")); err != nil {
		kit.Missing(t, "the git repository")
	}
	out := shell(t, setUp(t, "git", kit.Python(t)), pipInstall+`"git+file://$ROOT#subdirectory=python"
		`+testPackage)
	contains(t, out, "the package passes")
}

func TestReleaseArchive(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the archive that is run is the one for Linux")
	}
	target := "linux-" + runtime.GOARCH
	out := shell(t, setUp(t, "tar", "sha256sum", kit.Python(t)), `PYTHON=/usr/bin/python3 TARGETS=`+strings.Replace(target, "-", "/", 1)+` "$ROOT/scripts/release.sh" v9.9.9 dist
		(cd dist; sha256sum --check SHA256SUMS); tar -xvzf dist/*.tar.gz
		installed=enhance-v9.9.9-`+target+`/enhance; go version -m $installed
		`+cleanOutside+`
		`+pipInstall+`dist/vts_enhance-9.9.9-py3-none-manylinux*.whl
		`+testPackage)
	contains(t, out, "it helps", "enhance version v9.9.9", "the package passes", "CGO_ENABLED=0", "completion/enhance.zsh", "licenses/gonum")
}

func TestInstallFromGit(t *testing.T) {
	if _, err := os.Stat(kit.Root(".git")); err != nil {
		kit.Missing(t, "the git repository")
	}
	out := shell(t, setUp(t, "git"), `git clone --quiet "file://$ROOT" checkout
		CGO_ENABLED=0 GOBIN=$PWD/bin go install -C checkout ./cmd/enhance
		rm -rf checkout; installed=bin/enhance
		`+cleanOutside)
	contains(t, out, "it helps", "enhance version")
}
