package e2e

import (
	"runtime"
	"testing"
)

// Switching the dispatch off takes no instruction away, so only an emulator shows what older processors do.
func TestCleanOnOlderProcessors(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("the emulator runs this machine's own build")
	}
	for cpu, kernels := range map[string]string{"Haswell": "avx2", "Nehalem": "go"} {
		t.Run(cpu, func(t *testing.T) {
			t.Parallel()
			out := shell(t, setUp(t, "qemu-x86_64", "sox"), `old="qemu-x86_64 -cpu `+cpu+` $(command -v enhance)"
				$old info
				sox "$ROOT/testdata/noisy.wav" in.wav trim 0 1.2
				cp "$ROOT/testdata/formats/v2/system/reference.model" small # these two train a mixture, which an emulator takes minutes for
				for flags in "" --fast --stream --for=gmm --method={vts1,vts,mmd} "--model=small --method="{vts0,gvts}; do
					enhance clean in.wav here.wav --overwrite $flags
					$old clean in.wav there.wav --overwrite $flags
					enhance score here.wav there.wav | awk -v flags="$flags" '$2 < 40 {print flags, $0 > "/dev/stderr"; exit 1}'
				done`)
			contains(t, out, "kernels: "+kernels+"\n")
		})
	}
}
