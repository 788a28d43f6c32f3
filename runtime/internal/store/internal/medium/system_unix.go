//go:build unix

package medium

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// An open file can be unlinked, so no flag is needed.
const deleteOnClose = 0

func mapChunk() ([]byte, error) {
	return unix.Mmap(-1, 0, chunkSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
}

func unmapChunk(chunk []byte) error { return unix.Munmap(chunk) }

// releasePages is advice: if it fails, the pages go with their chunk.
func releasePages(b []byte) { _ = unix.Madvise(b, unix.MADV_DONTNEED) }

// syncDir makes the creation and removal of a directory's files durable.
func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := dir.Sync(); !errors.Is(err, unix.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil // this file system cannot sync a directory
}
