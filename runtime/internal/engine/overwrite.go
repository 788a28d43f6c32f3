package engine

import (
	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/heap"
)

// overwrite is the short way for the commonest put: a pointer or a number, over
// a live entry that has nothing but a TTL. It changes the node in place, so it
// allocates nothing and leaves the table, the policy and the wheel alone. It
// reports false, having done nothing, if the put needs more than that.
func (v *View[K, V]) overwrite(s *setup, t *Ticket, key *K, e *Entry[V], now int64) bool {
	if h := v.hooks.Load(); v.word == heap.NoWord || s.flags != 0 || s.layered || s.Jitter > 0 ||
		e.TTL > 0 || len(e.Tags) > 0 || h.Expiry != nil || h.Spare != nil {
		return false
	}
	hash, ok := v.keys.table.Hash(key)
	if !ok {
		return false
	}
	n := v.keys.table.Lookup(key, hash)
	if n == nil {
		return false
	}
	n.Deadline.Add(0) // takes its cache line from the other cores now, and not under the lock
	c, deadline := v.cache, after(now, s.TTL)
	c.mu.Lock()
	defer c.mu.Unlock()
	n = v.keys.table.Lookup(key, hash)
	if n == nil || n.Flags != 0 || c.listeners > 0 || c.reforming > 0 {
		return false
	}
	// The wheel follows a deadline that moves later, but not one that goes away.
	if old := n.Deadline.Load(); old <= now || deadline < old || (deadline == clock.Never) != (old == clock.Never) {
		return false
	}
	w := write{keyRef: keyRef{&v.keys.keyspace, n, hash}, setup: s}
	if !c.authorised(&w, nil, t) {
		return false
	}
	heap.Overwrite[K](n, v.word, e.Value, deadline)
	c.heap.Recorder.Hit(n)
	c.conclude(&w, nil, t, true)
	return true
}
