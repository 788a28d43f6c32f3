package engine

import (
	"context"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/heap"
)

// Read describes one kind of read, such as one cacheable directive. Any read
// may have another's value, but errors are shared only under the same Read.
type Read struct {
	TTL      time.Duration // of what it loads; zero: the cache's
	NotFound []error       // cached like results
	NoSync   bool          // its loads are not shared
	Tagged   bool          // what it loads may bear tags
	Batch    bool          // its loader's error is about no key in particular
	NoError  bool          // its caller cannot be told of a cancelled wait
	Quiet    bool          // its misses are not counted: an earlier read did that
}

// Result is the answer for one key. With neither Found nor Err, the key is absent.
type Result[V any] struct {
	Value    V
	Err      error
	Found    bool
	NotFound bool // Err is of a kind that is cached
	Repeat   bool // an earlier key of the call is the same
}

// Settled reports whether there is a value or an error.
func (r *Result[V]) Settled() bool { return r.Found || r.Err != nil }

// Job is one key for a Loader to load.
type Job[V any] struct {
	Index int // of the key, in the call
	Entry[V]
	Loaded bool // Value is set; otherwise the key is absent
	Skip   bool // answer with Value, but do not store it
	// Void, if set, is asked by each waiter, who loads again if it reports true.
	Void func() bool
}

// Loader reads the source.
type Loader[V any] interface {
	// Load fills in jobs, which are in the order of their keys.
	Load(ctx context.Context, jobs []*Job[V]) error
	// Detach returns a Loader that can run after the call has returned, or nil.
	Detach() Loader[V]
}

// RefreshOnly returns a Loader with which Fetch refreshes hits, but loads no miss.
func RefreshOnly[V any](l Loader[V]) Loader[V] { return &refreshOnly[V]{l} }

type refreshOnly[V any] struct{ Loader[V] }

// request is one call of Fetch.
type request[K, V any] struct {
	ctx    context.Context
	view   *View[K, V]
	setup  *setup
	read   *Read
	out    []Result[V]
	loader Loader[V] // nil: look up only

	refresher  Loader[V]       // nil: hits are not refreshed
	due        []*flight[K, V] // hits that are old enough to refresh
	refreshing bool            // this request is such a refresh
	replaces   bool            // if it loads nothing to store, the old entry goes
}

// A want is a key of a request.
type want struct {
	index int
	hash  uint64
}

// Serving reports whether the cache is open and not disabled.
func (c *Cache) Serving() bool { return c.setup.Load().serving }

// Fetch answers each key whose result in out is not settled yet: from a tier,
// from a load that is under way, or from loader, if that is not nil.
func (v *View[K, V]) Fetch(ctx context.Context, read *Read, keys []K, out []Result[V], loader Loader[V]) {
	q := request[K, V]{ctx: ctx, view: v, setup: v.cache.setup.Load(), read: read, out: out, loader: loader, refresher: loader}
	if _, ok := loader.(*refreshOnly[V]); ok {
		q.loader = nil
	}
	var one [1]want
	wants, repeats, usable := q.plan(keys, one[:0])
	switch sc := scopeOf(ctx); {
	case !usable || !q.setup.serving || sc.bypass || (sc.reload && sc.tx != nil):
		q.direct(q.unqueued(keys, wants))
	case sc.tx != nil:
		q.fetchInTx(sc.tx, keys, wants)
	case sc.reload:
		q.reload(keys, wants)
	default:
		q.fetch(keys, wants)
	}
	for _, r := range repeats {
		if first := out[r.first]; first.Settled() || q.loader != nil {
			first.Repeat = true
			out[r.index] = first
		}
	}
}

type repeat struct{ index, first int }

// plan separates the keys that repeat from the rest, and reports whether all of
// them can be keys.
func (q *request[K, V]) plan(keys []K, wants []want) (_ []want, repeats []repeat, usable bool) {
	k := q.view.keys
	var seen map[uint64]int
	if len(keys) > 1 {
		seen = make(map[uint64]int, len(keys))
	}
	usable = true
	for i := range keys {
		if q.out[i].Settled() {
			continue
		}
		hash, ok := k.hash(&keys[i])
		usable = usable && ok
		if ok && seen != nil {
			if first, ok := seen[hash]; ok && k.plan.Equal(&keys[first], &keys[i]) {
				repeats = append(repeats, repeat{i, first})
				continue
			}
			seen[hash] = i
		}
		wants = append(wants, want{i, hash})
	}
	return wants, repeats, usable
}

func (q *request[K, V]) fetch(keys []K, wants []want) {
	v := q.view
	var one [1]*flight[K, V]
	pending := one[:0]
	for _, w := range wants {
		n := v.keys.table.Lookup(&keys[w.index], w.hash)
		switch {
		case n != nil && q.take(n, w):
		case q.loader == nil && !q.setup.layered:
			q.count(false)
		default:
			f := v.newFlight(q.read, v.keys.plan.Clone(keys[w.index]), w)
			f.node = n
			pending = append(pending, f)
		}
	}
	for rest := pending; len(rest) > 0; {
		rest = q.round(rest)
	}
	for _, f := range pending {
		v.recycle(f)
	}
	if len(q.due) > 0 {
		q.refresh()
	}
}

// take answers w from the heap, unless n is of no use to this read.
func (q *request[K, V]) take(n *entry.Node, w want) bool {
	v := q.view
	var r Result[V]
	if n.Flags&heap.NotFound != 0 {
		r.Err, r.NotFound = heap.RareOf(n).Err, true
		if q.read.match(r.Err) == nil {
			return false
		}
	}
	if !v.cache.use(&v.keys.keyspace, n) {
		return false
	}
	if !r.NotFound {
		r.Value, r.Found = v.valueOf(n), true
	}
	q.out[w.index] = r
	q.count(true)
	q.noteIfDue(n, w)
	return true
}

func (q *request[K, V]) count(hit bool) {
	if c := q.view.cache; hit {
		c.hits.Inc()
	} else if !q.read.Quiet {
		c.counts.misses.Inc()
	}
}
