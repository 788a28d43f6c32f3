// Package flight lets callers that miss the same key wait for one of them to
// fill it.
//
// Nothing passes from the leader to its waiters but an Outcome. They read the
// cache again, and so apply every check that any other reader would: they cannot
// be handed a private page, another variant, or one evicted in the meantime.
//
// Waiters never form a queue. If the result cannot be shared they all run at
// once, and for a while later callers do not wait either. If the leader fails,
// one takes its place; if that one fails too, they all run.
package flight

import (
	"context"
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"
)

// Outcome tells waiters what to do.
type Outcome int

// The outcomes of a run.
const (
	Stored      Outcome = iota // read the cache again
	Failed                     // the leader came to grief: choose another
	Refused                    // the cache did not keep it: Failed, or Unshareable if that happens twice running
	Unshared                   // this result is of no use to others: run
	Unshareable                // as Unshared, and the next is likely to be the same
)

const (
	// remember is how long callers do not wait for a key found Unshareable.
	remember = time.Minute
	// maxRounds bounds how often one caller is sent back to the cache.
	maxRounds = 6
)

// Group holds the flights of one cache. It is safe for concurrent use.
type Group[K comparable] struct {
	maxWait time.Duration
	seed    maphash.Seed
	stores  atomic.Uint64 // counts runs that ended as Stored

	mu      sync.Mutex // guards the rest
	flights map[K]*flight
	notes   [512]note // by hash; a collision costs a look-up or a wait, no more
}

type flight struct {
	done    chan struct{}
	outcome Outcome // set before done is closed
}

type note struct {
	stored  uint64    // Group.stores when a key of this hash was last stored
	refused uint64    // hash of the key last Refused
	hash    uint64    // of the key that is unshareable
	until   time.Time // and until when
}

// NewGroup returns a Group in which no caller waits longer than maxWait in all.
func NewGroup[K comparable](maxWait time.Duration) *Group[K] {
	return &Group[K]{maxWait: maxWait, seed: maphash.MakeSeed(), flights: map[K]*flight{}}
}

func (g *Group[K]) noteOf(key K) (*note, uint64) {
	hash := maphash.Comparable(g.seed, key)
	return &g.notes[hash%uint64(len(g.notes))], hash
}

// Caller is one caller's way through the Group.
type Caller[K comparable] struct {
	g        *Group[K]
	seen     uint64 // Group.stores before its last look in the cache
	rounds   int
	failures int
	deadline time.Time
}

// Enter must be called before the first look in the cache.
func (g *Group[K]) Enter() Caller[K] { return Caller[K]{g: g, seen: g.stores.Load()} }

// Missed is called after each miss, and may wait. It returns a Run, which the
// caller must End; or nil, to have it look in the cache again; or ctx's error.
func (c *Caller[K]) Missed(ctx context.Context, key K) (*Run[K], error) {
	// A key that holds a NaN could never be deleted from the map.
	if c.rounds++; c.rounds > maxRounds || c.failures > 1 || key != key { //nolint:staticcheck,gocritic // see above
		return c.g.Alone(key), nil
	}
	run, f := c.join(key)
	if f != nil {
		outcome, err := c.wait(ctx, f)
		switch {
		case err != nil:
			return nil, err
		case outcome == Failed:
			c.failures++
		case outcome != Stored:
			return c.g.Alone(key), nil
		}
	}
	c.seen = c.g.stores.Load()
	return run, nil
}

// join returns a run, or a flight to wait for, or neither if the key may have
// been stored since the caller missed it.
func (c *Caller[K]) join(key K) (*Run[K], *flight) {
	g := c.g
	n, hash := g.noteOf(key)
	g.mu.Lock()
	defer g.mu.Unlock()
	if n.stored > c.seen {
		return nil, nil
	}
	if n.hash == hash && time.Now().Before(n.until) {
		return g.Alone(key), nil
	}
	if f := g.flights[key]; f != nil {
		return nil, f
	}
	f := &flight{done: make(chan struct{})}
	g.flights[key] = f
	return &Run[K]{g: g, key: key, led: f}, nil
}

func (c *Caller[K]) wait(ctx context.Context, f *flight) (Outcome, error) {
	if c.deadline.IsZero() {
		c.deadline = time.Now().Add(c.g.maxWait)
	}
	timer := time.NewTimer(time.Until(c.deadline))
	defer timer.Stop()
	select {
	case <-f.done:
		return f.outcome, nil
	case <-timer.C:
		return Unshared, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

// Run is one attempt to fill a key. It is safe for concurrent use.
type Run[K comparable] struct {
	g   *Group[K]
	key K
	led *flight // nil if nobody waits for this run
}

// Alone returns a Run for a caller that neither waits nor is waited for.
func (g *Group[K]) Alone(key K) *Run[K] { return &Run[K]{g: g, key: key} }

// Leads reports whether others could wait for this run.
func (r *Run[K]) Leads() bool { return r.led != nil }

// End releases the waiters. It may be called again: Failed, deferred, does
// nothing after another outcome, and Stored takes back an Unshareable.
func (r *Run[K]) End(o Outcome) {
	g := r.g
	n, hash := g.noteOf(r.key)
	g.mu.Lock()
	defer g.mu.Unlock()
	if o == Refused && r.led != nil { // runs that overlap refuse each other
		// Once is most likely an evict; twice, a cache that cannot hold the key.
		if o = Failed; n.refused == hash {
			o = Unshareable
		}
		n.refused = hash
	}
	switch o {
	case Stored:
		n.stored, n.refused = g.stores.Add(1), 0
		if n.hash == hash {
			n.until = time.Time{}
		}
	case Unshareable:
		n.hash, n.until = hash, time.Now().Add(remember)
	}
	// Any run that stores frees the waiters, so a stuck leader is overtaken.
	if f := g.flights[r.key]; f != nil && (f == r.led || o == Stored) {
		delete(g.flights, r.key)
		f.outcome = o
		close(f.done)
	}
}
