package policy

import (
	"errors"
	"math/bits"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

// adaptive is the default policy. It admits by reuse distance, as LIRS does
// (Jiang and Zhang, 2002), evicts by age weighted with frequency, and learns
// from the keys it has evicted, as ARC does (Megiddo and Modha, 2003).
//
// Time is counted in adds, at ticksPerLap ticks for every Len of them. A Mark
// holds the tick of the last use, a count of uses, and whether there was one
// since the node was queued. Only the first hit of a tick writes, and a burst
// counts once.
//
// New nodes wait in a FIFO window. The rest are in the main queues, one for
// each power of two of the count, where a used node goes round again. A node's
// staleness is its age times a weight that falls with its count, and the main
// victim is the stalest of the queues' fronts.
//
// There is one rule of admission: a key enters the main queues if it is less
// stale than their victim. It is put to a node that was used in the window, and
// to a key that returns while its ghost lasts. A scan never gets to ask. A loop
// too long for the cache asks and fails, for each key has been away as long as
// the oldest resident; so a part of the loop stays and goes on hitting.
//
// The window's share and the weights belong to the tuner.
type adaptive struct {
	r    *Recorder
	hash func(*entry.Node) uint64

	queues [mainQueue + classes]entry.List // by Node.Queue; 0 is unused
	n      int

	tick  uint32
	added int // in this tick
	moves int // that this call may still make

	tuner  tuner
	ghosts ghosts // empty until the first eviction
}

const (
	windowQueue = 1
	mainQueue   = 2 // the first of them

	countMask = 15
	classes   = 5 // counts of 0, 1, 2-3, 4-7 and 8-15
	usedBit   = 1 << (tickShift - 1)

	ticksPerLap = 32
	burstShift  = 2 // uses within the same four ticks count as one

	// maxMoves bounds the nodes that one call files again, and so its time.
	maxMoves = 64
	// The window may exceed its share by Len/slackShare, as it does when entries
	// differ in size.
	slackShare = 100
	// A key that is refused keeps no higher count than this.
	refusedCount = 3
)

func adaptiveHit(mark, tick uint32) uint32 {
	count := mark & countMask
	if count < countMask && mark>>(tickShift+burstShift) != tick>>burstShift {
		count++
	}
	return tick<<tickShift | usedBit | count
}

// class takes a Mark or a bare count.
func class(mark uint32) int { return bits.Len32(mark & countMask) }

func newAdaptive(r *Recorder, hash func(*entry.Node) uint64) *adaptive {
	r.reset(markAdaptive, 0)
	return &adaptive{r: r, hash: hash, tuner: newTuner()}
}

func (p *adaptive) Len() int { return p.n }

func (p *adaptive) Add(n *entry.Node, hash uint64) {
	p.n++
	queue, count := uint8(windowQueue), uint32(0)
	if g, ok := p.ghosts.take(hash, p.tick); ok {
		queue, count = p.readmit(g)
	}
	// Hits in the tick of the add go unseen, as part of the access that missed.
	// But a cache that is still filling may stay in one tick for ever.
	filling, tick := p.ghosts.empty(), p.tick
	if filling {
		tick--
	}
	n.Mark.Store(tick<<tickShift | count)
	push(&p.queues[queue], queue, n)

	if filling && p.queues[windowQueue].Len() > p.tuner.windowLen(p.n) {
		p.promote(p.queues[windowQueue].Front()) // there is room for all
	}
	if p.added++; p.added*ticksPerLap >= p.n {
		p.added, p.tick = 0, (p.tick+1)&tickMask
		p.r.tick.Store(p.tick)
	}
}

// readmit learns from a key that has come back, and returns its queue and count.
func (p *adaptive) readmit(g ghost) (queue uint8, count uint32) {
	p.moves = maxMoves
	s := p.survey()
	age := g.age + 1 // rounded up, so that residents win a tie
	if g.fromWindow {
		p.tuner.windowMiss(g.behind, age < s.oldest, p.n)
	} else {
		p.tuner.mainMiss(g.behind, class(g.count), p.n)
	}

	// The key is judged by the count it left with. Judged by the new one, each
	// key of a loop would displace the next just before its use.
	count = min(g.count+1, countMask)
	if p.tuner.staleness(age, class(g.count)) < s.staleness {
		return uint8(mainQueue + class(count)), count
	}
	return windowQueue, min(count, refusedCount)
}

func (p *adaptive) Replace(old, n *entry.Node) {
	succeed(&p.queues[old.Queue], old, n)
	p.r.Hit(n)
}

func (p *adaptive) Remove(n *entry.Node) {
	unlink(&p.queues[n.Queue], n)
	p.n--
	p.ghosts.trim(p.n)
}

func (p *adaptive) Evict() *entry.Node {
	if p.n == 0 {
		return nil
	}
	p.ghosts.fit(p.n)
	n := p.victim()
	mark := n.Mark.Load()
	g := ghost{age: p.age(mark), count: mark & countMask, fromWindow: n.Queue == windowQueue}
	p.ghosts.put(p.hash(n), p.tick, g)
	p.tuner.evicted(g, p.n)
	unlink(&p.queues[n.Queue], n)
	p.n--
	return n
}

func (p *adaptive) victim() *entry.Node {
	p.moves = maxMoves
	window, target := &p.queues[windowQueue], p.tuner.windowLen(p.n)

	// A window well over its share hands nodes on unexamined, or it could not
	// shrink while none qualifies.
	for range 2 {
		if window.Len() > target+p.n/slackShare+1 {
			p.promote(window.Front())
		}
	}
	for window.Len() >= target {
		n := window.Front()
		mark := n.Mark.Load()
		if mark&usedBit == 0 {
			return n
		}
		s := p.survey()
		if s.victim != nil && p.tuner.staleness(p.age(mark), class(mark)) >= s.staleness {
			return n
		}
		p.promote(n)
		if p.moves--; p.moves <= 0 {
			break
		}
	}
	// The main queues have a node: the window is short of the whole, or has just given one up.
	return p.survey().victim
}

// promote moves n to the back of the main queue for its count.
func (p *adaptive) promote(n *entry.Node) {
	mark := n.Mark.Load()
	if mark&usedBit != 0 {
		n.Mark.And(^uint32(usedBit))
	}
	p.queues[n.Queue].Remove(n)
	queue := uint8(mainQueue + class(mark))
	push(&p.queues[queue], queue, n)
}

// fronts describes the nodes at the front of the main queues.
type fronts struct {
	victim    *entry.Node // the stalest; nil if the queues are empty
	staleness float32     // the victim's
	oldest    uint32      // the greatest age
}

// survey sends used fronts round again, and compares those that remain.
func (p *adaptive) survey() (s fronts) {
	for q := mainQueue; q < len(p.queues); q++ {
		for n := p.queues[q].Front(); n != nil; n = p.queues[q].Front() {
			mark := n.Mark.Load()
			// Counts only rise, unless a race has spoilt the Mark; n must not
			// slip back into a queue that has been passed.
			if mark&usedBit != 0 && p.moves > 0 && mainQueue+class(mark) >= q {
				p.moves--
				p.promote(n)
				continue
			}
			age := p.age(mark)
			s.oldest = max(s.oldest, age)
			if st := p.tuner.staleness(age, class(mark)); s.victim == nil || st > s.staleness {
				s.victim, s.staleness = n, st
			}
			break
		}
	}
	return s
}

func (p *adaptive) age(mark uint32) uint32 { return (p.tick - mark>>tickShift) & tickMask }

func (p *adaptive) Check() error {
	var err error
	count := 0
	for q := range p.queues {
		err = errors.Join(err, checkList(&p.queues[q], uint8(q)))
		count += p.queues[q].Len()
	}
	if count != p.n {
		return errors.New("adaptive: the queues do not add up to its length")
	}
	return err
}
