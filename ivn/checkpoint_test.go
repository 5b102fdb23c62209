package ivn

import (
	"os"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
	"github.com/vts-speech/enhance/internal/ground/store"
)

func TestVersion1CheckpointOpens(t *testing.T) {
	system := kit.Must(Load(kit.Root("testdata/formats/v1/system")))
	j := kit.Must(newJob(nil, Options{FrontEnd: system.FrontEnd, Lexicon: system.Lexicon, Components: 8, Gaussians: 1, Rounds: 2}))
	data := kit.Must(os.ReadFile(kit.Root("testdata/formats/v1/ivn.checkpoint")))
	kit.Check(t, j.Restore(kit.Must(store.Format{Kind: "checkpoint", Version: 1}.Decode(data, new(any), 1))[0]))
	if done, total := j.Progress(); done != total-1 || j.previous == nil || j.Reference.Mixture.Len() != 8 || j.HMMs.Len() != system.HMMs.Len() {
		t.Errorf("step %d of %d", done, total)
	}
}
