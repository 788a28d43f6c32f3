//go:build linux || darwin

package crash

import "syscall"

const hasQuotas = true

// limitFileSize makes the system refuse this process any write beyond an offset.
func limitFileSize(n int) error {
	return syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: uint64(n), Max: uint64(n)})
}
