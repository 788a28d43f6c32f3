package engine

import (
	"slices"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

// A flight is one request's pursuit of one key that the heap lacks. It either
// leads, under its claim, or waits for the flight that does. The leader works
// on its caller's goroutine and context, so a panic or a cancellation is that
// caller's alone: the waiters try again, and one of them leads.
type flight[K, V any] struct {
	claim
	Job[V]
	key  K // a snapshot
	view *View[K, V]
	read *Read

	node   *entry.Node   // what the heap last held under the key
	leader *flight[K, V] // that it waits for
	role   role

	// The leader sets these before it finishes the claim. Waiters read them after.
	result   Result[V]
	answered bool // waiters may have the result
	hit      bool // it came from a tier
	stale    bool // it has expired, and stands in for an error

	stored bool
	below  *below[V]

	jobs [1]*Job[V] // saves a single load an allocation
}

type role uint8

const (
	leads role = iota
	waits
	found // the heap gained the key since the first look
)

func (v *View[K, V]) newFlight(read *Read, key K, w want) *flight[K, V] {
	f, ok := v.spareFlights.Get().(*flight[K, V])
	if !ok {
		f = new(flight[K, V])
	}
	f.key, f.view, f.read = key, v, read
	f.hash, f.flight, f.Index, f.TTL = w.hash, f, w.index, read.TTL
	return f
}

// recycle keeps a flight whose caller has its answer, unless waiters know of it.
// Flights are most of what a miss would otherwise leave to the collector.
func (v *View[K, V]) recycle(f *flight[K, V]) {
	if f.done == nil {
		*f = flight[K, V]{}
		v.spareFlights.Put(f)
	}
}

// round gives each flight its role, plays it, and returns those that have to
// try again. It leads before it waits, so overlapping batches cannot deadlock.
func (q *request[K, V]) round(flights []*flight[K, V]) (again []*flight[K, V]) {
	c, kind := q.view.cache, q.claimKind()
	c.mu.Lock()
	c.mark++
	for _, f := range flights {
		f.board(kind)
	}
	c.mu.Unlock()

	led := flights
	if follows := func(f *flight[K, V]) bool { return f.role != leads }; slices.ContainsFunc(flights, follows) {
		led = slices.DeleteFunc(slices.Clone(flights), follows)
	}
	if len(led) > 0 {
		q.lead(led)
	}

	var alone []want
	for _, f := range flights {
		w := want{f.Index, f.hash}
		switch {
		case f.role == leads:
			q.receive(f, f)
		case f.role == found:
			if !q.take(f.node, w) {
				again = append(again, f)
			}
		case !q.await(f):
			q.count(false)
			if !q.out[f.Index].Settled() {
				alone = append(alone, w)
			}
		case f.leader.answers(f):
			q.receive(f, f.leader)
		default:
			again = append(again, f)
		}
	}
	q.direct(alone)
	return again
}

// answers reports whether a waiter may have the result of f, which has finished.
func (f *flight[K, V]) answers(waiter *flight[K, V]) bool {
	return f.answered && (f.result.Found || f.read == waiter.read) && (f.Void == nil || !f.Void())
}

func (q *request[K, V]) claimKind() claimKind {
	switch {
	case q.loader == nil:
		return looking
	case q.read.NoSync:
		return private
	case q.read.Tagged || q.setup.encodes:
		return sharedTags
	}
	return shared
}

// board chooses f's role. It needs mu.
func (f *flight[K, V]) board(kind claimKind) {
	v, c := f.view, f.view.cache
	// A load may have finished between the first look and the lock.
	if n := v.keys.table.Lookup(&f.key, f.hash); n != nil && n != f.node {
		f.node, f.role = n, found
		return
	}
	for cl := c.claims.first(f.hash); cl != nil && (kind == shared || kind == sharedTags); cl = cl.next {
		if cl.hash != f.hash || !c.takesWaiters(cl, &v.keys.keyspace) {
			continue
		}
		if g, ok := cl.flight.(*flight[K, V]); ok && g.view == v && v.keys.plan.Equal(&g.key, &f.key) {
			if g.done == nil {
				g.done = make(chan struct{})
			}
			f.leader, f.role = g, waits
			return
		}
	}
	f.role = leads
	c.stake(&f.claim, kind)
}

// await waits for f's leader. It reports false if the caller's context ended,
// or if the leader is waiting for the caller. Then either the result is the
// context's error, or the caller has to load the key alone.
func (q *request[K, V]) await(f *flight[K, V]) bool {
	select {
	case <-f.leader.done:
		return true
	default:
	}
	c := q.view.cache
	done, ok := c.group.waits.Wait(q.ctx, f.leader.mark)
	if !ok {
		c.log.Warn("cache bypassed: a load asked for a key that is waiting for that load")
		return false
	}
	defer done()
	select {
	case <-f.leader.done:
		return true
	case <-q.ctx.Done():
		if !q.read.NoError {
			q.out[f.Index].Err = q.ctx.Err()
		}
		return false
	}
}

// receive gives f's caller the result of leader, which may be f.
func (q *request[K, V]) receive(f, leader *flight[K, V]) {
	r := leader.result
	switch {
	case f == leader && f.Loaded && !f.stale:
		r.Value = f.Value // the cache has a copy, if it keeps copies
	case q.setup.Copy:
		r.Value = q.view.copier.Copy(r.Value)
	}
	q.out[f.Index] = r
	if leader.hit {
		q.view.cache.counts.lowerHits.Add(1)
	} else {
		q.count(false)
	}
	if leader.stale {
		q.view.cache.counts.staleServes.Add(1)
	}
}

// finish ends f's claim with nothing stored.
func (f *flight[K, V]) finish() {
	c := f.view.cache
	c.mu.Lock()
	c.claims.finish(&f.claim)
	c.tidyHistory()
	c.mu.Unlock()
}

// commit ends f's claim by storing w, if it still may.
func (f *flight[K, V]) commit(w *write) {
	f.stored = f.view.cache.commit(w, &f.claim, nil)
}
