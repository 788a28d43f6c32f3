package store

import (
	"slices"

	"github.com/cachegen/cachegen/runtime/internal/store/internal/record"
)

// readAhead is how much of the file recovery reads at a time.
const readAhead = 1 << 20

// recover indexes the sound records of a persistent file of the given size.
func (s *Store) recover(size int64) error {
	v := &s.volume
	h, sound, err := readHeader(v.medium)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.unlock()
	if sound > 0 {
		v.salt = h.salt
	}
	// Before anything else changes, both copies must agree on the salt and
	// must stop vouching for the file.
	v.fault = header{salt: v.salt}.write(v.medium)
	if v.fault == nil {
		v.fault = v.medium.Sync()
	}
	s.size = max(size, dataStart)

	lost := 0
	if sound > 0 {
		lost = s.scan(size)
	}
	if h.clean && h.records > uint64(s.index.Len()) {
		lost = int(h.records) - s.index.Len()
	}
	switch {
	case size == 0:
	case sound < 2 || lost > 0:
		s.errors.Add(1)
		s.log.Warn("a cache file is damaged; what could be verified was kept",
			"kept", s.index.Len(), "lost", lost, "soundHeaders", sound)
	case !h.clean:
		s.log.Warn("a cache file was not closed; what could be verified was kept", "kept", s.index.Len())
	}
	s.note = h.note
	s.expire(s.index.Len())
	s.truncate(s.space.End())
	return nil
}

// scan walks the file once, and returns how many damaged records it met. It
// trusts no length until the record is verified: anywhere else, it steps to the
// next offset at which one could start.
func (s *Store) scan(size int64) (damaged int) {
	v := &s.volume
	w := window{volume: v, size: size}
	for offset := int64(dataStart); offset+record.SealSize <= size; {
		b := w.at(offset, record.FixedSize)
		if !v.salt.Marked(b, offset) {
			offset += record.Align
			continue
		}
		if len(b) == record.FixedSize {
			if n := record.ClaimedSize(b); n <= min(size-offset, record.MaxSize) {
				if h, _, ok := v.salt.Read(w.at(offset, n), offset); ok {
					s.adopt(h, offset, n)
					offset += n
					continue
				}
			}
		}
		damaged++
		v.doom(offset) // in case it reads well another time
		offset += record.Align
	}
	return damaged
}

// adopt indexes a recovered record. If its key has another, a power loss or a
// failing disk has undone an erasure, and neither is trusted.
func (s *Store) adopt(h record.Head, offset, size int64) {
	id := s.space.Append(offset, size)
	hash := s.index.Add(id, h).Hash
	for other := range s.index.WithHash(hash) {
		if other == id {
			continue
		}
		if twin := s.head(other); twin == nil || twin.SameKey(h) {
			s.remove(other)
			s.remove(id)
			return
		}
	}
	s.index.Entry(id).Born = s.clock.birth()
}

// window reads a file forwards, in large pieces.
type window struct {
	volume *volume
	size   int64 // of the file
	start  int64 // of buf
	buf    []byte
}

// at returns n bytes from offset, or as many as the file has.
func (w *window) at(offset, n int64) []byte {
	end := min(offset+n, w.size)
	if end > w.start+int64(len(w.buf)) {
		length := int(min(max(n, readAhead), w.size-offset))
		w.start, w.buf = offset, slices.Grow(w.buf[:0], length)[:length]
		if _, err := w.volume.medium.ReadAt(w.buf, offset); err != nil {
			w.salvage()
		}
	}
	return w.buf[offset-w.start : end-w.start]
}

// salvage fills buf a page at a time. It overwrites a page that it cannot read,
// whose records might otherwise turn up later, after they have been evicted.
func (w *window) salvage() {
	v := w.volume
	for b, offset := w.buf, w.start; len(b) > 0; {
		page := b[:min(len(b), int(pageSize-offset%pageSize))]
		if _, err := v.medium.ReadAt(page, offset); err != nil {
			clear(page)
			if v.fault == nil {
				_, v.fault = v.medium.WriteAt(page, offset)
			}
			v.unsynced = true
		}
		b, offset = b[len(page):], offset+int64(len(page))
	}
}
