package e2e

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/parquet-go/parquet-go"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

// needHyparquet looks for the npm packages, whose folder .ci/run names in HYPARQUET.
func needHyparquet(t *testing.T) {
	t.Helper()
	if _, err := os.Stat(filepath.Join(os.Getenv("HYPARQUET"), "node_modules/hyparquet-writer")); err != nil {
		kit.Missing(t, "npm's hyparquet and hyparquet-writer, in $HYPARQUET")
	}
}

const dataset = `node "$ROOT/e2e/testdata/dataset.mjs" `

func TestParquetAgainstHyparquet(t *testing.T) {
	dir := setUp(t, "node")
	needHyparquet(t)
	out := shell(t, dir, `mkdir in got; cp "$ROOT/testdata/noisy.wav" in/a.wav; echo broken > in/b.wav; cp "$ROOT/testdata/words/awb-no-go.flac" in/c.flac
		`+dataset+`write in in/?.*
		printf -- '---\nsampling_rate: 16000\n---\nsampling_rate: 16000\n' > in/README.md
		! enhance clean in out --rate 8000 --format wav --fast 2>&1
		`+dataset+`read out/train.parquet got; cmp got/a.wav out/a.wav; cmp got/c.wav out/c.wav
		`+dataset+`read out/metadata.parquet; cat out/README.md
		! enhance features in features --fast -q; cmp features/a.npy features/train/a.npy`)
	contains(t, out, "train.parquet#b.wav: ", `groups 2
huggingface {"info": {"features": {"audio": {"sampling_rate": 8000, "_type": "Audio"}}}}
licence none
{"text":"of a.wav","audio":"a.wav","sampling_rate":8000}
{"text":"of c.flac","audio":"c.wav","sampling_rate":8000}
groups 1
{"file_name":"a.wav"}
{"file_name":"c.wav"}
---
sampling_rate: 8000
---
sampling_rate: 16000
`)
}

func TestTarsOfOtherPrograms(t *testing.T) {
	shell(t, setUp(t, "tar", "ffmpeg", "diff"), `mkdir -p in/deep got; cp "$ROOT/testdata/noisy.wav" in/deep/a.wav; echo words > in/deep/a.txt
		for format in mp3 m4a ogg; do ffmpeg -v error -i in/deep/a.wav in/as-$format.$format; done
		ln in/as-mp3.mp3 in/linked.mp3
		tar -czf in.tar.gz --sort=name -C in .
		enhance clean in plain --fast -q; enhance clean in.tar.gz - --fast -q | tar -xz -C got
		diff -r -x .enhance -x manifest.jsonl got plain
		mkdir in/ahead; ln -s ../as-mp3.mp3 in/ahead/link.mp3; tar -czf links.tgz --sort=name -C in .
		enhance clean links.tgz out.tgz --fast -q; tar -xzf out.tgz -C got; cmp got/ahead/link.wav plain/as-mp3.wav`)
}

// writeCorpus stores so many recordings in dir: as the folder in, and as Hugging Face would in in.parquet. Each has its own last
// bits: Snappy would pack equal ones to a sixth, as it can no real corpus.
func writeCorpus(b *testing.B, dir string, files int) {
	const headerSize = 44
	type audio struct {
		Bytes []byte `parquet:"bytes"`
		Path  string `parquet:"path"`
	}
	type row struct {
		Audio audio `parquet:"audio"`
	}
	recording := kit.Must(os.ReadFile(kit.Root("testdata/noisy.wav")))
	rng := rand.New(rand.NewPCG(1, 1))
	kit.Check(b, os.Mkdir(filepath.Join(dir, "in"), 0o755))
	rows := make([]row, files)
	for i := range rows {
		own := audio{slices.Clone(recording), fmt.Sprint(i, ".wav")}
		for at := headerSize; at < len(recording); at += 2 {
			own.Bytes[at] ^= byte(rng.IntN(16))
		}
		rows[i].Audio = own
		kit.Check(b, os.WriteFile(filepath.Join(dir, "in", own.Path), own.Bytes, 0o644))
	}
	kit.Check(b, parquet.WriteFile(filepath.Join(dir, "in.parquet"), rows, parquet.Compression(&parquet.Snappy),
		parquet.MaxRowsPerRowGroup(100), parquet.SkipPageBounds("audio", "bytes"), parquet.DataPageStatistics(false)))
}

// BenchmarkShards cleans the same files in a folder, a tar and Parquet. Set SHARD_FILES to 6600 for a gigabyte.
func BenchmarkShards(b *testing.B) {
	kit.Need(b, "tar")
	kit.Must(build())
	dir := b.TempDir()
	writeCorpus(b, dir, kit.Must(strconv.Atoi(cmp.Or(os.Getenv("SHARD_FILES"), "200"))))
	kit.Run(b, "tar", "-C", dir, "-cf", filepath.Join(dir, "in.tar"), "in")
	for _, method := range []string{"auto", "none"} {
		for _, in := range []string{"in", "in.tar", "in.parquet"} {
			b.Run(fmt.Sprintf("method=%s/IN=%s", method, in), func(b *testing.B) {
				for b.Loop() {
					kit.Run(b, "enhance", "clean", filepath.Join(dir, in), b.TempDir(), "--method", method, "--quiet")
				}
			})
		}
	}
}
