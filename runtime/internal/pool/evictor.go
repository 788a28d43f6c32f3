package pool

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
)

// evictor picks the members of the commons that give up bytes.
//
// Comparing members takes time in proportion to their number, so it is done
// once for many evictions, in a plan. A plan ranks the members, least deserving
// first, and says how much each keeps for now. A cursor moves up the ranks as
// members come down to what they keep. A writer ranked no higher than the
// cursor pays for its own put, which is how members already passed stay down.
//
// Members of no worth share the lowest rank, and are levelled from the largest
// down. The evictor "largest" is just that, with no member worth anything.
type evictor struct {
	largest atomic.Bool
	plan    atomic.Pointer[plan]
	version atomic.Int64 // of the membership; a plan made for another is void

	mu    sync.Mutex // guards the making of a plan, and spent
	spent int64      // bytes evicted under the last plan
}

type plan struct {
	version int64
	order   []*Account
	cursor  atomic.Int32
	left    atomic.Int64 // bytes to evict before planning again
}

const (
	// A plan covers 1/plansPerTurnover of the bytes held, or more if that is
	// too few entries to pay for making it.
	plansPerTurnover = 64
	// A member that earns hits loses at most 1/stepDown of its bytes to one
	// plan, so that its ghosts can object before it loses more.
	stepDown = 8
	// 1/floorShare of the commons is split equally as a floor under each
	// member, so that a new cache can hold what it is given.
	floorShare = 64
)

// forget voids the plan, and lets go of the members in it.
func (e *evictor) forget() {
	e.version.Add(1)
	e.plan.Store(nil)
}

// request is a call for room.
type request struct {
	need   int64
	caller *Account // or nil
	// own is the size of an entry that the caller has put already, and which is
	// no way to make room for itself.
	own int64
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

func (pl *plan) shed(r request) int64 {
	caller, need := r.caller, r.need
	for {
		i := pl.cursor.Load()
		if int(i) >= len(pl.order) {
			return 0
		}
		victim := pl.order[i]
		if caller != nil && caller.rank.Load() <= victim.rank.Load() && !caller.sparing.Load() {
			if freed := caller.shedAbove(max(caller.keep.Load(), r.own), need); freed > 0 {
				return freed
			}
		}
		if victim != caller && !victim.sparing.Load() {
			if freed := victim.shedAbove(victim.keep.Load(), need); freed > 0 {
				return freed
			}
		}
		pl.cursor.CompareAndSwap(i, i+1)
	}
}

// shedAny is the last resort, which overrides what members were to keep. It
// takes the entry being put only if the alternative is one to be spared.
func (pl *plan) shedAny(r request) int64 {
	caller, need := r.caller, r.need
	for _, sparing := range [...]bool{false, true} {
		for _, a := range pl.order {
			if a.sparing.Load() != sparing {
				continue
			}
			var keep int64
			if a == caller {
				keep = r.own
			}
			if freed := a.shedAbove(keep, need); freed > 0 {
				return freed
			}
		}
		if caller != nil && caller.sparing.Load() == sparing {
			if freed := caller.shedAbove(0, need); freed > 0 {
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
	if old != nil {
		e.spent -= old.left.Load()
	}
	pl := e.makePlan(p)
	e.spent = pl.left.Load()
	e.plan.Store(pl)
	return pl
}

// standing is a member as a plan sees it.
type standing struct {
	account *Account
	bytes   int64
	worth   float64
}

func (e *evictor) makePlan(p *Pool) *plan {
	pl := &plan{version: e.version.Load()}
	rivals := *p.rivals.Load()
	members := make([]standing, 0, len(rivals))
	var held, entrySizes int64
	for _, a := range rivals {
		if a.state.Load()&isPinned == 0 {
			members = append(members, standing{account: a, bytes: a.evictable()})
			held += a.evictable()
			entrySizes += a.newest.Load()
		}
	}
	n := int64(max(len(members), 1))
	step := max(held/plansPerTurnover, min((32+8*n)*(entrySizes/n), held/stepDown), 1)
	room := max(p.room.Load()-p.pinned.Load(), 1)

	if e.largest.Load() {
		for _, m := range members {
			m.account.ghosts.watch(0)
		}
	} else {
		appraise(members, room, e.spent)
	}
	slices.SortFunc(members, func(a, b standing) int {
		if a.worth != b.worth {
			return cmp.Compare(a.worth, b.worth)
		}
		return cmp.Compare(b.bytes, a.bytes)
	})

	floor, level := room/(floorShare*n), waterLevel(members, step)
	pl.order = make([]*Account, len(members))
	for i, m := range members {
		rank, keep := 0, level
		if m.worth > 0 {
			rank, keep = i+1, m.bytes-m.bytes/stepDown
		}
		m.account.rank.Store(int32(rank))
		m.account.keep.Store(max(keep, floor))
		pl.order[i] = m.account
	}
	pl.left.Store(step)
	return pl
}

// waterLevel returns the size to which the members of no worth, which come
// first and largest first, must be cut to free that many bytes.
func waterLevel(members []standing, bytes int64) int64 {
	var sum, level int64
	for i, m := range members {
		if m.worth > 0 || (i > 0 && m.bytes <= level) {
			break
		}
		sum += m.bytes
		level = (sum - bytes) / int64(i+1)
	}
	return max(level, 0)
}
