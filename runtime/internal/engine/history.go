package engine

import (
	"hash/maphash"
	"math/rand/v2"
	"sync/atomic"

	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// history remembers recent writes for those who cannot be found by key when a
// write happens: a put method, whose key is known only when it returns, and a
// load, whose tags are. It remembers hashes, since a collision costs only a
// miss, and nothing while no put or load is under way.
type history struct {
	puts    atomic.Int64  // open Tickets
	seq     atomic.Uint64 // of the latest write; advanced under Cache.mu
	quiet   atomic.Uint64 // no open Ticket began before this seq
	keys    journal       // by the hash of a key
	groups  journal       // by the mark of a tag, a space or everything
	lastTag uint64        // seq of the latest tag evict
}

const everything = 0 // the mark of a clear

func (c *Cache) tagMark(tag string) uint64     { return maphash.String(c.seed, tag) }
func (c *Cache) spaceMark(space string) uint64 { return ^maphash.String(c.seed, space) }

// noteKey records a write of a key, and ends the claims on it. It needs mu.
// own is the number of open Tickets that are the writer's.
func (c *Cache) noteKey(hash, owner uint64, own int64) {
	c.claims.kill(hash)
	if h := &c.history; h.puts.Load() > own {
		c.tidyHistory()
		h.keys.record(hash, h.seq.Add(1), owner)
	}
}

// noteGroup records a write of a tag, a space or everything. It needs mu.
func (c *Cache) noteGroup(mark, owner uint64) {
	if h := &c.history; h.puts.Load() > 0 || c.claims.n > 0 {
		h.groups.record(mark, h.seq.Add(1), owner)
	}
}

// swept reports whether an entry of ks that bears tags has been dropped, other
// than by its key, after since. It needs mu.
func (c *Cache) swept(ks *keyspace, tags []string, since, owner uint64) bool {
	j := &c.history.groups
	if j.latest.seq <= since {
		return false
	}
	for _, tag := range tags {
		if j.written(c.tagMark(tag), since, owner) {
			return true
		}
	}
	return j.written(everything, since, owner) || j.written(ks.mark, since, owner)
}

// tidyHistory forgets what nobody can ask about. It needs mu.
func (c *Cache) tidyHistory() {
	h := &c.history
	unasked := func(j *journal) bool {
		return j.latest.seq != 0 && (h.puts.Load() == 0 || j.latest.seq <= h.quiet.Load())
	}
	if unasked(&h.keys) {
		h.keys.forget()
	}
	if unasked(&h.groups) && c.claims.n == 0 {
		h.groups.forget()
	}
}

// Ticket marks the start of a write to the source of truth. A put that shows
// it is stored only if no other write has touched its key since.
type Ticket struct {
	cache  *Cache // nil once ended
	seq    uint64
	owner  uint64 // writes with one owner are in a known order, and do not conflict
	remote tier.Mark
}

func newOwner() uint64 { return rand.Uint64() | 1 }

// End releases the ticket. Later calls do nothing.
func (t *Ticket) End() {
	if t.cache != nil {
		h := &t.cache.history
		if seq := h.seq.Load(); h.puts.Add(-1) == 0 && seq != h.quiet.Load() {
			h.quiet.Store(seq)
		}
		t.cache = nil
	}
}

// extend returns a ticket for the same start, with an End of its own.
func (t *Ticket) extend() Ticket {
	t.cache.history.puts.Add(1)
	return *t
}
