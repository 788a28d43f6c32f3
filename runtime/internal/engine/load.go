package engine

import (
	"context"
	"errors"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/reentry"
)

var errUnwound = errors.New("the load panicked or ended its goroutine")

// lead answers flights whose claims are staked, and finishes every claim
// however it ends.
func (q *request[K, V]) lead(flights []*flight[K, V]) {
	defer q.abandon(flights)
	// Listeners run under the mark too, as they may ask for these keys.
	reentry.Run(flights[0].mark, func() {
		rest := flights
		if q.setup.layered {
			rest = q.fromLocalTiers(flights)
		}
		if q.setup.shared {
			q.viaRemote(rest)
		} else {
			q.load(rest)
		}
	})
}

// abandon finishes the flights that are left, so that their waiters try again.
func (q *request[K, V]) abandon(flights []*flight[K, V]) {
	if q.setup.shared {
		q.releaseLeases(flights)
	}
	for _, f := range flights {
		if !f.finished {
			f.answered = false
			f.finish()
		}
	}
}

// load calls the loader once for flights, and settles them.
func (q *request[K, V]) load(flights []*flight[K, V]) {
	if q.loader == nil || len(flights) == 0 {
		return
	}
	c, first := q.view.cache, flights[0]
	jobs := first.jobs[:0]
	for _, f := range flights {
		jobs = append(jobs, &f.Job)
	}
	now, err := q.call(&reentry.Context{Context: q.ctx, Mark: first.mark}, jobs)
	q.settle(flights, err, now)
	if err != nil && q.refreshing {
		c.log.Warn("cache refresh failed; the old value stays", "error", err)
	}
}

// call runs the loader, timed, counted and traced.
func (q *request[K, V]) call(ctx context.Context, jobs []*Job[V]) (end int64, err error) {
	c := q.view.cache
	var endSpan func(error)
	if trace := c.group.trace; trace != nil {
		ctx, endSpan = trace(ctx, c.name)
	}
	start := c.clock.Now()
	err = errUnwound
	defer func() {
		end = c.clock.Now()
		c.counts.loads.Inc()
		c.counts.loadTime.Add(uint64(end - start))
		failure := err
		if err != nil && !q.read.Batch && q.read.match(err) != nil {
			failure = nil
		}
		if failure != nil {
			c.counts.loadFailures.Add(1)
		}
		if endSpan != nil {
			endSpan(failure)
		}
	}()
	return 0, q.loader.Load(ctx, jobs)
}

// settle turns the outcome of a load into results, stores what may be stored
// and finishes the claims.
func (q *request[K, V]) settle(flights []*flight[K, V], err error, now int64) {
	v, s := q.view, q.view.cache.setup.Load()
	abandoned := q.abandoned(err)
	var miss *notFound
	if err != nil && !q.read.Batch {
		miss = q.read.match(err)
	}
	var gone []keyRef // what the source no longer has, or no longer wants cached
	var one [1]write
	writes := one[:]
	if len(flights) > 1 {
		writes = make([]write, len(flights))
	}
	for i, f := range flights {
		w := &writes[i]
		w.setup, w.now = s, now
		f.result, f.answered = Result[V]{Value: f.Value, Err: err, NotFound: miss != nil}, !abandoned
		switch {
		case abandoned:
			f.result.Found = err == nil && f.Loaded // for its own caller only
		case miss != nil:
			v.prepare(w, f.key, f.hash, &f.Entry, miss)
		case err != nil:
			q.fallBack(f, now)
		case f.Loaded && !f.Skip:
			v.prepare(w, f.key, f.hash, &f.Entry, nil)
			f.result.Value, f.result.Found = *heap.Value[K, V](w.node), true
		case f.Loaded:
			f.result.Found = true
		case len(q.read.NotFound) > 0:
			absent := &notFound{q.read.NotFound[0], q.read.NotFound[0]}
			f.result.Err, f.result.NotFound = absent.err, true
			v.prepare(w, f.key, f.hash, &f.Entry, absent)
		}
		if q.replaces && err == nil && !abandoned && !w.keep {
			gone = append(gone, v.keys.ref(f.key, f.hash))
		}
		if s.Copy && !f.stale && (w.node == nil || err != nil) {
			f.result.Value = v.copier.Copy(f.Value) // waiters copy it while the caller has the original
		}
	}
	if q.setup.shared {
		q.fill(flights, writes)
	}
	for i, f := range flights {
		if writes[i].keep {
			f.commit(&writes[i])
		} else {
			f.finish()
		}
	}
	if gone != nil {
		v.cache.drop(q.ctx, &Removal{keys: gone})
	}
}

// abandoned reports whether a load may have been cut short by its caller's
// context. One that cannot return an error has no way to say that it was not.
func (q *request[K, V]) abandoned(err error) bool {
	if err == nil && !q.read.NoError {
		return false
	}
	// A network call can notice the deadline before the context does.
	deadline, ok := q.ctx.Deadline()
	return q.ctx.Err() != nil || (ok && !time.Now().Before(deadline))
}

// fallBack replaces f's error with an expired value, if staleIfError allows.
// Whatever the heap holds now has survived every evict. What was read from a
// lower tier has only if the claim still holds.
func (q *request[K, V]) fallBack(f *flight[K, V], now int64) {
	v, c, grace := q.view, q.view.cache, q.setup.StaleIfError
	if grace == 0 || q.refreshing {
		return
	}
	var old *content[V]
	c.mu.Lock()
	if n := v.keys.table.Lookup(&f.key, f.hash); n != nil {
		if n.Flags&heap.NotFound == 0 {
			old = &content[V]{value: *heap.Value[K, V](n), deadline: n.Deadline.Load()}
		}
	} else if b := f.below; b != nil && b.expired != nil && c.holds(&f.claim, &v.keys.keyspace, b.expired.tags) {
		old = b.expired
	}
	c.mu.Unlock()
	if old != nil && now < clock.Add(old.deadline, grace) {
		f.result, f.stale = Result[V]{Value: old.value, Found: true}, true
	}
}
