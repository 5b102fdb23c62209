//go:build !unix && !windows

package atomicfile

import "os"

// TryLock always succeeds on a system without locks.
func TryLock(*os.File) bool { return true }

// DiskFull cannot tell on this system.
func DiskFull(error) bool { return false }
