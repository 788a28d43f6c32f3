// Package medium provides what records are kept on: mapped memory or a file.
package medium

import "io"

// Medium is an array of bytes that grows when it is written past its end.
// ReadAt and Sync may run concurrently with each other, but not with the rest.
type Medium interface {
	io.ReaderAt
	io.WriterAt
	// Truncate gives everything from size onwards back to the system.
	Truncate(size int64) error
	// Sync waits until what was written would survive a power loss.
	Sync() error
	// Replace discards the content by every means that might still work on a
	// failing device. It returns nil if the medium is empty and usable.
	Replace() error
	io.Closer
}
