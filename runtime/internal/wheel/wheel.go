// Package wheel is a hierarchical timing wheel (Varghese and Lauck): setting
// and cancelling a timer take constant time, and finding what is due takes time
// in proportion to what is due.
//
// A time is read as digits in base 64. A node waits at the level of the highest
// digit in which its time differs from the wheel's position, in the slot of
// that digit. When the position reaches a slot, its nodes are due or move to a
// lower level. The unit is one nanosecond, so nothing is found late.
package wheel

import (
	"fmt"
	"math/bits"

	"github.com/cachegen/cachegen/runtime/internal/clock"
	"github.com/cachegen/cachegen/runtime/internal/entry"
)

const (
	digitBits = 6
	levels    = 11 // cover an int64
)

// Wheel orders nodes by Deadline. A deadline may move later without the wheel
// being told. The zero Wheel is empty. It is not safe for concurrent use.
type Wheel struct {
	position int64
	next     int64          // no node is due before this; 0 if none waits
	occupied [levels]uint64 // a bit for each slot that may hold nodes
	slots    [levels]*[1 << digitBits]*entry.Node
}

// Next returns a time before which no node is due.
func (w *Wheel) Next() int64 {
	if w.next == 0 {
		return clock.Never
	}
	return w.next
}

// Add sets n's timer, unless it never expires.
func (w *Wheel) Add(n *entry.Node) {
	at := max(n.Deadline.Load(), w.position, 1)
	if at == clock.Never {
		return
	}
	level := (bits.Len64(uint64(at^w.position)|1) - 1) / digitBits
	slot := at >> (level * digitBits) & (1<<digitBits - 1)
	if w.slots[level] == nil {
		w.slots[level] = new([1 << digitBits]*entry.Node)
	}
	head := &w.slots[level][slot]
	n.TimerNext, n.TimerPrev = *head, head
	if *head != nil {
		(*head).TimerPrev = &n.TimerNext
	}
	*head = n
	w.occupied[level] |= 1 << slot
	w.next = min(w.Next(), at)
}

// Remove cancels n's timer, if it has one.
func Remove(n *entry.Node) {
	if n.TimerPrev == nil {
		return
	}
	*n.TimerPrev = n.TimerNext
	if n.TimerNext != nil {
		n.TimerNext.TimerPrev = n.TimerPrev
	}
	n.TimerNext, n.TimerPrev = nil, nil
}

// Pop removes and returns a node whose deadline is now or earlier. It returns
// nil if there is none, or if it has used up *budget, of which it spends one
// for each node that it looks at.
func (w *Wheel) Pop(now int64, budget *int) *entry.Node {
	for *budget > 0 && w.Next() <= now {
		head, start := w.earliest()
		if head == nil || start > now {
			w.next = start
			return nil
		}
		w.position = max(w.position, start)
		n := *head
		Remove(n)
		*budget--
		if n.Deadline.Load() <= now {
			return n
		}
		w.Add(n)
	}
	return nil
}

// earliest returns the first slot that holds nodes and the time at which it
// starts, or nil and 0.
func (w *Wheel) earliest() (head **entry.Node, start int64) {
	// A slot that is being emptied starts at or before the position, so it can
	// precede slots of the levels below it: every level has to be asked.
	for level := range levels {
		for w.occupied[level] != 0 {
			slot := bits.TrailingZeros64(w.occupied[level])
			if w.slots[level][slot] == nil {
				w.occupied[level] &^= 1 << slot
				continue
			}
			shift := level * digitBits
			at := (w.position>>shift&^(1<<digitBits-1) | int64(slot)) << shift
			if head == nil || at <= start {
				head, start = &w.slots[level][slot], at
			}
			break
		}
	}
	return head, start
}

// Check verifies the wheel's invariants and returns the number of timers.
func (w *Wheel) Check() (int, error) {
	count := 0
	for level, slots := range w.slots {
		if slots == nil {
			continue
		}
		for slot := range slots {
			for link := &slots[slot]; *link != nil; link = &(*link).TimerNext {
				n := *link
				if n.TimerPrev != link || w.occupied[level]&(1<<slot) == 0 {
					return 0, fmt.Errorf("timer in level %d, slot %d is badly linked", level, slot)
				}
				if max(n.Deadline.Load(), w.position, 1) < w.Next() {
					return 0, fmt.Errorf("timer in level %d, slot %d is due before Next", level, slot)
				}
				count++
			}
		}
	}
	return count, nil
}
