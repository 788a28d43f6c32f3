package policy

import (
	"errors"
	"fmt"
	"math/bits"
	"sync/atomic"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

// lru evicts the least recently used node, though hits move nothing.
//
// Each add and hit takes the next number from a counter and leaves it in the
// Mark, so the victim is the node with the lowest. Nodes wait in order of
// arrival, which for those never hit is the order of their numbers. One that
// reaches the front having been hit moves to a radix heap (Ahuja, Mehlhorn,
// Orlin and Tarjan, 1990) made of the nodes' own links. Numbers only grow, so
// a node hit there is at worst filed too early, and is filed again when met.
//
// A Mark keeps 31 bits of the number, so a node left alone for 2^31 uses of its
// cache may pass for a younger one.
type lru struct {
	r        *Recorder
	arrivals entry.List
	reused   *radixHeap // nil until needed
	n        int
}

const (
	lruWasHit = 1 // the low bit of a Mark; numbers are even
	lruStep   = 2

	arrivalQueue = 1
	firstBucket  = 2 // the Queue of a node in the heap's bucket 0
)

func lruHit(mark uint32, uses *atomic.Uint64) uint32 {
	if mark&^lruWasHit == uint32(uses.Load()) {
		return mark // already the most recent
	}
	return uint32(uses.Add(lruStep)) | lruWasHit
}

func newLRU(r *Recorder) *lru {
	r.reset(markLRU, everyHit)
	return &lru{r: r}
}

func (p *lru) Len() int { return p.n }

func (p *lru) Add(n *entry.Node, _ uint64) {
	n.Mark.Store(uint32(p.r.uses.Add(lruStep)))
	push(&p.arrivals, arrivalQueue, n)
	p.n++
}

func (p *lru) Replace(old, n *entry.Node) {
	p.Remove(old)
	p.Add(n, 0)
}

func (p *lru) Remove(n *entry.Node) {
	if n.Queue == arrivalQueue {
		unlink(&p.arrivals, n)
	} else {
		p.reused.remove(n)
	}
	p.n--
}

func (p *lru) Evict() *entry.Node {
	// Hits from now on count as made now, or they could outrun the search.
	now := p.r.uses.Load()
	victim, limit := p.oldestArrival(now)
	if n := p.oldestReused(limit, now); n != nil {
		victim = n
	}
	if victim != nil {
		p.Remove(victim)
	}
	return victim
}

// lastUse widens the number in the Mark of n, up to now.
func (p *lru) lastUse(n *entry.Node, now uint64) uint64 {
	mark := n.Mark.Load() &^ lruWasHit
	uses := p.r.uses.Load() // after the Mark, so as not to be behind it
	return min(uses-uint64(uint32(uses)-mark), now)
}

// oldestArrival returns the oldest node never hit and its number, or nil and now.
func (p *lru) oldestArrival(now uint64) (*entry.Node, uint64) {
	for n := p.arrivals.Front(); n != nil; n = p.arrivals.Front() {
		if n.Mark.Load()&lruWasHit == 0 {
			return n, p.lastUse(n, now)
		}
		if p.reused == nil {
			p.reused = new(radixHeap)
		}
		unlink(&p.arrivals, n)
		p.reused.file(n, p.lastUse(n, now))
	}
	return nil, now
}

// oldestReused returns the heap's oldest node, or nil if its number is over limit.
func (p *lru) oldestReused(limit, now uint64) *entry.Node {
	h := p.reused
	if h == nil {
		return nil
	}
	for {
		bucket, start := h.first()
		if bucket == nil || start > limit {
			return nil
		}
		h.floor = start
		// The bucket is emptied even once the answer is known, since the new
		// floor puts its nodes in lower ones.
		var oldest *entry.Node
		for range bucket.Len() {
			n := bucket.Front()
			used := p.lastUse(n, now)
			h.remove(n)
			h.file(n, used)
			if used <= start {
				oldest = n
			}
		}
		if oldest != nil {
			return oldest
		}
	}
}

func (p *lru) Check() error {
	err, count := checkList(&p.arrivals, arrivalQueue), p.arrivals.Len()
	if h := p.reused; h != nil {
		for i := range h.buckets {
			b := &h.buckets[i]
			err = errors.Join(err, checkList(b, uint8(firstBucket+i)))
			if (h.filled[i/64]>>(i%64)&1 == 1) != (b.Len() > 0) {
				return fmt.Errorf("lru: bucket %d disagrees with its bit", i)
			}
			count += b.Len()
		}
	}
	if count != p.n {
		return fmt.Errorf("lru: holds %d nodes but counts %d", count, p.n)
	}
	return err
}

const (
	digitBits = 3
	radix     = 1 << digitBits
	buckets   = (64 + digitBits - 1) / digitBits * radix
)

// radixHeap files a node by the highest digit in which its number differs from
// floor, and by that digit's value. Lower buckets thus hold lower numbers, and
// raising floor to the start of the first bucket disturbs no other.
type radixHeap struct {
	floor   uint64
	filled  [(buckets + 63) / 64]uint64 // a bit for each bucket with nodes
	buckets [buckets]entry.List
}

func (h *radixHeap) file(n *entry.Node, number uint64) {
	number = max(number, h.floor) // a hit may store its number late
	level := (bits.Len64(number^h.floor|1) - 1) / digitBits
	i := level*radix + int(number>>(level*digitBits)%radix)
	push(&h.buckets[i], uint8(firstBucket+i), n)
	h.filled[i/64] |= 1 << (i % 64)
}

func (h *radixHeap) remove(n *entry.Node) {
	i := n.Queue - firstBucket
	unlink(&h.buckets[i], n)
	if h.buckets[i].Len() == 0 {
		h.filled[i/64] &^= 1 << (i % 64)
	}
}

// first returns the lowest bucket with nodes, and the lowest number it can hold.
func (h *radixHeap) first() (*entry.List, uint64) {
	for word, set := range h.filled {
		if set != 0 {
			i := word*64 + bits.TrailingZeros64(set)
			shift := i / radix * digitBits
			return &h.buckets[i], (h.floor>>shift&^(radix-1) | uint64(i%radix)) << shift
		}
	}
	return nil, 0
}
