package engine

import (
	"context"

	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/heap"
)

// Hit returns the value under key if the heap holds it and nothing more is to
// be done. False means "ask Fetch", and is not counted.
func (v *View[K, V]) Hit(ctx context.Context, key K) (value V, ok bool) {
	n := v.keys.table.Get(key)
	if n == nil || ctx.Value(scopeKey{}) != nil {
		return value, false
	}
	if n.Flags&heap.Special != 0 || n.Deadline.Load() <= v.clock.Horizon() {
		return v.hitWithCare(n)
	}
	c := v.cache
	c.heap.Recorder.Hit(n)
	c.hits.Inc()
	return heap.Load[K, V](n, v.word), true
}

func (v *View[K, V]) hitWithCare(n *entry.Node) (value V, ok bool) {
	if n.Flags&heap.NotFound != 0 || v.cache.refreshDue(n) || !v.cache.use(&v.keys.keyspace, n) {
		return value, false
	}
	v.cache.hits.Inc()
	return v.valueOf(n), true
}

// valueOf returns n's value as a caller may have it.
func (v *View[K, V]) valueOf(n *entry.Node) V {
	if n.Flags&heap.Copied != 0 {
		return v.copier.Copy(*heap.Value[K, V](n))
	}
	return heap.Load[K, V](n, v.word)
}

// use records a read of n, or reports that it has expired.
func (c *Cache) use(ks *keyspace, n *entry.Node) bool {
	deadline := n.Deadline.Load()
	if n.Flags&heap.Idles == 0 {
		if c.clock.Passed(deadline) {
			return false
		}
	} else {
		now := c.clock.Recent(deadline)
		if now >= deadline {
			return false
		}
		// The recent time changes once a tick, so a hot entry is rarely written.
		s := c.setup.Load()
		next := min(after(now, s.TTI), heap.ExtraOf(n).Expires)
		if next > deadline && n.Deadline.CompareAndSwap(deadline, next) && s.encodes && s.outruns(deadline, next) {
			c.group.tasks.start(func() { c.touchBelow(s, ks.typed.tierKey(n), next, true) })
		}
	}
	c.heap.Recorder.Hit(n)
	return true
}

func (c *Cache) refreshDue(n *entry.Node) bool {
	return n.Flags&heap.Refreshes != 0 && c.clock.Passed(heap.ExtraOf(n).RefreshAt.Load())
}

// Get looks key up in every tier, and loads nothing.
func (v *View[K, V]) Get(ctx context.Context, key K) (V, bool) {
	value, ok := v.Hit(ctx, key)
	if ok {
		return value, true
	}
	if s := v.cache.setup.Load(); s.serving && !s.layered && ctx.Value(scopeKey{}) == nil {
		if hash, ok := v.keys.hash(&key); !ok || v.keys.table.Lookup(&key, hash) == nil {
			v.cache.counts.misses.Inc()
			return value, false
		}
	}
	out := make([]Result[V], 1)
	v.Fetch(ctx, &v.keys.single, []K{key}, out, nil)
	return out[0].Value, out[0].Found
}
