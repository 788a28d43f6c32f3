package store

import (
	"github.com/cachegen/cachegen/runtime/internal/region"
	"github.com/cachegen/cachegen/runtime/internal/store/internal/record"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

const msgUnwritable = "a cache record could not be written"

// Put implements tier.Local.
func (s *Store) Put(r *tier.Record) {
	if !s.lock() {
		return
	}
	defer s.sync()
	if s.broken {
		s.discard()
	}
	size, heat := record.Size(r), uint32(0)
	old := s.displaced(r.Key)
	if old != region.None {
		if s.space.Size(old) == size && s.index.HasLabels(old, r.Key.Space, r.Tags) {
			s.overwrite(old, r)
			s.unlock()
			return
		}
		heat = s.index.Entry(old).Heat
		s.remove(old)
	}
	if s.mustAskPool(size) {
		account, ask := s.account, s.poolRequest(size)
		s.unlock()
		_ = account.MakeRoom(ask) || account.MakeRoom(size)
		if !s.lock() {
			return
		}
		s.removeKey(r.Key)
	}
	defer s.unlock()
	if isPast(r.KeepUntil()) {
		return
	}
	id, h := s.insert(r, size)
	if id == region.None {
		s.skipped++
		return
	}
	e := s.index.Add(id, h)
	e.Born, e.Heat = s.clock.birth(), heat
	if s.account != nil && old == region.None {
		s.account.Inserted(e.Hash, size)
	}
}

// displaced returns the record that a write of k replaces, or None. It spares a
// read by trusting the hash, which is seeded: a collision only evicts a stranger.
// If recovery has left several with that hash, it removes the others.
func (s *Store) displaced(k tier.Key) region.ID {
	first := region.None
	for id := range s.index.WithHash(s.index.Hash(k)) {
		if first != region.None {
			s.remove(id)
		} else {
			first = id
		}
	}
	return first
}

// overwrite puts r in the place of a record with the same hash, labels and size,
// which spares the index and the allocator their cache misses.
func (s *Store) overwrite(id region.ID, r *tier.Record) {
	b, offset := s.volume.buffer(s.space.Size(id)), s.space.Offset(id)
	s.volume.doom(offset)
	h := record.Encode(b, r)
	if err := s.volume.write(b, h, offset); err != nil {
		s.failed(msgUnwritable, err)
		s.remove(id)
		return
	}
	e := s.index.Entry(id)
	e.Born, e.HeadLen = s.clock.birth(), uint32(len(h))
	s.index.SetKeepUntil(id, r.KeepUntil())
}

// insert writes r to a new region, or returns None.
func (s *Store) insert(r *tier.Record, size int64) (region.ID, record.Head) {
	before := s.size
	id := s.allocate(size)
	if id == region.None {
		return region.None, nil
	}
	b, offset := s.volume.buffer(size), s.space.Offset(id)
	h := record.Encode(b, r)
	err := s.volume.write(b, h, offset)
	if err == nil {
		return id, h
	}
	s.failed(msgUnwritable, err)
	s.space.Release(id)
	// Enough of it may have been written to be valid.
	if offset < before {
		s.volume.doom(offset)
	}
	if s.size > before {
		if !s.truncate(before) {
			s.volume.doom(offset)
		}
		s.stopGrowing() // the device is probably full
	}
	return region.None, nil
}

// Drop implements tier.Local. Like a put, it goes by hashes and reads nothing.
func (s *Store) Drop(d tier.Drop) {
	if !s.lock() {
		return
	}
	defer s.sync()
	defer s.unlock()
	switch {
	case s.broken:
		s.discard()
	case d.All && s.index.Len() > 0:
		s.forget()
		s.volume.clear()
	}
	for _, k := range d.Keys {
		s.removeKey(k)
	}
	for _, tag := range d.Tags {
		for _, id := range s.index.WithTag(tag) {
			s.remove(id)
		}
	}
	for _, space := range d.Spaces {
		for _, id := range s.index.InSpace(space) {
			s.remove(id)
		}
	}
}

// Touch implements tier.Local. It counts as a read.
func (s *Store) Touch(k tier.Key, deadline int64) {
	if !s.lock() {
		return
	}
	defer s.unlock()
	id, h := s.find(k)
	if id == region.None || s.isExpired(id) {
		return
	}
	s.warm(id)
	if !h.Extend(deadline) {
		return
	}
	if err := s.volume.write(h[:record.Align], h, s.space.Offset(id)); err != nil {
		s.failed(msgUnwritable, err)
		s.remove(id)
		return
	}
	s.index.SetKeepUntil(id, h.KeepUntil())
}

// find returns the record of k, or None. It removes any that might be k's but
// cannot be read.
func (s *Store) find(k tier.Key) (region.ID, record.Head) {
	for id := range s.index.WithHash(s.index.Hash(k)) {
		switch h := s.head(id); {
		case h == nil:
			s.remove(id)
		case h.HasKey(k):
			return id, h
		}
	}
	return region.None, nil
}

// head reads a record's head into the volume's buffer. It returns nil if it cannot.
func (s *Store) head(id region.ID) record.Head {
	b := s.volume.buffer(int64(s.index.Entry(id).HeadLen))
	h, err := s.volume.readHead(b, s.space.Offset(id))
	if err != nil {
		s.failed(msgUnreadable, err)
	}
	return h
}

func (s *Store) removeKey(k tier.Key) {
	if id := s.displaced(k); id != region.None {
		s.remove(id)
	}
}

func (s *Store) remove(id region.ID) {
	if s.clock.hand == id {
		s.clock.hand = s.space.Next(id)
	}
	s.volume.doom(s.space.Offset(id))
	s.index.Remove(id)
	s.space.Release(id)
}

// sync makes every erasure so far durable, if the store is set to. That includes
// those of evictions: a Drop that finds nothing relies on them.
func (s *Store) sync() {
	if !s.volume.syncs {
		return
	}
	var err error
	s.mu.RLock()
	if !s.closed && !s.broken {
		err = s.volume.sync()
	}
	s.mu.RUnlock()
	if err != nil && s.lock() {
		s.volume.fault = err
		s.unlock()
	}
}
