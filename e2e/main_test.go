// Package e2e tests the built command with the programs that its users run beside it.
package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

var bin string

func TestMain(m *testing.M) {
	bin = kit.Must(os.MkdirTemp("", "enhance-e2e-"))
	defer os.RemoveAll(bin)
	if err := os.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH")+":/usr/sbin"); err != nil {
		panic(err)
	}
	m.Run()
}

var build = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("go", "build", "-C", kit.Root(), "-o", bin, "./cmd/enhance").CombinedOutput()
})

// setUp puts enhance on the PATH, checks for other programs, and returns a folder to work in.
func setUp(t *testing.T, programs ...string) string {
	t.Helper()
	kit.Need(t, append(programs, "bash")...)
	if out, err := build(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return t.TempDir()
}

// shell runs a script in dir, with $ROOT the checkout, and returns its standard output.
func shell(t *testing.T, dir, script string) string {
	t.Helper()
	return string(kit.Run(t, "bash", "-euo", "pipefail", "-c", `ROOT=$1; cd "$2"; `+script, "-", kit.Root(), dir))
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%.2000s", part, text)
		}
	}
}

func readFile(parts ...string) string { return string(kit.Must(os.ReadFile(filepath.Join(parts...)))) }
