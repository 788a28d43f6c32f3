// Package engine is a named cache: it puts loads, writes and tiers in an order
// that keeps the promises, and leaves storage to the packages beside it.
//
// A Cache has one keyspace for each space and key type, and a View adds the
// value type. A hit (hit.go) reads the keyspace's table and takes no lock.
// Everything else is one of three things:
//
//   - A read that missed (fetch.go) registers a claim on its key, looks below,
//     calls the loader, and commits only if the claim still holds.
//   - A put (put.go) commits only if the journal shows no other write of its
//     key since its Ticket was taken. Otherwise it removes the key.
//   - A drop (drop.go) removes keys, tags, spaces or everything.
//
// Every write goes from the bottom up: Redis, the local tiers, then the heap.
// In the same critical section as the heap it ends the claims on its keys and
// enters the journal. So a claim that saw anything older is dead by the time
// the write returns, and a claim made later finds the write in every tier.
//
// Lock order: Group.admin, Cache.order, Cache.mu, then the leaves (pools,
// events, tiers). No lock of a Cache is held while user code runs, while Redis
// is asked, or while another Cache is entered.
package engine

import (
	"errors"
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/counter"
	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/events"
	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/internal/reentry"
)

// ErrClosed reports a write to a cache that has been closed or removed.
var ErrClosed = errors.New("cache is closed")

// Cache is a named cache. It outlives its removal from a Group, so that those
// who hold it carry on if the name is added again.
type Cache struct {
	*turnstile
	name  string
	group *Group
	clock *clock.Clock
	log   *logs.Logger
	seed  maphash.Seed          // of journal marks
	setup atomic.Pointer[setup] // replaced under order and mu
	hits  counter.Counter       // in the heap
	heap  heap.Heap             // guarded by mu

	// order keeps the heap and the local tiers changing in the same sequence.
	// Every drop holds it, and every commit that writes to a local tier.
	order sync.Mutex

	// mu guards what follows, down to refresh.
	keyspaces []*keyspace
	underWay  []*Removal // sent to Redis, and not yet applied here
	suspended bool       // cut off from Redis for too long to keep anything
	reforming int        // reforms that are copying nodes, which must not change meanwhile
	listeners int
	sweep     sweep
	pending   aftermath
	refresh   refreshes

	events events.Hub[Event]
	counts counts
}

// turnstile is what every write passes through. It is allocated apart, in a size
// that starts on a cache line, so that one line moves between writing cores.
type turnstile struct {
	mu      sync.Mutex
	history history
	claims  claims
	mark    reentry.Mark // of the latest load
	_       [48]byte
}

// aftermath is work that a critical section leaves for after its locks.
type aftermath struct {
	duties  []events.Duty[Event]
	demoted []demotion
}

// A demotion is an entry whose idle deadline the lower tiers need to learn,
// because the heap no longer holds it.
type demotion struct {
	keys *keyspace
	node *entry.Node
}

// Name returns the cache's name.
func (c *Cache) Name() string { return c.name }

// Group returns the group that the cache belongs to.
func (c *Cache) Group() *Group { return c.group }

// release unlocks mu after a change to the heap. The caller passes the result
// to follow once it holds no lock.
func (c *Cache) release() *aftermath {
	if next := c.heap.NextExpiry(); next != c.sweep.next {
		c.scheduleSweep(next)
	}
	if c.pending.duties == nil && c.pending.demoted == nil {
		c.mu.Unlock()
		return nil
	}
	a := c.pending
	c.pending = aftermath{}
	c.mu.Unlock()
	return &a
}

func (c *Cache) follow(a *aftermath) {
	if a == nil {
		return
	}
	c.demote(c.setup.Load(), a.demoted)
	if c.group.holdsAdmin() {
		c.group.tasks.start(func() { c.events.Deliver(a.duties) })
	} else {
		c.events.Deliver(a.duties)
	}
}

func (c *Cache) unlock() { c.follow(c.release()) }

// after returns the time d after now. Zero means no limit.
func after(now int64, d time.Duration) int64 {
	if d == 0 {
		return clock.Never
	}
	return clock.Add(now, d)
}

// Check verifies the cache's invariants. It is for tests.
func (c *Cache) Check() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.heap.Check()
}
