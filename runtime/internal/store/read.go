package store

import (
	"slices"
	"sync/atomic"

	"github.com/cachegen/cachegen/runtime/internal/region"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

const msgUnreadable = "a cache record could not be read, and was dropped"

// Get implements tier.Local.
func (s *Store) Get(k tier.Key) (tier.Record, bool) {
	r, ok, err := s.get(k)
	if err != nil {
		s.failed(msgUnreadable, err)
		s.dropUnreadable(k)
	}
	if ok {
		s.hits.Add(1)
	} else {
		s.misses.Add(1)
	}
	return r, ok
}

func (s *Store) get(k tier.Key) (_ tier.Record, ok bool, err error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for id := range s.index.WithHash(s.index.Hash(k)) {
		if s.isExpired(id) {
			continue
		}
		h, value, err := s.volume.read(make([]byte, s.space.Size(id)), s.space.Offset(id))
		if err != nil {
			return tier.Record{}, false, err
		}
		if h.HasKey(k) {
			s.warm(id)
			return h.Record(k, value), true, nil
		}
	}
	return tier.Record{}, false, nil
}

// dropUnreadable reads again, as k may have been written since get failed.
func (s *Store) dropUnreadable(k tier.Key) {
	if !s.lock() {
		return
	}
	defer s.unlock()
	for id := range s.index.WithHash(s.index.Hash(k)) {
		if _, _, err := s.volume.read(s.volume.buffer(s.space.Size(id)), s.space.Offset(id)); err != nil {
			s.remove(id)
		}
	}
}

func (s *Store) isExpired(id region.ID) bool { return isPast(s.index.Entry(id).KeepUntil) }

// warm notes a read. Two at once may count as one.
func (s *Store) warm(id region.ID) {
	heat := &s.index.Entry(id).Heat
	if n := atomic.LoadUint32(heat); n < maxHeat {
		atomic.StoreUint32(heat, n+1)
	}
}

// Keys implements tier.Local. It lets writers in between batches, and returns
// at least the keys that are held throughout.
func (s *Store) Keys(space string) []tier.Key {
	s.mu.RLock()
	ids := s.index.InSpace(space)
	hashes := make([]uint64, len(ids)) // unlike IDs, they outlast an overwrite
	for i, id := range ids {
		hashes[i] = s.index.Entry(id).Hash
	}
	s.mu.RUnlock()
	slices.Sort(hashes)

	var keys []tier.Key
	for some := range slices.Chunk(slices.Compact(hashes), batch) {
		keys = s.appendKeys(keys, space, some)
	}
	return keys
}

// appendKeys drops what it cannot read: the caller may be choosing keys to
// evict, and a record that it never saw must not be readable afterwards.
func (s *Store) appendKeys(keys []tier.Key, space string, hashes []uint64) []tier.Key {
	if !s.lock() {
		return keys
	}
	defer s.unlock()
	for _, hash := range hashes {
		for id := range s.index.WithHash(hash) {
			switch h := s.head(id); {
			case h == nil:
				s.remove(id)
			case h.InSpace(space) && !s.isExpired(id):
				_, key := h.Key()
				keys = append(keys, tier.Key{Space: space, ID: string(key)})
			}
		}
	}
	return keys
}
