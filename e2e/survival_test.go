package e2e

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

func TestInterruptedRunsFinishByteForByte(t *testing.T) {
	dir := setUp(t, "diff")
	shell(t, dir, `mkdir in; for i in $(seq 100 199); do cp "$ROOT/testdata/noisy.wav" in/$i.wav; done; enhance clean in whole`)
	outputs := func() int { return len(kit.Must(filepath.Glob(dir + "/out/*.wav"))) }
	for _, signal := range []os.Signal{syscall.SIGKILL, syscall.SIGINT, syscall.SIGKILL} {
		cmd, before := exec.Command("enhance", "clean", "in", "out", "-j", "1"), outputs()
		cmd.Dir = dir
		kit.Check(t, cmd.Start())
		for tries := 0; outputs() < before+3 && tries < 60000; tries++ {
			time.Sleep(time.Millisecond)
		}
		kit.Check(t, cmd.Process.Signal(signal))
		if cmd.Wait() == nil || outputs() == 100 {
			t.Fatal("the run was not interrupted")
		}
		shell(t, dir, `for file in out/*; do cmp "$file" "whole/${file#out/}"; done`)
	}
	// A limit on the size of files makes writes fail midway, as a full disk does.
	contains(t, shell(t, dir, `(ulimit -f 100; trap '' XFSZ; ! enhance clean in out 2>&1); for file in out/*.wav; do cmp "$file" "whole/${file#out/}"; done`), "file too large")
	contains(t, shell(t, dir, `enhance clean in out 2>&1; diff -r -x .enhance out whole; ls -A out/.enhance`), " already done, 0 failed")
}

func TestLivePipeAnswersBeforeItsInputEnds(t *testing.T) {
	setUp(t)
	wav := []byte(readFile(kit.Root("testdata/noisy.wav")))
	cmd := exec.Command("enhance", "clean", "-", "-", "--stream")
	in, out := kit.Must(cmd.StdinPipe()), kit.Must(cmd.StdoutPipe())
	kit.Check(t, cmd.Start())
	defer time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() }).Stop()
	kit.Must(in.Write(wav[:44+2*24000]))
	kit.Must(io.ReadFull(out, make([]byte, 44+2*(24000-1600)))) // all but 100 ms, with the pipe still open
	kit.Check(t, in.Close())
	if rest := kit.Must(io.ReadAll(out)); len(rest) != 2*1600 || cmd.Wait() != nil {
		t.Errorf("%d bytes came after the input ended", len(rest))
	}
}

func TestPipesOfOtherPrograms(t *testing.T) {
	shell(t, setUp(t, "sox", "ffmpeg"), `noisy=$ROOT/testdata/noisy.wav; enhance clean "$noisy" file.wav; sox file.wav want.raw
		sox "$noisy" -t raw - | sox -t raw -r 16000 -e signed -b 16 - -t wav - | enhance clean - - | sox -t wav - -t raw - | cmp - want.raw
		ffmpeg -v error -i "$noisy" -f wav - | enhance clean - - | ffmpeg -v error -i - -f s16le - | cmp - want.raw
		sox "$noisy" -B -t raw - | enhance clean - - --raw-rate 16000 --raw-encoding s16be --raw-out | cmp - want.raw
		sox -M "$noisy" "$ROOT/testdata/clean.wav" -b 24 stereo.flac; enhance clean stereo.flac out.flac; [ "$(soxi -b out.flac)" = 24 ]
		sox -D out.flac -b 16 -t raw - remix 2 | cmp - <(sox "$ROOT/testdata/clean.wav" -t raw -)
		sox "$noisy" -e float float.wav; enhance features float.wav float.npy; enhance features "$noisy" pcm.npy; cmp float.npy pcm.npy`)
}

func TestProgressBarOnATerminal(t *testing.T) {
	out := shell(t, setUp(t, "script"), `echo broken > bad.wav; (sed "s| | $ROOT/testdata/words/|" "$ROOT/testdata/words/wav.scp"; echo bad bad.wav) > list.scp
		! script -qec 'stty cols 100 rows 40; enhance clean list.scp out' /dev/null`)
	contains(t, out, "===", "13 of 13, 0s left", "bad.wav: ", "12 done, 0 already done, 1 failed")
}

func TestManyChannelsAreCleanedAsEachAlone(t *testing.T) {
	shell(t, setUp(t, "sox"), `noisy=$ROOT/testdata/noisy.wav; enhance clean "$noisy" one.wav
		sox -D "$noisy" nine.wav remix 0 0 0 0 0 0 0 1 0; enhance clean nine.wav out.wav
		sox -D out.wav -t raw - remix 8 | cmp - <(sox one.wav -t raw -)`)
}
