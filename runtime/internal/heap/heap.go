// Package heap is the heap tier of one named cache: a table for each space and
// key type, under one policy, one timer wheel, one tag index and one set of
// limits.
//
// Invariant: a node is in its table exactly when it is in the policy or the
// spared list, in the wheel (unless it never expires), in the index of each of
// its tags, and counted in the entries and bytes. Check verifies it.
package heap

import (
	"iter"
	"slices"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/entry"
	"github.com/cachegen/cachegen/runtime/internal/policy"
	"github.com/cachegen/cachegen/runtime/internal/pool"
	"github.com/cachegen/cachegen/runtime/internal/wheel"
)

// Table is a table.Table of any key type.
type Table interface {
	Find(like *entry.Node, hash uint64) *entry.Node
	HashOf(n *entry.Node) uint64
	Insert(n *entry.Node, hash uint64)
	Replace(old, n *entry.Node, hash uint64)
	Delete(n *entry.Node, hash uint64)
	Len() int
	All() iter.Seq[*entry.Node]
	Reset()
}

// Change is what happened to an entry.
type Change uint8

// The changes.
const (
	Created Change = iota
	Updated
	Removed
	Expired
	Evicted
	changes
)

// Limits bound a Heap.
type Limits struct {
	Policy     string
	MaxEntries int           // 0: no limit
	Account    *pool.Account // nil: no byte limit
	Pinned     bool
	Grace      time.Duration // entries are kept this long past their deadline
}

// Heap holds entries. Recorder is for hits, which take no lock; everything else
// needs the cache's lock. Call Configure first.
type Heap struct {
	Recorder policy.Recorder
	_        [64]byte

	// OnChange, if set, is told of each change but those of Clear and Swap.
	OnChange func(n *entry.Node, hash uint64, c Change)

	limits  Limits
	tables  []Table
	policy  policy.Policy
	spared  entry.List
	wheel   wheel.Wheel
	tags    tagIndex
	entries int
	bytes   int64
	sparing bool // as last told to the account

	counts     [changes]uint64
	rejections uint64
}

const sparedQueue = 255

// AddTable returns the value of Node.Table for the nodes of t.
func (h *Heap) AddTable(t Table) uint16 {
	h.tables = append(h.tables, t)
	return uint16(len(h.tables) - 1)
}

func (h *Heap) hashOf(n *entry.Node) uint64 { return h.tables[n.Table].HashOf(n) }

// Set stores n, in the place of any node with its key. If it does not fit, Set
// changes nothing that is live and reports false. With overdraw it may pass the
// byte limit; then over says that the caller has to make room.
func (h *Heap) Set(n *entry.Node, hash uint64, now int64, overdraw bool) (stored, over bool) {
	t := h.tables[n.Table]
	old := t.Find(n, hash)
	if old != nil && old.Deadline.Load() <= now {
		h.Remove(old, hash, Expired)
		old = nil
	}
	full := old == nil && h.limits.MaxEntries > 0 && h.entries >= h.limits.MaxEntries
	if full && !h.freeOne(now) {
		return false, false
	}
	if stored, over = h.charge(SizeOf(n)-SizeOf(old), overdraw); !stored {
		return false, false
	}
	if old != nil {
		h.replace(old, n, hash)
		h.changed(n, hash, Updated)
		return true, over
	}
	h.enlist(n, hash)
	h.index(n)
	t.Insert(n, hash)
	h.entries++
	if a := h.limits.Account; a != nil {
		a.Inserted(hash, SizeOf(n))
	}
	h.changed(n, hash, Created)
	return true, over
}

// Swap puts n in the place of old, if that is still there, as the same entry
// in another form. The caller makes room afterwards.
func (h *Heap) Swap(old, n *entry.Node, hash uint64) {
	if h.tables[n.Table].Find(n, hash) == old {
		h.charge(SizeOf(n)-SizeOf(old), true)
		h.replace(old, n, hash)
	}
}

func (h *Heap) replace(old, n *entry.Node, hash uint64) {
	if (old.Flags|n.Flags)&Spared == 0 {
		h.policy.Replace(old, n)
	} else {
		h.delist(old)
		h.enlist(n, hash)
	}
	h.unindex(old)
	h.index(n)
	h.tables[n.Table].Replace(old, n, hash)
}

// Remove takes out n, which must be present.
func (h *Heap) Remove(n *entry.Node, hash uint64, why Change) {
	h.delist(n)
	h.discard(n, hash, why)
}

// discard removes a node that has left the policy.
func (h *Heap) discard(n *entry.Node, hash uint64, why Change) {
	h.tables[n.Table].Delete(n, hash)
	h.unindex(n)
	h.entries--
	h.charge(-SizeOf(n), true)
	h.changed(n, hash, why)
}

// RemoveKey removes the node that has the same key as like, if there is one.
func (h *Heap) RemoveKey(like *entry.Node, hash uint64, why Change) {
	if n := h.tables[like.Table].Find(like, hash); n != nil {
		h.Remove(n, hash, why)
	}
}

// RemoveTag removes the nodes that bear tag.
func (h *Heap) RemoveTag(tag string) {
	for l := h.tags.first[tag]; l != nil; l = h.tags.first[tag] {
		h.Remove(l.node, h.hashOf(l.node), Removed)
	}
}

// ClearTable removes the nodes of one table. That takes constant time if the
// other tables are empty, and otherwise time for each node.
func (h *Heap) ClearTable(id uint16) {
	t := h.tables[id]
	if t.Len() == 0 {
		return
	}
	if t.Len() == h.entries {
		h.Clear()
		return
	}
	for n := range t.All() {
		h.delist(n)
		h.unindex(n)
		h.charge(-SizeOf(n), true)
	}
	h.entries -= t.Len()
	h.counts[Removed] += uint64(t.Len())
	t.Reset()
	h.tellSparing()
}

// Clear removes everything, in constant time: the collector does the rest.
func (h *Heap) Clear() {
	for _, t := range h.tables {
		t.Reset()
	}
	h.counts[Removed] += uint64(h.entries)
	h.charge(-h.bytes, true)
	h.policy = policy.New(h.limits.Policy, &h.Recorder, h.hashOf)
	h.spared, h.wheel, h.tags, h.entries = entry.List{}, wheel.Wheel{}, tagIndex{}, 0
	h.tellSparing()
}

// Nodes returns the nodes of one table.
func (h *Heap) Nodes(id uint16) []*entry.Node {
	t := h.tables[id]
	return slices.AppendSeq(make([]*entry.Node, 0, t.Len()), t.All())
}

// NextExpiry returns a time before which Expire finds nothing.
func (h *Heap) NextExpiry() int64 { return clock.Add(h.wheel.Next(), h.limits.Grace) }

// Expire removes up to most expired nodes, looking at no more than budget, and
// returns how many it removed.
func (h *Heap) Expire(now int64, most, budget int) int {
	for i := range most {
		n := h.wheel.Pop(now-int64(h.limits.Grace), &budget)
		if n == nil {
			return i
		}
		h.Remove(n, h.hashOf(n), Expired)
	}
	return most
}

func (h *Heap) enlist(n *entry.Node, hash uint64) {
	if n.Flags&Spared != 0 {
		n.Queue = sparedQueue
		h.spared.PushBack(n)
	} else {
		h.policy.Add(n, hash)
	}
}

func (h *Heap) delist(n *entry.Node) {
	if n.Flags&Spared != 0 {
		h.spared.Remove(n)
	} else {
		h.policy.Remove(n)
	}
}

func (h *Heap) index(n *entry.Node) {
	h.wheel.Add(n)
	h.tags.add(n)
}

func (h *Heap) unindex(n *entry.Node) {
	wheel.Remove(n)
	h.tags.remove(n)
}

func (h *Heap) changed(n *entry.Node, hash uint64, c Change) {
	h.counts[c]++
	h.tellSparing()
	if h.OnChange != nil {
		h.OnChange(n, hash, c)
	}
}

// Stats are a Heap's size and counts.
type Stats struct {
	Entries                                      int
	Bytes                                        int64
	Evictions, Expirations, Removals, Rejections uint64
}

// Stats returns the size and counts.
func (h *Heap) Stats() Stats {
	return Stats{h.entries, h.bytes, h.counts[Evicted], h.counts[Expired], h.counts[Removed], h.rejections}
}
