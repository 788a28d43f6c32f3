// Package store implements the off-heap and disk tiers. Both are one Store, on
// a different medium.
//
// A record lies in one region of the medium, and is written through before Put
// returns. There is no queue: the page cache absorbs disk writes, and slows
// writers down when the device falls behind.
//
// Crash safety rests on one invariant: whenever a store's lock is free, the
// valid records in a persistent file are exactly those in the index. A record
// that goes, for whatever reason, is erased where it lies, and a clear changes
// the salt on which every record depends. There is no tombstone or log whose
// loss could bring one back. If the file will not take an erasure, it is
// discarded whole.
//
// Locking: reads share Store.mu, and all else holds it alone. It is never held
// while the pool is asked for room, nor while Dir.mu is taken.
package store

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/internal/pool"
	"github.com/cachegen/cachegen/runtime/internal/region"
	"github.com/cachegen/cachegen/runtime/internal/store/internal/index"
	"github.com/cachegen/cachegen/runtime/internal/store/internal/medium"
	"github.com/cachegen/cachegen/runtime/internal/tier"
	"github.com/cachegen/cachegen/runtime/stats"
)

// Options configures a Store.
type Options struct {
	Name       string     // of the cache
	Limit      int64      // bytes; zero or less: bounded by Pool alone, or not at all
	MaxEntries int        // zero or less: no limit
	Pool       *pool.Pool // nil, or the pool's budget for this tier; Limit is then a reservation
	Pinned     bool       // never evict for a write; skip the write instead
	Persistent bool       // disk only: keep the records for the next Open
	Sync       bool       // with Persistent: removals reach stable storage before they return
	Log        *logs.Logger
}

// Store is one tier of one cache. It is safe for concurrent use.
type Store struct {
	tierName string
	pinned   bool
	seed     maphash.Seed
	log      *logs.Logger
	note     string
	onClose  func()

	hits, misses, errors atomic.Uint64

	mu         sync.RWMutex // guards the rest
	volume     volume
	space      *region.Space
	index      *index.Index
	account    *pool.Account // nil outside a pool
	limit      int64
	maxEntries int
	size       int64 // of the medium, holes included: what limits and the pool count
	clock      clock
	janitor    janitor
	closed     bool
	broken     bool // the file could not be discarded: the store is empty and takes no writes

	evictions, expirations, skipped uint64
}

var _ tier.Local = (*Store)(nil)

// OpenOffHeap returns an empty store in mapped memory.
func OpenOffHeap(o Options) (*Store, error) {
	o.Persistent = false
	s := newStore(stats.TierOffHeap, medium.NewMemory(), o)
	s.start(o)
	return s, nil
}

func newStore(tierName string, m medium.Medium, o Options) *Store {
	s := &Store{
		tierName: tierName,
		pinned:   o.Pinned,
		seed:     maphash.MakeSeed(),
		log:      o.Log.With("cache", o.Name, "tier", tierName),
		onClose:  func() {},
		volume:   volume{medium: m, salt: newSalt(), persistent: o.Persistent, syncs: o.Persistent && o.Sync},
	}
	s.forget()
	s.size = s.volume.base()
	return s
}

// start applies the limits to what was recovered, and joins the pool.
func (s *Store) start(o Options) {
	s.Resize(o.Limit, o.MaxEntries)
	if o.Pool == nil {
		return
	}
	account := o.Pool.Join(member{s}, max(o.Limit, 0))
	s.mu.Lock()
	s.account = account
	account.Grow(s.size)
	s.janitor.promised = 0
	s.unlock()
	account.MakeRoom(0) // before it is pinned, in case the pool has shrunk since the last run
	account.SetPinned(o.Pinned)
}

// Resize changes the limits, and evicts to fit them even if the store is pinned.
func (s *Store) Resize(limit int64, maxEntries int) {
	if !s.lock() {
		return
	}
	s.limit, s.maxEntries = max(limit, 0), max(maxEntries, 0)
	s.expire(s.index.Len())
	for s.maxEntries > 0 && s.index.Len() > s.maxEntries {
		s.evictOne()
	}
	if s.limit > 0 {
		s.shrink(s.limit)
	}
	account := s.account
	s.unlock()
	if account != nil {
		account.SetReserve(max(limit, 0))
	}
}

// Note returns what was given to the Close before this store was opened, or ""
// if the last run ended in any other way.
func (s *Store) Note() string { return s.note }

// Close releases the store. A persistent one keeps its records, and the note,
// which may be 3,584 bytes long.
func (s *Store) Close(note string) error {
	if !s.lock() {
		return nil
	}
	if s.broken {
		s.discard()
	}
	s.closed = true
	s.janitor.stop()
	err := s.volume.close(s.index.Len(), note)
	s.forget()
	account := s.account
	s.mu.Unlock()
	if account != nil {
		account.Leave()
	}
	s.onClose()
	return err
}

// Stats implements tier.Local. Bytes counts records, not the holes between them.
func (s *Store) Stats() stats.Tier {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return stats.Tier{
		Name:          s.tierName,
		Hits:          s.hits.Load(),
		Misses:        s.misses.Load(),
		Evictions:     s.evictions,
		Expirations:   s.expirations,
		Errors:        s.errors.Load(),
		SkippedWrites: s.skipped,
		Entries:       s.index.Len(),
		MaxEntries:    s.maxEntries,
		Bytes:         s.space.Used(),
		Limit:         s.limit,
	}
}

// lock begins a change, unless the store is closed.
func (s *Store) lock() bool {
	s.mu.Lock()
	if s.closed {
		s.mu.Unlock()
		return false
	}
	return true
}

// unlock ends a change, by bringing the medium in line with the index.
func (s *Store) unlock() {
	defer s.mu.Unlock()
	s.volume.settle()
	if s.index.Len() == 0 && s.clock.births > idleIndex {
		s.forget()
	}
	if s.hasSlack() {
		s.truncate(max(s.space.End(), s.size-trimStep))
	}
	if s.volume.fault != nil && !s.broken {
		s.discard()
	}
	s.schedule()
}

// forget empties the index, in constant time.
func (s *Store) forget() {
	s.space, s.index = region.New(s.volume.base()), index.New(s.seed)
	s.clock = clock{}
}

// discard gives up every record, because the file may hold some that it should
// not. Until that succeeds, the store is broken.
func (s *Store) discard() {
	cause := s.volume.fault
	s.forget()
	s.errors.Add(1)
	s.broken = !s.volume.discard()
	if s.broken {
		s.log.Warn("a cache file can be neither changed nor removed; if that lasts, remove it before the next start", "error", s.volume.fault)
		return
	}
	s.log.Warn("a cache file was emptied after a failed write", "error", cause)
	s.truncate(s.volume.base())
}

// truncate gives the end of the medium back to the system and to the pool,
// and reports whether the system took it.
func (s *Store) truncate(size int64) bool {
	if size >= s.size {
		return true
	}
	err := s.volume.truncate(size)
	if err != nil {
		s.failed("a cache tier could not give space back", err)
	}
	if s.account != nil {
		s.account.Shrink(s.size - size)
	}
	s.size = size
	return err == nil
}

func (s *Store) failed(msg string, err error) {
	s.errors.Add(1)
	s.log.Warn(msg, "error", err)
}

func now() int64 { return time.Now().UnixNano() }

func isPast(t int64) bool { return t != tier.Never && t <= now() }
