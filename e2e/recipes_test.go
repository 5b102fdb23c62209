package e2e

import (
	"regexp"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

const recipeInputs = `cp "$ROOT/testdata/noisy.wav" .; mkdir corpus data
	cp "$ROOT"/testdata/words/*.flac corpus; cp "$ROOT/testdata/words/text" data; cp data/text before.txt; cp data/text after.txt
	ls corpus/*.flac > files.scp
	sed -E 's|corpus/(.*).flac|\1 &|' files.scp > data/wav.scp
	(echo file_name,transcription; sed 's|corpus/||; s|$|,words|' files.scp) > corpus/metadata.csv
	sed 's|.*|{"audio_filepath": "&", "text": "words"}|' files.scp > train.json; tail -n 2 train.json > dev.json
	echo '{"id": "c", "start": 1, "duration": 2, "channel": 0, "supervisions": [], "type": "MonoCut",' \
		'"recording": {"id": "r", "sources": [{"type": "file", "channels": [0], "source": "noisy.wav"}]}}' | gzip > cuts.jsonl.gz
	`

func TestRecipes(t *testing.T) {
	dir := setUp(t, "gzip", kit.Python(t))
	t.Setenv("CHECKOUT", kit.Root())
	shell(t, dir, recipeInputs+`mkdir source; cp -r "$ROOT"/{python,docs,LICENSE} source; mkdir -p release/licenses; cp "$(command -v enhance)" release
		export ENHANCE_RELEASE=$PWD/release
		`+pipInstall+`source/python`)
	blocks := regexp.MustCompile("(?s)```(sh|python)\n(.*?)```").FindAllStringSubmatch(readFile(kit.Root("docs/toolkits.md")), -1)
	if len(blocks) < 10 {
		t.Fatalf("the page has %d recipes", len(blocks))
	}
	for _, block := range blocks {
		script := block[2]
		if block[1] == "python" {
			script = "venv/bin/python - <<'RECIPE'\n" + script + "RECIPE"
		}
		shell(t, dir, script)
	}
}

func TestAudioIsNotWrittenToATerminal(t *testing.T) {
	out := shell(t, setUp(t, "script"), `script --quiet --return --command "enhance clean '$ROOT/testdata/noisy.wav' -" /dev/null || echo "status $?"`)
	contains(t, out, "OUT is a terminal", "status 2")
}
