package policy

import (
	"errors"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

// adaptive keeps new nodes in a small window, and those used there in a main
// queue with second chances.
type adaptive struct {
	r      *Recorder
	queues [3]entry.List
}

const (
	windowQueue = 1
	mainQueue   = 2
)

func adaptiveHit(_, tick uint32) uint32 { return tick << tickShift }

func newAdaptive(r *Recorder, _ func(*entry.Node) uint64) *adaptive {
	r.reset(markAdaptive, 1)
	return &adaptive{r: r}
}

func (p *adaptive) Len() int { return p.queues[windowQueue].Len() + p.queues[mainQueue].Len() }

func (p *adaptive) Add(n *entry.Node, _ uint64) {
	n.Mark.Store(0)
	push(&p.queues[windowQueue], windowQueue, n)
}

func (p *adaptive) Replace(old, n *entry.Node) {
	succeed(&p.queues[old.Queue], old, n)
	p.r.Hit(n)
}

func (p *adaptive) Remove(n *entry.Node) { unlink(&p.queues[n.Queue], n) }

func (p *adaptive) Evict() *entry.Node {
	for spare := p.Len(); p.Len() > 0; spare-- {
		n := p.queues[mainQueue].Front()
		if p.queues[windowQueue].Len() > p.Len()/10 {
			n = p.queues[windowQueue].Front()
		}
		p.Remove(n)
		if n.Mark.Swap(0) == 0 || spare == 0 {
			return n
		}
		push(&p.queues[mainQueue], mainQueue, n)
	}
	return nil
}

func (p *adaptive) Check() error {
	return errors.Join(checkList(&p.queues[windowQueue], windowQueue), checkList(&p.queues[mainQueue], mainQueue))
}
