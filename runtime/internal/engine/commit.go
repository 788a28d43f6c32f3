package engine

import (
	"github.com/cachegen/cachegen/runtime/internal/heap"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// A write is an entry that is ready to be stored: copied, sized and encoded, so
// that no user code is left to run.
type write struct {
	keyRef
	setup    *setup
	now      int64
	record   *tier.Record // nil if no tier needs one, or if the value cannot be encoded
	depth    int          // how many local tiers it goes to
	keep     bool         // false: a put removes its key, and a load stores nothing
	promoted bool         // it comes from a lower tier, so it is no news
}

// strictAttempts bounds how often a write makes room that others then take.
const strictAttempts = 16

// commit stores w on this instance if its authority still holds, and reports
// whether it did. The authority is a claim, which commit finishes; or a ticket,
// whose key is removed if it does not hold; or neither, for a put that simply
// comes last.
func (c *Cache) commit(w *write, cl *claim, t *Ticket) bool {
	s := w.setup
	lower := s.local[:w.depth]
	for attempt := 1; ; attempt++ {
		room := w.keep && (s.account == nil || c.makeRoom(w))
		if len(lower) > 0 {
			c.order.Lock()
		}
		c.mu.Lock()
		valid := w.keep && c.authorised(w, cl, t)
		if len(lower) > 0 && (valid || cl == nil) {
			c.mu.Unlock() // whatever could end the authority waits for order
			w.writeTo(lower, valid)
			c.mu.Lock()
		}

		var stored, over, again bool
		if valid && !s.NoHeap {
			stored, over = c.heap.Set(w.node, w.hash, w.now, room && !s.Strict)
			again = !stored && room && s.Strict && s.account != nil && attempt < strictAttempts
			if !stored && !again {
				c.heap.Reject(w.node, w.hash)
			}
		}
		if !again {
			c.conclude(w, cl, t, valid)
		}
		rest := c.release()
		if len(lower) > 0 {
			c.order.Unlock()
		}
		c.follow(rest)
		if again {
			continue
		}
		if over && !s.account.MakeRoom(0) {
			c.takeBack(w)
		}
		return valid
	}
}

// makeRoom evicts ahead of w, so that w is never its own victim.
func (c *Cache) makeRoom(w *write) bool {
	size := heap.SizeOf(w.node)
	need := size - heap.SizeOf(w.keys.typed.find(w.node, w.hash))
	if need <= 0 {
		return true
	}
	a := w.setup.account
	if size > a.Capacity() {
		need = size // for what can never fit, a pool drops only what has expired
	}
	return a.MakeRoom(need)
}

// authorised needs mu.
func (c *Cache) authorised(w *write, cl *claim, t *Ticket) bool {
	if now := c.setup.Load(); now.epoch != w.setup.epoch || !now.serving || c.suspended {
		return false
	}
	tags := heap.TagsOf(w.node)
	switch {
	case cl != nil:
		return c.holds(cl, w.keys, tags)
	case t != nil:
		return !c.history.keys.written(w.hash, t.seq, t.owner) && !c.swept(w.keys, tags, t.seq, t.owner)
	}
	return true
}

// conclude settles w's effect on others. It needs mu.
func (c *Cache) conclude(w *write, cl *claim, t *Ticket, valid bool) {
	switch {
	case cl != nil:
		if valid && !w.promoted {
			c.claims.kill(w.hash) // a slower load has nothing newer to offer
		}
		c.claims.finish(cl)
	case t != nil:
		c.noteKey(w.hash, t.owner, 1)
	default:
		c.noteKey(w.hash, 0, 0)
	}
	if !valid && cl == nil {
		c.heap.RemoveKey(w.node, w.hash, heap.Removed)
	}
	c.tidyHistory()
}

func (w *write) writeTo(tiers []tier.Local, valid bool) {
	for _, t := range tiers {
		if valid && w.record != nil {
			t.Put(w.record)
		} else {
			t.Drop(tier.Drop{Keys: []tier.Key{w.keys.typed.tierKey(w.node)}})
		}
	}
}

// takeBack removes w after all: it overdrew a pool that has nothing to evict.
func (c *Cache) takeBack(w *write) {
	c.mu.Lock()
	defer c.unlock()
	if w.keys.typed.find(w.node, w.hash) == w.node {
		c.heap.Reject(w.node, w.hash)
	}
}
