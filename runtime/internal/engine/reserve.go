package engine

import (
	"context"
	"math"
)

// Claims are the right to store what the caller is about to load by itself.
// They never wait and take no waiters. The caller must Release them, whether or
// not it has settled them.
type Claims[V any] interface {
	// Jobs returns a job for each key that has a claim, in order.
	Jobs() []*Job[V]
	// Settle stores the jobs as a Loader's would be, and reports whether all were.
	Settle(err error) bool
	Release()
	// Overtaken reports whether a write came before they were settled. It may be
	// called at any time, on any goroutine.
	Overtaken() bool
}

type reservation[K, V any] struct {
	request[K, V]
	flights []*flight[K, V]

	judged, overtaken bool // guarded by Cache.mu
}

// ClaimAll claims the keys at the given indexes. In a transaction, or a context
// that bypasses the cache, it claims none.
func (v *View[K, V]) ClaimAll(ctx context.Context, read *Read, keys []K, indexes []int) Claims[V] {
	c := v.cache
	r := &reservation[K, V]{request: request[K, V]{ctx: ctx, view: v, setup: c.setup.Load(), read: read}}
	sc := scopeOf(ctx)
	if !r.setup.serving || sc.bypass || sc.tx != nil {
		return r
	}
	r.replaces = sc.reload
	for _, i := range indexes {
		if hash, ok := v.keys.hash(&keys[i]); ok {
			r.flights = append(r.flights, v.newFlight(read, v.keys.plan.Clone(keys[i]), want{i, hash}))
		}
	}
	c.mu.Lock()
	for _, f := range r.flights {
		c.stake(&f.claim, private)
	}
	c.mu.Unlock()
	if r.setup.shared && len(r.flights) > 0 {
		for _, f := range r.flights {
			f.below = &below[V]{key: v.keys.encode(&f.key)}
		}
		for i, a := range r.setup.remote.Acquire(ctx, tierKeys(r.flights), v.encoding.Load().shape, math.MaxInt64) {
			r.flights[i].below.lease = a.Lease
		}
	}
	return r
}

func (r *reservation[K, V]) Jobs() []*Job[V] {
	jobs := make([]*Job[V], len(r.flights))
	for i, f := range r.flights {
		jobs[i] = &f.Job
	}
	return jobs
}

func (r *reservation[K, V]) Overtaken() bool { return r.judge(false) }

func (r *reservation[K, V]) judge(final bool) bool {
	c := r.view.cache
	c.mu.Lock()
	defer c.mu.Unlock()
	if !r.judged {
		r.judged = final
		for _, f := range r.flights {
			r.overtaken = r.overtaken || !c.holds(&f.claim, &r.view.keys.keyspace, f.Tags)
		}
	}
	return r.overtaken
}

func (r *reservation[K, V]) Settle(err error) bool {
	r.judge(true)
	r.settle(r.flights, err, r.view.clock.Now())
	for _, f := range r.flights {
		if !f.stored {
			return false
		}
	}
	return len(r.flights) > 0
}

func (r *reservation[K, V]) Release() { r.abandon(r.flights) }

// Claim is Claims for one key. Exactly one of its methods must be called.
type Claim[V any] struct{ claims Claims[V] }

// Claim claims key.
func (v *View[K, V]) Claim(ctx context.Context, key K) *Claim[V] {
	return &Claim[V]{v.ClaimAll(ctx, &v.keys.single, []K{key}, []int{0})}
}

// Store stores e, unless a write has overtaken the claim.
func (c *Claim[V]) Store(_ context.Context, e Entry[V]) bool {
	defer c.claims.Release()
	for _, j := range c.claims.Jobs() {
		j.Entry, j.Loaded = e, true
	}
	return c.claims.Settle(nil)
}

// Release gives the claim up.
func (c *Claim[V]) Release(context.Context) { c.claims.Release() }
