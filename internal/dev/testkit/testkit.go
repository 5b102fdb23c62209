// Package testkit holds what the tests of several packages share.
package testkit

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vts-speech/enhance/audiofile"
)

// Must returns a value whose error is nil, and panics otherwise.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Check ends the test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Root returns a path within the module.
func Root(parts ...string) string {
	dir := Must(os.Getwd())
	for _, err := os.Stat(filepath.Join(dir, "go.mod")); err != nil && dir != filepath.Dir(dir); _, err = os.Stat(filepath.Join(dir, "go.mod")) {
		dir = filepath.Dir(dir)
	}
	return filepath.Join(append([]string{dir}, parts...)...)
}

// Missing skips the test for want of something, or under CI=true fails it.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is missing", what)
	}
	t.Skipf("%s is missing", what)
}

// Shared returns a path within the folder of real data beside the checkout.
func Shared(t testing.TB, path string) string {
	t.Helper()
	full := Root("..", "shared", path)
	if _, err := os.Stat(full); err != nil {
		Missing(t, "../shared/"+path)
	}
	return full
}

// Need makes sure that programs are there. With -short it skips the test, since they are slow.
func Need(t testing.TB, programs ...string) {
	t.Helper()
	if testing.Short() {
		t.Skip("-short leaves out tests that run other programs")
	}
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			Missing(t, program)
		}
	}
}

// Python returns Debian's interpreter, with the modules that the yardstick and the Python package need.
func Python(t testing.TB) string {
	t.Helper()
	const python = "/usr/bin/python3"
	Need(t, python)
	if exec.Command(python, "-c", "import numpy, soundfile, setuptools, wheel, pip").Run() != nil {
		Missing(t, "one of python3-soundfile, -pip, -setuptools and -wheel")
	}
	return python
}

// Run runs a program that must succeed, and returns its standard output.
func Run(t testing.TB, program string, args ...string) []byte {
	t.Helper()
	out, err := exec.Command(program, args...).Output()
	if exit, ok := err.(*exec.ExitError); ok { //nolint:errorlint // Output does not wrap it
		t.Fatalf("%s %v: %v\n%s%s", program, args, err, out, exit.Stderr)
	}
	Check(t, err)
	return out
}

// Audio returns the samples of a file in testdata.
func Audio(t testing.TB, name string) []float32 {
	t.Helper()
	samples, _, err := audiofile.ReadFile(Root("testdata", name))
	Check(t, err)
	return samples
}

// Close ends the test unless two slices agree within a tolerance.
func Close[A, B float32 | float64](t testing.TB, what string, got []A, want []B, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d values, want %d", what, len(got), len(want))
	}
	for i := range got {
		if !(math.Abs(float64(got[i])-float64(want[i])) <= tolerance) {
			t.Fatalf("%s: value %d is %g, want %g within %g", what, i, got[i], want[i], tolerance)
		}
	}
}

// Golden compares a listing with its file in testdata. UPDATE=1 rewrites the file, for additions:
// a line that a release has had must stay.
func Golden(t testing.TB, name string, lines []string) {
	t.Helper()
	path := Root("testdata", name)
	if os.Getenv("UPDATE") != "" {
		Check(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o666))
	}
	if diff := cmp.Diff(strings.Split(strings.TrimSpace(string(Must(os.ReadFile(path)))), "\n"), lines); diff != "" {
		t.Errorf("%s differs (- promised, + now); if it only adds, run the test with UPDATE=1:\n%s", name, diff)
	}
}
