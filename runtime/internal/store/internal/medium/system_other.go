//go:build !unix && !windows

package medium

// Without mapped memory, chunks live on the heap. They hold no pointers, so the
// garbage collector still does not scan them.

const deleteOnClose = 0

func mapChunk() ([]byte, error) { return make([]byte, chunkSize), nil }
func unmapChunk([]byte) error   { return nil }
func releasePages([]byte)       {}
func syncDir(string) error      { return nil }
