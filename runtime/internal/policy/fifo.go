package policy

import "github.com/cachegen/cachegen/runtime/internal/entry"

const onlyQueue = 1

// fifo evicts in order of arrival. Its Marks and its tick stay zero, so a hit
// never writes.
type fifo struct{ queue entry.List }

func newFIFO(r *Recorder) *fifo {
	r.reset(markTick, 0)
	return &fifo{}
}

func (p *fifo) Add(n *entry.Node, _ uint64) {
	n.Mark.Store(0)
	push(&p.queue, onlyQueue, n)
}

func (p *fifo) Replace(old, n *entry.Node) { succeed(&p.queue, old, n) }
func (p *fifo) Remove(n *entry.Node)       { unlink(&p.queue, n) }
func (p *fifo) Len() int                   { return p.queue.Len() }
func (p *fifo) Check() error               { return checkList(&p.queue, onlyQueue) }

func (p *fifo) Evict() *entry.Node {
	n := p.queue.Front()
	if n != nil {
		p.Remove(n)
	}
	return n
}

// clock is fifo with a second chance for a node used since its last turn. Its
// tick stays 1, so the first hit sets a Mark and the rest only read it.
type clock struct{ fifo }

func newClock(r *Recorder) *clock {
	r.reset(markTick, 1)
	return &clock{}
}

func (p *clock) Replace(old, n *entry.Node) {
	p.fifo.Replace(old, n)
	n.Mark.Store(1 << tickShift)
}

func (p *clock) Evict() *entry.Node {
	// One lap clears every Mark, unless concurrent hits set them again.
	for range p.Len() {
		n := p.queue.Front()
		if n.Mark.Load() == 0 {
			break
		}
		p.Remove(n)
		p.Add(n, 0)
	}
	return p.fifo.Evict()
}
