package engine

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// A miss whose key another instance is loading asks again after a pause that
// grows, and in the end loads the key itself.
const (
	firstPause   = 2 * time.Millisecond
	longestPause = 50 * time.Millisecond
	longestWait  = 30 * time.Second
)

// viaRemote answers flights from Redis or, under its leases, from the loader.
func (q *request[K, V]) viaRemote(flights []*flight[K, V]) {
	if len(flights) == 0 {
		return
	}
	s := q.setup
	if q.loader == nil {
		for i, a := range s.remote.Get(q.ctx, tierKeys(flights), q.view.encoding.Load().shape) {
			if a.Record != nil {
				q.promote(flights[i], a.Record, len(s.local))
			}
		}
		return
	}
	var since int64
	if q.refreshing {
		since = time.Now().Add(-s.RefreshAfter).UnixNano()
	}
	for pause, waited := firstPause, time.Duration(0); ; pause, waited = min(2*pause, longestPause), waited+pause {
		// Loading comes before waiting, so instances cannot wait for each other.
		ours, busy := q.acquire(flights, since)
		q.load(ours)
		if flights = busy; len(busy) == 0 || q.refreshing {
			return
		}
		if waited >= longestWait || !sleep(q.ctx, pause) {
			break
		}
	}
	if err := q.ctx.Err(); err != nil && !q.read.NoError {
		for _, f := range flights {
			f.result.Err = err
		}
		return
	}
	q.load(flights)
}

// acquire answers the flights for which Redis has a value written after since.
// It returns the others: those to load, and those being loaded elsewhere.
func (q *request[K, V]) acquire(flights []*flight[K, V], since int64) (ours, busy []*flight[K, V]) {
	s := q.setup
	answers := s.remote.Acquire(q.ctx, tierKeys(flights), q.view.encoding.Load().shape, since)
	for i, a := range answers {
		flights[i].below.lease = a.Lease // before any user code can panic
	}
	var unusable []*flight[K, V]
	for i, a := range answers {
		f, fresh := flights[i], a.Lease == "" && !a.Busy
		// With a lease, a record is only a fallback: it has expired, or is the
		// one that this read is meant to replace.
		if a.Record != nil && (fresh || a.Record.Deadline <= time.Now().UnixNano()) && q.promote(f, a.Record, len(s.local)) {
			continue
		}
		switch {
		case a.Busy && q.waitsForLease(f):
			busy = append(busy, f)
		case a.Record != nil && fresh && since != math.MaxInt64:
			unusable = append(unusable, f)
		default:
			ours = append(ours, f)
		}
	}
	if len(unusable) > 0 {
		forced, stillBusy := q.acquire(unusable, math.MaxInt64)
		ours, busy = inOrder(append(ours, forced...)), inOrder(append(busy, stillBusy...))
	}
	return ours, busy
}

// waitsForLease reports whether f should leave its key to the lease's holder.
// If that is a load on this instance, f has already declined to wait for it, and
// may be running inside it.
func (q *request[K, V]) waitsForLease(f *flight[K, V]) bool {
	c := q.view.cache
	c.mu.Lock()
	defer c.mu.Unlock()
	return q.refreshing ||
		(!q.read.NoSync && !c.claims.has(f.hash, func(cl *claim) bool { return cl != &f.claim && cl.kind != looking }))
}

func inOrder[K, V any](flights []*flight[K, V]) []*flight[K, V] {
	slices.SortFunc(flights, func(a, b *flight[K, V]) int { return a.Index - b.Index })
	return flights
}

func tierKeys[K, V any](flights []*flight[K, V]) []tier.Key {
	keys := make([]tier.Key, len(flights))
	for i, f := range flights {
		keys[i] = f.below.key
	}
	return keys
}

func sleep(ctx context.Context, d time.Duration) bool {
	t := time.NewTimer(d)
	defer t.Stop()
	select {
	case <-t.C:
		return true
	case <-ctx.Done():
		return false
	}
}

// fill stores loaded entries in Redis. One that Redis refuses has been
// overtaken by a write, so it is not kept here either.
func (q *request[K, V]) fill(flights []*flight[K, V], writes []write) {
	c := q.view.cache
	var leases []tier.Lease
	var records []*tier.Record
	var sent []int
	c.mu.Lock()
	for i, f := range flights {
		// A write that has not reached Redis yet has still ended the claim.
		w := &writes[i]
		if f.below.lease != "" && w.keep && w.record != nil && c.holds(&f.claim, w.keys, heap.TagsOf(w.node)) && !c.doomed(w) {
			leases, records, sent = append(leases, f.below.lease), append(records, w.record), append(sent, i)
			f.below.lease = ""
		}
	}
	c.mu.Unlock()
	if len(leases) > 0 {
		for i, stored := range q.setup.remote.Fill(context.WithoutCancel(q.ctx), leases, records) {
			writes[sent[i]].keep = stored
		}
	}
	q.releaseLeases(flights)
}

func (q *request[K, V]) releaseLeases(flights []*flight[K, V]) {
	var leases []tier.Lease
	for _, f := range flights {
		if f.below != nil && f.below.lease != "" {
			leases, f.below.lease = append(leases, f.below.lease), ""
		}
	}
	if len(leases) > 0 {
		q.setup.remote.Release(context.WithoutCancel(q.ctx), leases)
	}
}

// peer is a Cache as the other instances see it.
type peer struct{ *Cache }

// Invalidate implements tier.Peer.
func (p peer) Invalidate(d tier.Drop) {
	r := Removal{Tags: d.Tags, Spaces: slices.Clip(d.Spaces), All: d.All}
	p.order.Lock()
	for _, t := range p.setup.Load().local {
		t.Drop(d)
	}
	// Keys are resolved only now, when a keyspace bound later can no longer
	// promote them.
	p.mu.Lock()
	for _, key := range d.Keys {
		for _, ks := range p.keyspaces {
			if ks.space != key.Space {
				continue
			}
			switch ref, owns := ks.typed.decode(key.ID); {
			case ref.node != nil:
				r.keys = append(r.keys, ref)
			case owns && !slices.Contains(r.Spaces, ks.space):
				r.Spaces = append(r.Spaces, ks.space)
			}
		}
	}
	p.dropFromHeap(&r)
	rest := p.release()
	p.order.Unlock()
	if rest != nil { // listeners must not hold up the subscription
		p.group.tasks.start(func() { p.follow(rest) })
	}
}

// Suspend implements tier.Peer.
func (p peer) Suspend(on bool) {
	if !on {
		p.Invalidate(tier.Drop{All: true}) // ends the claims made in the dark
	}
	p.order.Lock()
	p.mu.Lock()
	p.suspended = on
	p.mu.Unlock()
	p.order.Unlock()
	if on {
		p.Invalidate(tier.Drop{All: true})
	}
}
