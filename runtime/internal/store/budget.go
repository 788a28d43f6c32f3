package store

import (
	"math"

	"github.com/cachegen/cachegen/runtime/internal/store/internal/record"
)

// A pool is charged for the whole medium, holes included, so its budget bounds
// real memory and file sizes. The price is that bytes change hands only when a
// store moves records off its end and truncates. To make that rare, a store
// asks for more than one record needs, and one that has had to give bytes up
// makes room within itself for a while.
const (
	requestShare = 256 // of the pool, asked for at a time
	maxRequest   = 1 << 20
	frugalShare  = 16 // of the store, written before it tries to grow again
)

// ceiling returns the greatest size that the medium could have.
func (s *Store) ceiling() int64 {
	size := int64(math.MaxInt64)
	if s.limit > 0 {
		size = s.limit
	}
	if s.account != nil {
		size = min(size, s.account.Capacity())
	}
	return size
}

// grow raises the size of the medium, if the limits allow without evicting.
func (s *Store) grow(size int64) bool {
	if s.limit > 0 && size > s.limit || s.account != nil && !s.account.TryGrow(size-s.size) {
		return false
	}
	s.size = size
	return true
}

func (s *Store) stopGrowing() {
	if !s.pinned {
		s.clock.frugal = s.size / frugalShare
	}
}

// isFrugal reports whether a record should be fitted into the present size.
func (s *Store) isFrugal(size int64) bool {
	return size <= min(s.clock.frugal, (s.size-s.volume.base())/frugalShare)
}

// mustAskPool reports whether a store that competes for its pool needs bytes
// that the pool does not have free.
func (s *Store) mustAskPool(size int64) bool {
	if s.account == nil || s.limit > 0 || s.broken || s.isFrugal(size) || s.index.Len() >= s.entryLimit() ||
		size > min(s.ceiling()-s.volume.base(), record.MaxSize) {
		return false
	}
	need := s.space.End() + size - s.size
	if need <= 0 || s.space.Fits(size) {
		return false
	}
	if !s.account.TryGrow(need) {
		return true
	}
	s.account.Shrink(need)
	return false
}

func (s *Store) poolRequest(size int64) int64 {
	return max(size, min(s.ceiling()/requestShare, maxRequest))
}

// member is a Store as its pool sees it.
type member struct{ s *Store }

func (m member) Hits() uint64   { return m.s.hits.Load() }
func (m member) Misses() uint64 { return m.s.misses.Load() }

func (m member) Shed(bytes int64) (freed int64) {
	s := m.s
	if !s.lock() {
		return 0
	}
	defer s.unlock()
	before, evictions := s.size, s.evictions
	s.shrink(s.size - bytes)
	s.truncate(max(s.space.End(), s.size-trimStep))
	if s.evictions > evictions {
		s.stopGrowing()
	}
	return before - s.size
}

func (m member) ShedExpired() (freed int64) {
	s := m.s
	if !s.lock() {
		return 0
	}
	defer s.unlock()
	before := s.size
	s.compact(s.expire(batch))
	s.truncate(max(s.space.End(), s.size-trimStep))
	return before - s.size
}
