package engine

import (
	"context"

	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// below is what a flight has learnt from the tiers under the heap.
type below[V any] struct {
	key     tier.Key
	expired *content[V] // a fallback, should the load fail
	lease   tier.Lease
}

// fromLocalTiers answers what it can from queued writes, off-heap and disk,
// and returns the other flights.
func (q *request[K, V]) fromLocalTiers(flights []*flight[K, V]) (rest []*flight[K, V]) {
	for _, f := range flights {
		f.below = &below[V]{key: q.view.keys.encode(&f.key)}
		if r, ok := q.fromQueue(f.below.key.ID); ok {
			f.result, f.answered, f.hit = r, r.Found, r.Found
			f.finish()
		} else if !q.fromStores(f) {
			rest = append(rest, f)
		}
	}
	return rest
}

func (q *request[K, V]) fromStores(f *flight[K, V]) bool {
	if q.refreshing {
		return false
	}
	for depth, t := range q.setup.local {
		if r, ok := t.Get(f.below.key); ok && q.promote(f, &r, depth) {
			return true
		}
	}
	return false
}

// promote answers f with a record, and copies it to the heap and to the depth
// local tiers above the one that had it. It reports false if the record is of
// no use, or expired.
func (q *request[K, V]) promote(f *flight[K, V], r *tier.Record, depth int) bool {
	v, s := q.view, q.setup
	if r.Shape != v.encoding.Load().shape {
		return false
	}
	c, ok := v.decode(s, q.read, r)
	if !ok {
		return false
	}
	now := v.clock.Now()
	if c.deadline <= now {
		if c.err == nil {
			f.below.expired = c
		}
		return false
	}
	if s.TTI > 0 && c.err == nil {
		before := c.deadline
		c.deadline = min(c.expires, after(now, s.TTI))
		r.Deadline = v.clock.Wall().Unix(c.deadline)
		v.cache.touchBelow(s, r.Key, c.deadline, s.outruns(before, c.deadline))
	}
	f.result = Result[V]{Value: c.value, Err: c.err, Found: c.err == nil, NotFound: c.err != nil}
	f.answered, f.hit = true, true
	v.advise(f.key, c)
	n := v.newNode(s, f.key, c)
	f.commit(&write{keyRef: keyRef{&v.keys.keyspace, n, f.hash}, setup: s, now: now, record: r, depth: depth, keep: true, promoted: true})
	q.noteIfDue(n, want{f.Index, f.hash})
	return true
}

// outruns reports whether an idle deadline that moves from old to next should
// be passed down. Doing so four times a TTI keeps the lower tiers' copies of a
// hot entry alive at little cost.
func (s *setup) outruns(old, next int64) bool {
	quarter := int64(s.TTI)/4 + 1
	return old/quarter != next/quarter
}

// touchBelow extends an idle deadline in the local tiers and, if asked, in Redis.
func (c *Cache) touchBelow(s *setup, key tier.Key, deadline int64, remote bool) {
	unix := c.clock.Wall().Unix(deadline)
	for _, t := range s.local {
		t.Touch(key, unix)
	}
	if remote && s.shared {
		c.group.tasks.start(func() { s.remote.Touch(context.Background(), key, unix) })
	}
}

func (c *Cache) demote(s *setup, entries []demotion) {
	for _, d := range entries {
		if d.node.Flags&heap.Idles != 0 {
			c.touchBelow(s, d.keys.typed.tierKey(d.node), d.node.Deadline.Load(), false)
		}
	}
}
