package corpus

import (
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// absolute returns a path as it is if there is no working directory, without which nothing opens.
func absolute(path string) string {
	full, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	return full
}

// findFrom returns a path as it is or, if there is nothing there, from a folder.
func findFrom(dir, path string) string { return findIn(path, "", dir) }

// findIn returns a path from the first of some folders that has it, "" being the working directory.
// Failing those, it tries the other ways of writing accents, since macOS and Linux differ in that, and
// then the home folder for a leading ~.
func findIn(path string, folders ...string) string {
	if filepath.IsAbs(path) {
		folders = []string{""}
	}
	for _, spelling := range []string{path, norm.NFC.String(path), norm.NFD.String(path)} {
		for _, folder := range folders {
			candidate := spelling
			if folder != "" {
				candidate = filepath.Join(folder, spelling)
			}
			if exists("", candidate) {
				return candidate
			}
		}
	}
	below, fromHome := strings.CutPrefix(filepath.ToSlash(path), "~/")
	if home, err := os.UserHomeDir(); fromHome && err == nil {
		return findIn(filepath.Join(absolute(home), below))
	}
	return path
}

// commonFolder returns the deepest folder that holds all of some absolute paths.
func commonFolder(paths []string) string {
	if len(paths) == 0 {
		return ""
	}
	folder := filepath.Dir(paths[0])
	for _, path := range paths {
		for !within(filepath.Dir(path), folder) && folder != filepath.Dir(folder) {
			folder = filepath.Dir(folder)
		}
	}
	return folder
}

func nameBelow(root, path string) string {
	name, err := filepath.Rel(root, path)
	if err != nil || !filepath.IsLocal(name) { // on another drive
		return filepath.Base(path)
	}
	return name
}

func resolve(path string) string {
	path = absolute(path)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// SameFile reports whether two paths lead to one file or folder.
func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
