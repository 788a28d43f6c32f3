package pool

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"
)

// plan says who gives up bytes for the next many evictions. With it, each
// member is told how much it is to keep.
//
// Members that earn no hits come first, and are levelled from the largest down.
// The evictor "largest" is just that, with no member counted as earning.
//
// Those that earn divide what they hold into quotas, which drift towards the
// members whose last byte is worth most. They drift no faster than evidence
// comes in: bytes moved take a while to earn, and a pool that swings to and fro
// keeps throwing out entries that have proved themselves.
type plan struct {
	version int64
	order   []*Account // least worth first
	idle    int        // how many of them earn nothing
	floor   int64
	cursor  atomic.Int32
	probe   atomic.Uint32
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
	// In one half-life of the evidence, two quotas change in ratio by the ratio
	// of their worths to the power of drift.
	drift = 0.3
	// Worths further from the mean than e to this power count as that far.
	widest = 7
)

// standing is a member as a plan sees it.
type standing struct {
	*Account
	bytes  int64
	worth  float64
	demand float64 // bytes that it may be expected to insert under one plan
}

// makePlan plans for the commons, of which spent bytes have been evicted since
// the last time.
func makePlan(p *Pool, largest bool, spent int64) *plan {
	rivals := *p.rivals.Load()
	members := make([]standing, 0, len(rivals))
	var held, entrySizes int64
	for _, a := range rivals {
		if a.state.Load()&isPinned == 0 {
			members = append(members, standing{Account: a, bytes: a.evictable()})
			held += a.evictable()
			entrySizes += a.newest.Load()
		}
	}
	n := int64(max(len(members), 1))
	step := max(held/plansPerTurnover, min((32+8*n)*(entrySizes/n), held/stepDown), 1)
	room := max(p.room.Load()-p.pinned.Load(), 1)

	var halfLives float64
	if largest {
		for _, m := range members {
			m.ghosts.watch(0)
		}
	} else {
		halfLives = appraise(members, room, spent)
	}
	slices.SortFunc(members, func(a, b standing) int {
		if a.worth != b.worth {
			return cmp.Compare(a.worth, b.worth)
		}
		return cmp.Compare(b.bytes, a.bytes)
	})

	pl := &plan{order: make([]*Account, len(members))}
	for pl.idle < len(members) && members[pl.idle].worth == 0 {
		pl.idle++
	}
	pl.floor = room / (floorShare * n)
	level := waterLevel(members[:pl.idle], step)
	setQuotas(members[pl.idle:], float64(room), float64(pl.floor), halfLives)
	for i, m := range members {
		if i < pl.idle {
			m.quota = float64(m.bytes)
			m.keep.Store(max(level, pl.floor))
		} else {
			m.keep.Store(int64(m.quota))
		}
		m.earns.Store(i >= pl.idle)
		pl.order[i] = m.Account
	}
	pl.left.Store(step)
	return pl
}

// waterLevel returns the size to which members, which are sorted largest first,
// must be cut to free that many bytes.
func waterLevel(members []standing, bytes int64) int64 {
	var sum, level int64
	for i, m := range members {
		if i > 0 && m.bytes <= level {
			break
		}
		sum += m.bytes
		level = (sum - bytes) / int64(i+1)
	}
	return max(level, 0)
}

// setQuotas moves the quotas of members that earn, after that many half-lives
// of evidence. Quotas carry over from plan to plan. If they started afresh from
// what members hold, a cache of large entries would lose, bit by bit, all that
// it frees beyond its need.
func setQuotas(members []standing, room, floor, halfLives float64) {
	var held, mean float64
	for _, m := range members {
		held += float64(m.bytes)
		mean += float64(m.bytes) * math.Log(m.worth)
	}
	mean /= max(held, 1)
	for _, m := range members {
		advantage := min(max(math.Log(m.worth)-mean, -widest), widest)
		advantage *= 1 + math.Abs(advantage)/2 // a wide gap is not noise
		m.quota = max(m.quota, float64(m.bytes-m.bytes/stepDown), floor, 1)
		m.quota = min(m.quota, m.usable(floor)) * math.Exp(drift*min(halfLives, 1)*advantage)
	}

	// Scale them to add up, giving none more than it can use.
	total, scale := min(held, room), 0.0
	for range 4 {
		capped, free := 0.0, 0.0
		for _, m := range members {
			if m.quota*scale >= m.usable(floor) {
				capped += m.usable(floor)
			} else {
				free += m.quota
			}
		}
		if free == 0 {
			break
		}
		scale = max(scale, (total-capped)/free)
	}
	for _, m := range members {
		m.quota = max(min(m.quota*scale, m.usable(floor)), floor)
	}
}

func (m standing) usable(floor float64) float64 { return max(float64(m.bytes)+m.demand, floor, 1) }
