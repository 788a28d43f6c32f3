// Package entry defines the part of a heap entry that does not depend on its
// key and value types, so that one policy and one timer wheel serve them all.
package entry

import "sync/atomic"

// Node heads every heap entry. It is 48 bytes, so that an int64 key and value
// complete one cache line. Hits touch the atomic fields and read Flags; the
// cache's lock guards the rest.
type Node struct {
	Deadline atomic.Int64 // on the cache's clock; the entry is dead from then on

	Mark  atomic.Uint32 // the policy's record of use
	Queue uint8         // the policy's list that holds it; 0 if none does
	Flags uint8         // the heap's; fixed before the node is published
	Table uint16        // the heap's table that holds it

	Prev, Next *Node // the policy's links

	TimerNext *Node
	TimerPrev **Node // nil if no timer is set
}

// List is a queue of nodes linked by Prev and Next. The zero List is empty.
type List struct {
	front, back *Node
	n           int
}

// Len returns the number of nodes.
func (l *List) Len() int { return l.n }

// Front returns the oldest node, or nil.
func (l *List) Front() *Node { return l.front }

// Back returns the newest node, or nil.
func (l *List) Back() *Node { return l.back }

// PushBack appends n, which must be in no list.
func (l *List) PushBack(n *Node) {
	n.Prev, n.Next = l.back, nil
	*l.after(l.back) = n
	l.back = n
	l.n++
}

// Remove unlinks n, which must be in l.
func (l *List) Remove(n *Node) {
	*l.after(n.Prev), *l.before(n.Next) = n.Next, n.Prev
	n.Prev, n.Next = nil, nil
	l.n--
}

// Replace puts n in the place of old, which must be in l.
func (l *List) Replace(old, n *Node) {
	n.Prev, n.Next = old.Prev, old.Next
	*l.after(n.Prev), *l.before(n.Next) = n, n
	old.Prev, old.Next = nil, nil
}

func (l *List) after(n *Node) **Node {
	if n == nil {
		return &l.front
	}
	return &n.Next
}

func (l *List) before(n *Node) **Node {
	if n == nil {
		return &l.back
	}
	return &n.Prev
}
