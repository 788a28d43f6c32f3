package engine

import (
	"github.com/cachegen/cachegen/runtime/internal/table"
)

// direct answers wants from the loader alone, sharing and storing nothing.
func (q *request[K, V]) direct(wants []want) []*Job[V] {
	if q.loader == nil || len(wants) == 0 {
		return nil
	}
	jobs := make([]*Job[V], len(wants))
	for i, w := range wants {
		jobs[i] = &Job[V]{Index: w.index, Entry: Entry[V]{TTL: q.read.TTL}}
	}
	var err error
	if q.setup.serving && !scopeOf(q.ctx).bypass {
		_, err = q.call(q.ctx, jobs)
	} else {
		err = q.loader.Load(q.ctx, jobs)
	}
	for _, j := range jobs {
		q.out[j.Index] = Result[V]{Value: j.Value, Err: err, Found: err == nil && j.Loaded}
	}
	return jobs
}

// fetchInTx answers from the transaction's own writes, then from what is
// cached and untouched. What it loads may be uncommitted, or from an old
// snapshot, so it is neither stored nor shared.
func (q *request[K, V]) fetchInTx(tx *Tx, keys []K, wants []want) {
	v := q.view
	var untouched, rest []want
	for _, w := range wants {
		switch own, touched := tx.sees(&v.keys.keyspace, w.hash); {
		case own != nil && v.keys.plan.Equal(table.Key[K](own.node), &keys[w.index]):
			q.out[w.index] = Result[V]{Value: v.valueOf(own.node), Found: true}
			q.count(true)
		case touched:
			q.count(false)
		default:
			untouched = append(untouched, w)
		}
	}
	lookup := *q
	lookup.loader, lookup.refresher = nil, nil
	lookup.fetch(keys, untouched)
	for _, w := range wants {
		if !q.out[w.index].Settled() {
			rest = append(rest, w)
		}
	}
	q.direct(q.unqueued(keys, rest))
}

// reload loads wants and stores them as a put would, so that the result also
// replaces what other loads and other instances hold.
func (q *request[K, V]) reload(keys []K, wants []want) {
	if q.loader == nil {
		return
	}
	v, c := q.view, q.view.cache
	t := c.Begin(q.ctx)
	defer t.End()
	wants = q.unqueued(keys, wants)
	fixed := make([]K, len(wants))
	for i, w := range wants {
		fixed[i] = v.keys.plan.Clone(keys[w.index])
	}
	var writes []write
	for i, j := range q.direct(wants) {
		err := q.out[j.Index].Err
		if q.abandoned(err) || (err != nil && (q.read.Batch || q.read.match(err) == nil)) {
			return // a failure leaves the old value
		}
		w := write{setup: c.setup.Load(), now: c.clock.Now()}
		v.preparePut(&w, fixed[i], &j.Entry, err == nil && j.Loaded && !j.Skip)
		writes = append(writes, w)
	}
	c.put(q.ctx, &t, writes)
}
