package pool

import (
	"slices"
	"sync/atomic"
)

// An account's bytes share a word with the flags that say which of the pool's
// totals include them. A charge thus learns, in the same atomic step, which
// totals to adjust, and a change of flags learns how many bytes to move.
const (
	isReserved = 1 << iota
	isPinned
	hasLeft
	flagBits = iota
)

// Account is a member's standing in a pool. It is safe for concurrent use.
// MakeRoom, SetReserve and Leave must be called with no member's lock held.
// The other methods never call a member.
type Account struct {
	pool   *Pool
	member Member

	state   atomic.Int64 // bytes<<flagBits | flags
	share   atomic.Int64 // its limit, if it is reserved
	expiry  atomic.Int64 // on the pool's clock
	newest  atomic.Int64 // the size of the latest entry
	sparing atomic.Bool

	// Its place in the evictor's plan.
	earns atomic.Bool
	keep  atomic.Int64

	ghosts  ghosts
	record  record  // guarded by the evictor's lock
	quota   float64 // likewise
	reserve int64   // guarded by the pool's lock
}

// Bytes returns what is charged to the account.
func (a *Account) Bytes() int64 {
	s := a.state.Load()
	if s&hasLeft != 0 {
		return 0
	}
	return s >> flagBits
}

// Capacity returns the most that the member could hold if every other gave up
// all that it can.
func (a *Account) Capacity() int64 {
	s := a.state.Load()
	switch {
	case s&hasLeft != 0:
		return 0
	case s&isReserved != 0:
		return a.share.Load()
	}
	room, pinned := a.pool.room.Load(), a.pool.pinned.Load()
	if s&isPinned != 0 {
		pinned -= s >> flagBits
	}
	return max(room-max(pinned, 0), 0)
}

// Grow charges n bytes, and reports whether the caller must now MakeRoom.
func (a *Account) Grow(n int64) (over bool) {
	s := a.state.Add(n << flagBits)
	if s&(isReserved|hasLeft) != 0 {
		return s&hasLeft == 0 && s>>flagBits > a.share.Load()
	}
	if s&isPinned != 0 {
		a.pool.pinned.Add(n)
	}
	return a.pool.used.Add(n) > a.pool.room.Load()
}

// Shrink releases n bytes.
func (a *Account) Shrink(n int64) { a.Grow(-n) }

// TryGrow charges n bytes only if they fit.
func (a *Account) TryGrow(n int64) bool {
	if n <= 0 {
		a.Grow(n)
		return true
	}
	for {
		s := a.state.Load()
		switch {
		case s&hasLeft != 0:
			return false
		case s&isReserved != 0:
			if s>>flagBits+n > a.share.Load() {
				return false
			}
			if a.state.CompareAndSwap(s, s+n<<flagBits) {
				return true
			}
		case !a.pool.claim(n):
			return false
		case a.state.CompareAndSwap(s, s+n<<flagBits):
			if s&isPinned != 0 {
				a.pool.pinned.Add(n)
			}
			return true
		default:
			a.pool.used.Add(-n)
		}
	}
}

// claim takes n bytes of the commons if they are free.
func (p *Pool) claim(n int64) bool {
	for {
		used := p.used.Load()
		if used+n > p.room.Load() {
			return false
		}
		if p.used.CompareAndSwap(used, used+n) {
			return true
		}
	}
}

// Inserted records that a new key came in.
func (a *Account) Inserted(hash uint64, size int64) {
	if a.newest.Load() != size {
		a.newest.Store(size)
	}
	a.ghosts.inserted(hash, size)
}

// Evicted records that a key left for lack of space.
func (a *Account) Evicted(hash uint64, size int64) { a.ghosts.evicted(hash, size) }

// SetPinned says whether the member refuses to evict.
func (a *Account) SetPinned(pinned bool) {
	if a.setFlag(isPinned, pinned) {
		a.pool.evictor.forget()
	}
}

// SetSparing says whether all that the member has left are entries to be
// spared, which makes it the last choice of victim.
func (a *Account) SetSparing(sparing bool) {
	if a.sparing.Load() != sparing {
		a.sparing.Store(sparing)
	}
}

// MakeRoom sheds until n more bytes fit, or for zero until the limit holds
// again, and reports whether it could. If n bytes can never fit, it drops only
// what has expired.
func (a *Account) MakeRoom(n int64) bool {
	for {
		s := a.state.Load()
		switch {
		case s&hasLeft != 0:
			return n == 0
		case s&isReserved == 0:
			return a.pool.makeRoom(a, n)
		}
		share := a.share.Load()
		need := s>>flagBits + n - share
		switch {
		case need <= 0:
			return true
		case n > share:
			return false
		case a.shedExpired():
		case a.Bytes()+n-share < need: // its own sweep got there first
		case s&isPinned != 0 || a.member.Shed(min(need, bite(share))) == 0:
			return a.Bytes()+n <= a.share.Load()
		}
	}
}

// SetReserve changes the member's reservation, as in Join.
func (a *Account) SetReserve(n int64) {
	a.pool.change(func() {
		if a.state.Load()&hasLeft == 0 {
			a.setReserve(n)
		}
	})
}

// Leave ends the membership, and releases whatever is still charged. From then
// on the account has no capacity, and charges are ignored.
func (a *Account) Leave() {
	p := a.pool
	p.change(func() {
		a.setFlag(hasLeft, true)
		p.accounts = slices.DeleteFunc(p.accounts, func(b *Account) bool { return b == a })
	})
}

// setReserve moves the account between the commons and a share of its own,
// along with the room that it takes up. The caller holds the pool's lock.
func (a *Account) setReserve(n int64) {
	n = min(max(n, 0), boundless)
	switch {
	case n > 0 && a.reserve == 0:
		a.share.Store(a.Bytes())
		a.setFlag(isReserved, true)
		a.ghosts.watch(0)
	case n == 0 && a.reserve > 0:
		a.setFlag(isReserved, false)
		a.pool.room.Add(a.share.Load())
		a.pool.expiry.lower(a.expiry.Load())
	}
	a.reserve = n
}

// setFlag moves the account's bytes between totals to suit a flag, and reports
// whether the flag changed.
func (a *Account) setFlag(flag int64, on bool) bool {
	for {
		old := a.state.Load()
		s := old &^ flag
		if on {
			s |= flag
		}
		if s == old {
			return false
		}
		if a.state.CompareAndSwap(old, s) {
			wasUsed, wasPinned := inCommons(old)
			used, pinned := inCommons(s)
			a.pool.used.Add(used - wasUsed)
			a.pool.pinned.Add(pinned - wasPinned)
			return true
		}
	}
}

// inCommons returns what an account in that state adds to the pool's totals.
func inCommons(state int64) (used, pinned int64) {
	switch {
	case state&(isReserved|hasLeft) != 0:
		return 0, 0
	case state&isPinned != 0:
		return state >> flagBits, state >> flagBits
	}
	return state >> flagBits, 0
}

// evictable returns the bytes that the evictor may ask of the member.
func (a *Account) evictable() int64 {
	used, pinned := inCommons(a.state.Load())
	return used - pinned
}
