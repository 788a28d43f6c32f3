package medium

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
)

// chunkSize is the unit of mapping. Pages cost nothing until they are written.
const chunkSize = 4 << 20

// Memory is a Medium outside the Go heap. It copies in and out, so nothing
// else ever points into it.
type Memory struct{ *mapping }

type mapping struct{ chunks [][]byte }

// NewMemory returns an empty Memory. If it is not closed, it is unmapped some
// time after it becomes unreachable.
func NewMemory() *Memory {
	m := &Memory{&mapping{}}
	runtime.AddCleanup(m, func(m *mapping) { _ = m.keep(0) }, m.mapping)
	return m
}

// ReadAt implements io.ReaderAt.
func (m *Memory) ReadAt(b []byte, offset int64) (n int, err error) {
	for n < len(b) {
		at := offset + int64(n)
		if at/chunkSize >= int64(len(m.chunks)) {
			return n, io.EOF
		}
		n += copy(b[n:], m.chunks[at/chunkSize][at%chunkSize:])
	}
	runtime.KeepAlive(m)
	return n, nil
}

// WriteAt implements io.WriterAt.
func (m *Memory) WriteAt(b []byte, offset int64) (n int, err error) {
	for int64(len(m.chunks))*chunkSize < offset+int64(len(b)) {
		chunk, err := mapChunk()
		if err != nil {
			return 0, fmt.Errorf("map off-heap memory: %w", err)
		}
		m.chunks = append(m.chunks, chunk)
	}
	for n < len(b) {
		at := offset + int64(n)
		n += copy(m.chunks[at/chunkSize][at%chunkSize:], b[n:])
	}
	runtime.KeepAlive(m)
	return n, nil
}

// Truncate implements Medium.
func (m *Memory) Truncate(size int64) error {
	defer runtime.KeepAlive(m)
	whole, page := int(size/chunkSize), os.Getpagesize()
	part := (int(size%chunkSize) + page - 1) / page * page
	if part == 0 {
		return m.keep(whole)
	}
	if whole < len(m.chunks) && part < chunkSize {
		releasePages(m.chunks[whole][part:])
	}
	return m.keep(whole + 1)
}

// Sync does nothing.
func (m *Memory) Sync() error { return nil }

// Replace implements Medium.
func (m *Memory) Replace() error { return m.Truncate(0) }

// Close unmaps the memory.
func (m *Memory) Close() error { return m.Truncate(0) }

// keep unmaps all but the first n chunks.
func (m *mapping) keep(n int) (err error) {
	for last := len(m.chunks) - 1; last >= n; last-- {
		err = errors.Join(err, unmapChunk(m.chunks[last]))
		m.chunks[last] = nil
		m.chunks = m.chunks[:last]
	}
	return err
}
