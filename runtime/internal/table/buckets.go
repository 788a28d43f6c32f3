package table

import (
	"math/bits"
	"sync/atomic"
	"unsafe"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

// A bucket is one cache line: seven slots, and a word that holds a byte of each
// slot's hash and, in its top byte, the number of entries that found the bucket
// full and moved on. A search ends at a bucket that nobody passed, so deletion
// needs no tombstones (the scheme of Facebook's F14).
type bucket struct {
	meta  atomic.Uint64
	slots [slots]atomic.Pointer[entry.Node]
}

const (
	slots     = 7
	lowBits   = 0x0001010101010101
	highBits  = 0x0080808080808080
	passedOne = 1 << 56
	passedMax = 0xff << 56 // a count that gets here stays, until the next resize
)

// buckets is a fixed array of buckets. Entries never move within it.
type buckets struct {
	list []bucket
}

func (a *buckets) home(hash uint64) int {
	i, _ := bits.Mul64(hash, uint64(len(a.list)))
	return int(i)
}

func (a *buckets) after(i int) int {
	if i++; i == len(a.list) {
		return 0
	}
	return i
}

func tagOf(hash uint64) uint64 { return hash&0x7f | 0x80 }

// matches marks the slots that may hold hash. It can mark too many.
func matches(meta, hash uint64) uint64 {
	x := meta ^ tagOf(hash)*lowBits
	return (x - lowBits) &^ x & highBits
}

func firstSlot(marks uint64) int { return bits.TrailingZeros64(marks) >> 3 }

// keyOf returns the key of an Item. No Go type is aligned more strictly than a
// Node, so every key is at the same offset.
func keyOf(n *entry.Node) unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(n), unsafe.Sizeof(*n))
}

func (a *buckets) insert(n *entry.Node, hash uint64) {
	for i := a.home(hash); ; i = a.after(i) {
		b := &a.list[i]
		meta := b.meta.Load()
		if free := ^meta & highBits; free != 0 {
			s := firstSlot(free)
			b.slots[s].Store(n)
			b.meta.Store(meta | tagOf(hash)<<(8*s))
			return
		}
		if meta < passedMax {
			b.meta.Store(meta + passedOne)
		}
	}
}

// locate returns the place of n, which must be present.
func (a *buckets) locate(n *entry.Node, hash uint64) (i, slot int) {
	i = a.home(hash)
	for range a.list {
		b := &a.list[i]
		for m := matches(b.meta.Load(), hash); m != 0; m &= m - 1 {
			if slot = firstSlot(m); b.slots[slot].Load() == n {
				return i, slot
			}
		}
		i = a.after(i)
	}
	panic("cachegen: a key changed while it was in the cache")
}

func (a *buckets) remove(n *entry.Node, hash uint64) {
	at, slot := a.locate(n, hash)
	b := &a.list[at]
	b.meta.Store(b.meta.Load() &^ (0xff << (8 * slot)))
	b.slots[slot].Store(nil)
	for i := a.home(hash); i != at; i = a.after(i) {
		if meta := a.list[i].meta.Load(); meta < passedMax {
			a.list[i].meta.Store(meta - passedOne)
		}
	}
}

func (a *buckets) all(yield func(*entry.Node) bool) {
	for i := range a.list {
		for s := range slots {
			if n := a.list[i].slots[s].Load(); n != nil && !yield(n) {
				return
			}
		}
	}
}
