package engine

import (
	"cmp"
	"context"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/table"
)

const (
	defaultRefreshTimeout = 30 * time.Second
	defaultMaxRefreshes   = 16

	recheckAfter = 100 * time.Millisecond // when a refresh could not start
	firstBackOff = time.Second
	mostBackOff  = 5 * time.Minute
	mostSetbacks = 4096
)

// refreshes bounds a cache's background reloads. Cache.mu guards it.
type refreshes struct {
	running  int
	setbacks map[uint64]setback // by the hash of a key whose last refresh failed
}

type setback struct {
	until int64
	pause time.Duration
}

// noteIfDue adds n to the request's refreshes if it is old enough.
func (q *request[K, V]) noteIfDue(n *entry.Node, w want) {
	if q.refresher == nil || !q.view.cache.refreshDue(n) {
		return
	}
	// Whatever comes of it, the next hits need not ask again at once.
	at := &heap.ExtraOf(n).RefreshAt
	if due, now := at.Load(), q.view.clock.Now(); due <= now && at.CompareAndSwap(due, now+int64(recheckAfter)) {
		f := q.view.newFlight(q.read, *table.Key[K](n), w)
		f.node = n
		q.due = append(q.due, f)
	}
}

// refresh reloads the entries that were due, in one call on another goroutine.
// It is a load like any other, so any later write ends its claims.
func (q *request[K, V]) refresh() {
	c, s := q.view.cache, q.setup
	loader := q.refresher.Detach()
	if loader == nil {
		for _, f := range q.due {
			heap.ExtraOf(f.node).RefreshAt.Store(clock.Never)
		}
		c.log.Warn("cache entry not refreshed: the call's arguments cannot be copied", "type", q.view.valueType().String())
		return
	}
	flights := q.stakeRefreshes(inOrder(q.due))
	if len(flights) == 0 {
		return
	}
	c.counts.refreshes.Add(1)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(q.ctx), cmp.Or(s.RefreshTimeout, defaultRefreshTimeout))
	stop := context.AfterFunc(s.life, cancel)
	reload := &request[K, V]{ctx: ctx, view: q.view, setup: s, read: q.read, loader: loader, refreshing: true, replaces: true}
	c.group.tasks.start(func() {
		defer func() {
			if p := recover(); p != nil {
				c.log.Warn("cache refresh panicked; the old value stays", "panic", p)
			}
			stop()
			cancel()
			reload.endRefresh(flights)
		}()
		reload.lead(flights)
	})
}

// stakeRefreshes returns those of due that may be reloaded now, with claims.
func (q *request[K, V]) stakeRefreshes(due []*flight[K, V]) (staked []*flight[K, V]) {
	c := q.view.cache
	now := c.clock.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.refresh.running >= cmp.Or(q.setup.MaxRefreshes, defaultMaxRefreshes) {
		return nil
	}
	c.mark++
	for _, f := range due {
		if until := c.refresh.setbacks[f.hash].until; until > now {
			heap.ExtraOf(f.node).RefreshAt.Store(until)
			continue
		}
		n := q.view.keys.table.Lookup(&f.key, f.hash)
		if replaced := n != nil && n != f.node; !replaced && !c.claims.has(f.hash, func(cl *claim) bool { return cl.kind == background }) {
			c.stake(&f.claim, background)
			staked = append(staked, f)
		}
	}
	if len(staked) > 0 {
		c.refresh.running++
	}
	return staked
}

// endRefresh makes the keys that got no answer wait before the next try,
// twice as long each time.
func (q *request[K, V]) endRefresh(flights []*flight[K, V]) {
	c := q.view.cache
	now, r := c.clock.Now(), &c.refresh
	c.mu.Lock()
	defer c.mu.Unlock()
	r.running--
	for _, f := range flights {
		if f.answered && (f.result.Err == nil || f.result.NotFound) {
			delete(r.setbacks, f.hash)
			continue
		}
		if r.setbacks == nil || len(r.setbacks) >= mostSetbacks {
			r.setbacks = map[uint64]setback{}
		}
		pause := min(max(2*r.setbacks[f.hash].pause, firstBackOff), mostBackOff)
		r.setbacks[f.hash] = setback{now + int64(pause), pause}
		heap.ExtraOf(f.node).RefreshAt.Store(now + int64(pause))
	}
}
