package engine

import (
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/counter"
	"github.com/cachegen/cachegen/runtime/stats"
)

type counts struct {
	misses, loads, loadTime                 counter.Counter
	lowerHits, sizingLimitHits, codecErrors atomic.Uint64
	refreshes, staleServes                  atomic.Uint64
	loadFailures                            atomic.Uint64
}

// Stats returns the cache's statistics.
func (c *Cache) Stats() stats.Cache {
	c.mu.Lock()
	s, h := c.setup.Load(), c.heap.Stats()
	c.mu.Unlock()
	n := &c.counts
	heapHits, lowerHits := c.hits.Load(), n.lowerHits.Load()
	st := stats.Cache{
		Name: c.name, Pool: s.Pool, Disabled: s.Disabled,
		Hits: heapHits + lowerHits, Misses: n.misses.Load(),
		Loads: n.loads.Load(), LoadFailures: n.loadFailures.Load(), LoadTime: time.Duration(n.loadTime.Load()),
		Refreshes: n.refreshes.Load(), StaleServes: n.staleServes.Load(),
		Evictions: h.Evictions, Expirations: h.Expirations, Removals: h.Removals, Rejections: h.Rejections,
		Entries: h.Entries, MaxEntries: s.maxEntries, HeapBytes: h.Bytes, HeapLimit: s.Heap,
		SizingLimitHits: n.sizingLimitHits.Load(), TierErrors: n.codecErrors.Load(), DroppedEvents: c.events.Dropped.Load(),
	}
	if !s.NoHeap {
		st.Tiers = append(st.Tiers, stats.Tier{
			Name: stats.TierHeap, Hits: heapHits, Misses: st.Misses + lowerHits,
			Evictions: h.Evictions, Expirations: h.Expirations, SkippedWrites: h.Rejections,
			Entries: h.Entries, MaxEntries: s.maxEntries, Bytes: h.Bytes, Limit: s.Heap,
		})
	}
	for _, t := range s.local {
		st.Tiers = append(st.Tiers, t.Stats())
	}
	if s.remote != nil {
		st.Tiers = append(st.Tiers, s.remote.Stats())
	}
	for _, t := range st.Tiers {
		st.TierErrors += t.Errors
	}
	for _, v := range c.views() {
		queued, failed := v.writerStats()
		st.QueuedWrites += queued
		st.FailedWrites += failed
	}
	return st
}

// Stats returns the statistics of every cache and pool, and of Redis.
func (g *Group) Stats() stats.Snapshot {
	g.mu.Lock()
	caches, pools := maps.Clone(g.caches), maps.Clone(g.pools)
	g.mu.Unlock()
	snap := stats.Snapshot{Caches: make([]stats.Cache, 0, len(caches)), Pools: make([]stats.Pool, 0, len(pools))}
	for _, name := range slices.Sorted(maps.Keys(caches)) {
		snap.Caches = append(snap.Caches, caches[name].Stats())
	}
	for _, name := range slices.Sorted(maps.Keys(pools)) {
		snap.Pools = append(snap.Pools, stats.Pool{Name: name, Budgets: pools[name].stats()})
	}
	if g.cluster != nil {
		redis := g.cluster.Stats()
		snap.Redis = &redis
	}
	return snap
}
