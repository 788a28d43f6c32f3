package policy

import (
	"sync/atomic"

	"github.com/cachegen/cachegen/runtime/internal/entry"
)

// Except under lru, a Mark is a tick of the policy's logical clock above
// tickShift bits of its own.
const (
	tickShift = 8
	tickMask  = 1<<(32-tickShift) - 1
	everyHit  = 1 << 31 // set in Recorder.tick, it makes it equal no Mark's tick
)

// mode says what a hit leaves in a Mark.
type mode uint32

const (
	markTick mode = iota
	markAdaptive
	markLRU
	markLFU
)

const cacheLine = 64

// Recorder notes hits for a cache's current policy, which it outlives. The zero
// Recorder is ready to use, and must not be copied.
type Recorder struct {
	// Every hit reads tick, so it keeps clear of whatever is written often.
	_    [cacheLine]byte
	tick atomic.Uint32
	mode atomic.Uint32
	_    [cacheLine]byte
	uses atomic.Uint64 // lru's clock
}

// Hit notes a use of n, which need not be in any policy. It is safe for
// concurrent use, also with the policy's methods, and takes no lock.
func (r *Recorder) Hit(n *entry.Node) {
	if n.Mark.Load()>>tickShift != r.tick.Load() {
		r.record(n)
	}
}

// record updates the Mark of n. Racing updates may lose one of their number,
// which costs less than making them wait for each other.
func (r *Recorder) record(n *entry.Node) {
	old, tick := n.Mark.Load(), r.tick.Load()&tickMask
	mark := tick << tickShift
	switch mode(r.mode.Load()) {
	case markAdaptive:
		mark = adaptiveHit(old, tick)
	case markLRU:
		mark = lruHit(old, &r.uses)
	case markLFU:
		mark = lfuHit(old, tick)
	}
	if mark != old {
		n.Mark.Store(mark)
	}
}

func (r *Recorder) reset(m mode, tick uint32) {
	r.mode.Store(uint32(m))
	r.tick.Store(tick)
}
