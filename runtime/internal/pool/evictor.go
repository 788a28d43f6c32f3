package pool

import (
	"sync"
	"sync/atomic"
)

// evictor picks the members of the commons that give up bytes. Comparing
// members takes time in proportion to their number, so it is done once for many
// evictions, in a plan; following the plan takes constant time.
type evictor struct {
	largest atomic.Bool
	plan    atomic.Pointer[plan]
	version atomic.Int64 // of the membership; a plan made for another is void

	mu   sync.Mutex // guards the making of a plan, and step
	step int64      // bytes that the last plan was for
}

// probes is how many members are asked for bytes once a plan has been through.
const probes = 4

// request is a call for room.
type request struct {
	need   int64
	caller *Account // or nil
	// own is the size of an entry that the caller has put already, and which is
	// no way to make room for itself.
	own int64
}

// forget voids the plan, and lets go of the members in it.
func (e *evictor) forget() {
	e.version.Add(1)
	e.plan.Store(nil)
}

// shed frees up to about r.need bytes from one member, and returns how many.
func (e *evictor) shed(p *Pool, r request) int64 {
	if rivals := *p.rivals.Load(); len(rivals) == 1 {
		return rivals[0].shedAbove(0, r.need)
	}
	pl := e.current(p)
	freed := pl.shed(r)
	if freed == 0 {
		freed = pl.shedAny(r)
	}
	if freed == 0 {
		pl.left.Store(0)
	}
	pl.left.Add(-freed)
	return freed
}

// current returns the plan to follow, making one if need be.
func (e *evictor) current(p *Pool) *plan {
	old := e.plan.Load()
	switch {
	case old == nil || old.version != e.version.Load():
		e.mu.Lock()
	case old.left.Load() > 0 || !e.mu.TryLock():
		return old
	}
	defer e.mu.Unlock()
	if pl := e.plan.Load(); pl != old && pl != nil {
		return pl
	}
	var spent int64
	if old != nil {
		spent = e.step - old.left.Load()
	}
	version := e.version.Load()
	pl := makePlan(p, e.largest.Load(), spent)
	pl.version, e.step = version, pl.left.Load()
	e.plan.Store(pl)
	return pl
}

// shed takes from a member that holds more than it is to keep. A cursor moves
// along the order as members come down to that. A writer pays for its own put
// if it has its due, unless it earns hits and members that earn none have bytes.
func (pl *plan) shed(r request) int64 {
	earns := r.caller != nil && r.caller.earns.Load()
	if earns {
		if freed := pl.advance(r, pl.idle); freed > 0 {
			return freed
		}
	}
	if r.caller != nil {
		keep := r.caller.keep.Load()
		if r.own == 0 {
			keep -= r.need // which it is about to put back
		}
		if freed := r.shedOwn(keep); freed > 0 {
			return freed
		}
	}
	if freed := pl.advance(r, len(pl.order)); freed > 0 {
		return freed
	}
	// Members may have grown again behind the cursor.
	for range min(probes, len(pl.order)) {
		if freed := r.shedExcess(pl.order[pl.probe.Add(1)%uint32(len(pl.order))]); freed > 0 {
			return freed
		}
	}
	if earns {
		return r.shedOwn(r.caller.keep.Load() / 2)
	}
	return 0
}

// advance moves the cursor towards end until a member yields bytes.
func (pl *plan) advance(r request, end int) int64 {
	for {
		i := pl.cursor.Load()
		if int(i) >= end {
			return 0
		}
		if freed := r.shedExcess(pl.order[i]); freed > 0 {
			return freed
		}
		pl.cursor.CompareAndSwap(i, i+1)
	}
}

func (r request) shedOwn(keep int64) int64 {
	if r.caller.sparing.Load() {
		return 0
	}
	return r.caller.shedAbove(max(keep, r.own), r.need)
}

func (r request) shedExcess(a *Account) int64 {
	if a == r.caller || a.sparing.Load() {
		return 0
	}
	return a.shedAbove(a.keep.Load(), r.need)
}

// shedAny is the last resort, which overrides what members were to keep: first
// all but their floors, then those too, and only then entries to be spared. It
// takes the entry being put only if the alternative is one to be spared.
func (pl *plan) shedAny(r request) int64 {
	for _, pass := range [...]struct {
		keep    int64
		sparing bool
	}{{pl.floor, false}, {0, false}, {0, true}} {
		for _, a := range pl.order {
			if a.sparing.Load() != pass.sparing {
				continue
			}
			keep := pass.keep
			if a == r.caller {
				keep = max(keep, r.own)
			}
			if freed := a.shedAbove(keep, r.need); freed > 0 {
				return freed
			}
		}
		if r.caller != nil && pass.keep == 0 && r.caller.sparing.Load() == pass.sparing {
			if freed := r.caller.shedAbove(0, r.need); freed > 0 {
				return freed
			}
		}
	}
	return 0
}

// shedAbove asks for need bytes, or for as many as it holds above keep.
func (a *Account) shedAbove(keep, need int64) int64 {
	if n := min(need, a.evictable()-keep); n > 0 {
		return a.member.Shed(n)
	}
	return 0
}
