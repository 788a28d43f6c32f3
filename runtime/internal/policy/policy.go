// Package policy chooses which entry a full cache gives up.
//
// Hits and evictions meet in one word, the node's Mark. A hit only notes itself
// there, through the Recorder, and moves nothing; the policy reads the note when
// the node comes up for eviction, and files the node again if it has earned a
// stay. So hits need neither a lock nor a buffer. A hit may race with anything,
// even a change of policy, so a Mark is only ever advice: no value of it breaks
// an invariant, and no stream of hits keeps Evict from returning.
//
// No policy knows a capacity, for a cache may be limited in bytes or lose
// entries to its pool. Sizes are shares of Len.
package policy

import (
	"fmt"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

// Policy orders a cache's entries for eviction. It is not safe for concurrent
// use: the cache calls it under its write lock.
type Policy interface {
	// Add takes in a node that no policy holds. hash is that of its key.
	Add(n *entry.Node, hash uint64)
	// Replace gives n the standing of old, and counts as a use of the key.
	Replace(old, n *entry.Node)
	// Remove unlinks a node that the policy holds.
	Remove(n *entry.Node)
	// Evict unlinks and returns the victim, or nil if there are no nodes.
	Evict() *entry.Node
	// Len returns the number of nodes.
	Len() int
	// Check reports a broken invariant. It visits every node.
	Check() error
}

// New returns an empty policy and makes r record hits for it; r's previous
// policy must not be used again. name is lru, lfu, fifo, clock, or adaptive,
// which "" also means. The configuration has refused any other, so New panics
// on one. hash returns the well-mixed hash of a resident node's key.
func New(name string, r *Recorder, hash func(*entry.Node) uint64) Policy {
	switch name {
	case "", "adaptive":
		return newAdaptive(r, hash)
	case "lru":
		return newLRU(r)
	case "lfu":
		return newLFU(r)
	case "fifo":
		return newFIFO(r)
	case "clock":
		return newClock(r)
	}
	panic(fmt.Sprintf("policy: unknown policy %q", name))
}

// push appends n to l, whose number is id.
func push(l *entry.List, id uint8, n *entry.Node) {
	n.Queue = id
	l.PushBack(n)
}

// unlink takes n out of l.
func unlink(l *entry.List, n *entry.Node) {
	l.Remove(n)
	n.Queue = 0
}

// succeed gives n the place that old has in l, and its Mark.
func succeed(l *entry.List, old, n *entry.Node) {
	l.Replace(old, n)
	n.Queue, old.Queue = old.Queue, 0
	n.Mark.Store(old.Mark.Load())
}

// checkList verifies the links and length of l, whose number is id.
func checkList(l *entry.List, id uint8) error {
	var prev *entry.Node
	count := 0
	for n := l.Front(); n != nil && count <= l.Len(); prev, n = n, n.Next {
		if n.Queue != id || n.Prev != prev {
			return fmt.Errorf("queue %d: node %d is mislinked, or claims queue %d", id, count, n.Queue)
		}
		count++
	}
	if count != l.Len() || prev != l.Back() {
		return fmt.Errorf("queue %d: links do not add up to its length of %d", id, l.Len())
	}
	return nil
}
