package engine

import (
	"context"
	"slices"

	"github.com/cachegen/cachegen/internal/settings"
	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/pool"
	"github.com/cachegen/cachegen/runtime/internal/store"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// A setup is a cache's settings and resources at one time. It never changes, so
// it is read without a lock; a cache that is reconfigured gets a new one.
type setup struct {
	settings.Cache
	resources

	// epoch changes when entries prepared under one setup are unfit for the next.
	epoch   uint64
	open    bool
	serving bool // open, and not disabled

	maxEntries int   // 0: no limit
	flags      uint8 // of every node that holds a value
	shared     bool  // values are kept in Redis
	encodes    bool  // values are kept as bytes somewhere
	layered    bool  // a miss in the heap has somewhere else to look

	cuts []cut // for records in the lower tiers, which are not rewritten
}

// A cut ends the entries that were written before a lifetime was shortened.
type cut struct {
	at       int64
	expires  int64 // by the new TTL, if that is shorter
	deadline int64 // by the new TTI, likewise
}

// resources are what a cache holds while it is open.
type resources struct {
	life    context.Context // ends when it is closed
	endLife context.CancelFunc

	account *pool.Account // of heap bytes; nil if they are not limited
	private *pool.Pool    // behind account, if no named pool is

	offHeap, disk *store.Store
	local         []tier.Local // those of the two that it has
	remote        Remote

	leftFiles bool // it is persistent, and was removed from a running Group
}

// Remote is a tier.Remote that can be given up.
type Remote interface {
	tier.Remote
	// Detach returns what Cluster.Attach needs to tell whether writes were missed.
	Detach() (checkpoint string)
}

// derive fills in what follows from the settings, the pool's and the resources.
func (s *setup) derive(p settings.Pool) {
	s.open, s.serving = true, !s.Disabled
	s.Strict = s.Strict || p.Strict
	s.maxEntries = max(s.MaxEntries, 0)
	if s.MaxEntries == 0 && s.account == nil && !s.NoHeap {
		s.maxEntries = settings.DefaultMaxEntries
	}
	s.shared = s.Cluster == settings.ClusterShared
	s.encodes = s.shared || len(s.local) > 0
	s.layered = s.encodes || s.WriteBehind != nil

	s.flags = 0
	if s.account != nil {
		s.flags |= heap.HasExtra
	}
	if s.TTI > 0 {
		s.flags |= heap.HasExtra | heap.Idles
	}
	if s.RefreshAfter > 0 {
		s.flags |= heap.HasExtra | heap.Refreshes
	}
	if s.Copy {
		s.flags |= heap.Copied
	}
}

// addCut adds c, if it cuts anything, and forgets the cuts that a later one
// which has run out makes needless.
func (s *setup) addCut(c cut) {
	if min(c.expires, c.deadline) == clock.Never {
		return
	}
	from := 0
	for i, earlier := range s.cuts {
		if min(earlier.expires, earlier.deadline) <= c.at {
			from = i
		}
	}
	s.cuts = append(slices.Clone(s.cuts[from:]), c)
}

func (s *setup) err() error {
	if !s.open {
		return ErrClosed
	}
	return nil
}

// demotes reports whether the local tiers need to hear of heap evictions.
func (s *setup) demotes() bool { return s.TTI > 0 && len(s.local) > 0 }

// setupForWrite returns the setup. A removed cache cannot apply a write to the
// files that it left, so they go.
func (c *Cache) setupForWrite() *setup {
	s := c.setup.Load()
	for ; s.leftFiles; s = c.setup.Load() {
		c.group.discardFiles(c)
	}
	return s
}

// lockOrder takes order at a moment when no files are out of a write's reach.
func (c *Cache) lockOrder() *setup {
	for {
		s := c.setupForWrite()
		c.order.Lock()
		if s == c.setup.Load() {
			return s
		}
		c.order.Unlock()
	}
}

// install makes s the cache's setup. With empty it also drops the heap's
// entries and ends all claims.
func (c *Cache) install(s *setup, empty bool) {
	c.order.Lock()
	c.mu.Lock()
	if empty {
		c.noteGroup(everything, 0)
		c.heap.Clear()
		if s.Disabled {
			c.announce(&Removal{All: true})
		}
	}
	c.setup.Store(s)
	c.watchHeap()
	c.heap.Configure(heap.Limits{
		Policy: s.Policy, MaxEntries: s.maxEntries, Account: s.account, Pinned: s.Pinned, Grace: s.StaleIfError,
	}, c.clock.Now())
	c.sweep.next = 0 // so that release tells a new account
	rest := c.release()
	c.order.Unlock()
	c.follow(rest)
}
