package policy

import (
	"fmt"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

// lfu evicts the node with the fewest uses, and halves every count each time
// the cache has taken in lfuPeriod times as many nodes as it holds.
//
// A Mark holds a count and the tick at which it was right; each tick since is a
// halving still owed. Nodes wait in a ring for each count. A hit leaves its node
// in too low a ring, to be moved up when it comes to the front, and a halving
// splices whole rings together, so neither visits other nodes.
type lfu struct {
	r        *Recorder
	arrivals ring                // every node, until the first eviction
	rings    *[maxCount + 1]ring // nil until then
	n        int
	added    int // since the last halving
	tick     uint32
}

const (
	maxCount  = 63
	lfuPeriod = 8
)

func lfuCount(mark, tick uint32) uint32 {
	return mark & maxCount >> ((tick - mark>>tickShift) & tickMask)
}

func lfuHit(mark, tick uint32) uint32 {
	return tick<<tickShift | min(lfuCount(mark, tick)+1, maxCount)
}

func newLFU(r *Recorder) *lfu {
	r.reset(markLFU, everyHit)
	p := &lfu{r: r}
	p.arrivals.init()
	return p
}

func (p *lfu) Len() int { return p.n }

func (p *lfu) Add(n *entry.Node, _ uint64) {
	p.n++
	into := &p.arrivals
	if p.rings != nil {
		into = &p.rings[1]
		if p.added++; p.added/lfuPeriod >= p.n {
			p.halve()
		}
	}
	n.Mark.Store(p.tick<<tickShift | 1)
	into.push(n)
}

func (p *lfu) halve() {
	p.added, p.tick = 0, (p.tick+1)&tickMask
	p.r.tick.Store(p.tick | everyHit)
	for count := 1; count <= maxCount; count++ {
		p.rings[count/2].take(&p.rings[count])
	}
}

func (p *lfu) Replace(old, n *entry.Node) {
	n.Mark.Store(lfuHit(old.Mark.Load(), p.tick))
	linkBefore(old, n)
	cut(old)
}

func (p *lfu) Remove(n *entry.Node) {
	cut(n)
	p.n--
}

func (p *lfu) Evict() *entry.Node {
	if p.n == 0 {
		return nil
	}
	if p.rings == nil {
		p.rings = new([maxCount + 1]ring)
		for i := range p.rings {
			p.rings[i].init()
		}
		p.rings[1].take(&p.arrivals)
	}
	for count := uint32(0); ; count++ {
		for r := &p.rings[count]; !r.empty(); {
			n := r.head.Next
			actual := lfuCount(n.Mark.Load(), p.tick)
			if actual <= count {
				p.Remove(n)
				return n
			}
			cut(n)
			p.rings[actual].push(n)
		}
	}
}

func (p *lfu) Check() error {
	rings := []*ring{&p.arrivals}
	if p.rings != nil {
		for i := range p.rings {
			rings = append(rings, &p.rings[i])
		}
	}
	count := 0
	for _, r := range rings {
		for n := r.head.Next; n != &r.head && count <= p.n; n = n.Next {
			if n.Queue != onlyQueue || n.Next == nil || n.Next.Prev != n {
				return fmt.Errorf("lfu: node %d is mislinked", count)
			}
			count++
		}
	}
	if count != p.n {
		return fmt.Errorf("lfu: links do not add up to its length of %d", p.n)
	}
	return nil
}

// ring is a circular list. Unlike with an entry.List, a node can leave one
// without knowing which it is in, and that lets rings be merged at once.
type ring struct{ head entry.Node }

func (r *ring) init()              { r.head.Prev, r.head.Next = &r.head, &r.head }
func (r *ring) empty() bool        { return r.head.Next == &r.head }
func (r *ring) push(n *entry.Node) { linkBefore(&r.head, n) }

// take moves all the nodes of from to the back of r.
func (r *ring) take(from *ring) {
	if from.empty() {
		return
	}
	first, last := from.head.Next, from.head.Prev
	first.Prev, last.Next = r.head.Prev, &r.head
	first.Prev.Next, r.head.Prev = first, last
	from.init()
}

func linkBefore(at, n *entry.Node) {
	n.Prev, n.Next, n.Queue = at.Prev, at, onlyQueue
	n.Prev.Next, at.Prev = n, n
}

func cut(n *entry.Node) {
	n.Prev.Next, n.Next.Prev = n.Next, n.Prev
	n.Prev, n.Next, n.Queue = nil, nil, 0
}
