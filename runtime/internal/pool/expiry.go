package pool

import (
	"math"
	"sync/atomic"
	"time"
)

const (
	never = math.MaxInt64
	// sweepPause, for each member, is how long a pool waits between sweeps. It
	// keeps them to a small part of the time when entries expire without cease.
	sweepPause = 200 * time.Nanosecond
)

// expiry lets expired entries go before any live one, for the price of one
// comparison while none is due.
type expiry struct {
	start   time.Time    // zero on the pool's clock
	soonest atomic.Int64 // nothing in the commons expires before then
}

func (e *expiry) now() int64 { return int64(time.Since(e.start)) }

func (e *expiry) lower(at int64) {
	for {
		old := e.soonest.Load()
		if at >= old || e.soonest.CompareAndSwap(old, at) {
			return
		}
	}
}

// sweep drops the members' expired entries, and reports whether there were any.
func (e *expiry) sweep(members *atomic.Pointer[[]*Account]) bool {
	soonest := e.soonest.Load()
	if soonest == never {
		return false
	}
	now := e.now()
	if now < soonest {
		return false
	}
	var freed int64
	for _, a := range *members.Load() {
		if a.expiry.Load() <= now {
			freed += a.member.ShedExpired()
		}
	}
	// Reset before reading, so that a concurrent SetExpiry is either read here
	// or lowers the new value itself.
	e.soonest.Store(never)
	soonest = never
	all := *members.Load()
	for _, a := range all {
		soonest = min(soonest, a.expiry.Load())
	}
	e.lower(max(soonest, now+int64(len(all))*int64(sweepPause)))
	return freed > 0
}

// SetExpiry promises that none of the member's entries expires before at, or
// ever if at is zero.
func (a *Account) SetExpiry(at time.Time) {
	when := int64(never)
	if !at.IsZero() {
		when = int64(at.Sub(a.pool.expiry.start))
	}
	a.expiry.Store(when)
	if a.state.Load()&isReserved == 0 {
		a.pool.expiry.lower(when)
	}
}

// shedExpired is sweep for a member with a share of its own.
func (a *Account) shedExpired() bool {
	at := a.expiry.Load()
	return at != never && at <= a.pool.expiry.now() && a.member.ShedExpired() > 0
}
