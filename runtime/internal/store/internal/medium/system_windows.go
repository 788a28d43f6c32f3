package medium

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

const deleteOnClose = windows.O_FILE_FLAG_DELETE_ON_CLOSE

func mapChunk() ([]byte, error) {
	addr, err := windows.VirtualAlloc(0, chunkSize, windows.MEM_RESERVE|windows.MEM_COMMIT, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*byte)(unsafe.Add(nil, addr)), chunkSize), nil
}

func unmapChunk(chunk []byte) error {
	return windows.VirtualFree(uintptr(unsafe.Pointer(&chunk[0])), 0, windows.MEM_RELEASE)
}

// releasePages is advice: if it fails, the pages go with their chunk.
func releasePages(b []byte) {
	_, _ = windows.VirtualAlloc(uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)), windows.MEM_RESET, windows.PAGE_READWRITE)
}

// syncDir does nothing: Windows cannot sync a directory.
func syncDir(string) error { return nil }
