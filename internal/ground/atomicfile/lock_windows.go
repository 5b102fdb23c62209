package atomicfile

import (
	"errors"
	"math"
	"os"

	"golang.org/x/sys/windows"
)

// TryLock takes a file's lock, unless another open file has it. Closing the file or dying gives it
// up. On a file system without locks, it always succeeds.
func TryLock(file *os.File) bool {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	farPastTheEnd := &windows.Overlapped{OffsetHigh: math.MaxInt32} // Windows keeps others from writing what is locked
	err := windows.LockFileEx(windows.Handle(file.Fd()), flags, 0, 1, 0, farPastTheEnd)
	return !errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}

// DiskFull reports whether a write failed for lack of space or of quota.
func DiskFull(err error) bool {
	return errors.Is(err, windows.ERROR_DISK_FULL) || errors.Is(err, windows.ERROR_HANDLE_DISK_FULL) ||
		errors.Is(err, windows.ERROR_DISK_QUOTA_EXCEEDED)
}
