package atomicfile

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

func TestLeftoversGoAndLivingFilesStay(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	killed := kit.Must(Create(path))
	kit.Check(t, errors.Join(killed.Close(), killed.lock.Close()))
	living := kit.Must(Create(path))
	kit.Must(living.WriteString("first"))
	kit.Check(t, WriteBytes(path, []byte("second")))
	kit.Check(t, living.Commit(true))
	if entries := kit.Must(os.ReadDir(filepath.Dir(path))); len(entries) != 1 || string(kit.Must(os.ReadFile(path))) != "first" {
		t.Errorf("%v", entries)
	}
}
