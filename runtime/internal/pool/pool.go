// Package pool shares one byte budget among many caches.
//
// A pool keeps the books and picks victims; its members hold the entries and
// evict by their own policies. The budget is cut into a share for each member
// with a reservation, and a commons for which the others compete.
//
// Locking: what a member calls under its own lock never calls a member, and
// the pool holds no lock while it asks a member to shed. So no goroutine ever
// holds the locks of two members, and caches cannot deadlock on each other.
package pool

import (
	"math"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/logs"
	"github.com/cachegen/cachegen/runtime/stats"
)

// boundless stands for no limit, and leaves room to add to it.
const boundless = math.MaxInt64 >> 4

// Options configures a Pool.
type Options struct {
	Limit   int64  // bytes; zero or less is no limit
	Evictor string // "balanced" (or empty) or "largest"
	Soft    bool   // lower Limit as the process nears its memory limit
	Log     *logs.Logger
}

// Member is a cache, or one tier of it. The pool calls it with no lock held;
// it takes its own lock, and reports what it drops to its Account.
//
// A member helps the balanced evictor by also having the methods Hits and
// Misses, each of which returns a running count as a uint64 and takes no lock.
type Member interface {
	// Shed evicts until it has freed that many bytes, or can free no more.
	Shed(bytes int64) (freed int64)
	// ShedExpired drops what has expired.
	ShedExpired() (freed int64)
}

// Pool is a byte budget. It is safe for concurrent use.
type Pool struct {
	// The commons.
	used    atomic.Int64
	pinned  atomic.Int64 // the part of used that cannot be evicted
	room    atomic.Int64 // its limit
	rivals  atomic.Pointer[[]*Account]
	expiry  expiry
	evictor evictor

	mu       sync.Mutex // guards the rest, and each account's reserve
	opts     Options
	squeezed int64 // the lower limit of a soft pool under pressure, or zero
	accounts []*Account
	watcher  *watcher
	closed   bool
}

// New returns a pool with no members.
func New(o Options) *Pool {
	p := &Pool{}
	p.rivals.Store(new([]*Account))
	p.expiry.start = time.Now()
	p.expiry.soonest.Store(never)
	p.Configure(o)
	return p
}

// Configure changes the options, and sheds to fit before it returns. The
// caller must hold no member's lock.
func (p *Pool) Configure(o Options) {
	p.change(func() {
		p.opts = o
		p.evictor.largest.Store(o.Evictor == "largest")
		p.setWatching(o.Soft && o.Limit > 0 && !p.closed)
	})
}

// Close stops a soft pool from watching memory. Accounts remain usable.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	p.setWatching(false)
}

// Stats returns the pool's use of its budget, with Tier left empty.
func (p *Pool) Stats() stats.Budget {
	p.mu.Lock()
	defer p.mu.Unlock()
	b := stats.Budget{Bytes: p.used.Load()}
	if p.opts.Limit > 0 {
		b.Limit = p.limit()
	}
	for _, a := range p.accounts {
		if a.reserve > 0 {
			b.Bytes += a.Bytes()
			b.Reserved += a.share.Load()
		}
	}
	return b
}

// Join adds a member. A positive reserve is a share of its own, both floor and
// ceiling, for which the others make way; with zero it competes for the rest.
// The caller must hold no member's lock.
func (p *Pool) Join(m Member, reserve int64) *Account {
	a := &Account{pool: p, member: m}
	a.expiry.Store(never)
	if reserve > 0 {
		p.change(func() {
			p.accounts = append(p.accounts, a)
			a.setReserve(reserve)
		})
		return a
	}
	// No limit changes, so thousands of caches join in linear time.
	p.mu.Lock()
	defer p.mu.Unlock()
	p.accounts = append(p.accounts, a)
	rivals := append(*p.rivals.Load(), a)
	p.rivals.Store(&rivals)
	p.evictor.forget()
	return a
}

// change applies an edit under p.mu, and brings every limit in line with it.
// Limits are lowered first, and raised only once the bytes have been freed, so
// that moving bytes between members never takes a strict pool over its limit.
func (p *Pool) change(edit func()) {
	p.mu.Lock()
	edit()
	p.listRivals()
	p.divide(false)
	accounts := slices.Clone(p.accounts)
	p.mu.Unlock()

	for _, a := range accounts {
		if a.state.Load()&isReserved != 0 {
			a.MakeRoom(0)
		}
	}
	p.makeRoom(nil, 0)

	p.mu.Lock()
	defer p.mu.Unlock()
	p.divide(true)
}

// listRivals publishes the members that compete for the commons.
func (p *Pool) listRivals() {
	rivals := make([]*Account, 0, len(p.accounts))
	for _, a := range p.accounts {
		if a.reserve == 0 {
			rivals = append(rivals, a)
		}
	}
	p.rivals.Store(&rivals)
	p.evictor.forget()
}

// limit returns the limit in force.
func (p *Pool) limit() int64 {
	if p.squeezed > 0 {
		return min(p.squeezed, p.configured())
	}
	return p.configured()
}

func (p *Pool) configured() int64 {
	if p.opts.Limit <= 0 {
		return boundless
	}
	return min(p.opts.Limit, boundless)
}

// divide cuts the limit into shares and the commons. Shares shrink in
// proportion when a soft pool does, and when they add up to more than the
// pool, as they may halfway through a reload.
func (p *Pool) divide(raise bool) {
	set := func(limit *atomic.Int64, n int64) {
		if raise || n < limit.Load() {
			limit.Store(n)
		}
	}
	var reserved int64
	for _, a := range p.accounts {
		reserved = min(reserved+a.reserve, 8*boundless)
	}
	limit, whole := p.limit(), max(p.configured(), reserved)
	rest := limit
	for _, a := range p.accounts {
		if a.reserve > 0 {
			share := mulDiv(a.reserve, limit, whole)
			set(&a.share, share)
			rest -= share
		}
	}
	set(&p.room, max(rest, 0))
}

// mulDiv returns a*b/c without overflow, given 0 <= a <= c and b >= 0.
func mulDiv(a, b, c int64) int64 {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	q, _ := bits.Div64(hi, lo, uint64(c))
	return int64(q)
}

// makeRoom sheds from the commons until n more bytes fit, on behalf of caller,
// which may be nil.
func (p *Pool) makeRoom(caller *Account, n int64) bool {
	r := request{caller: caller}
	if caller != nil && n == 0 {
		r.own = caller.newest.Load()
	}
	// A search that finds nothing may only have raced with other writers, who
	// emptied one member and filled another behind it.
	for fruitless := 0; ; {
		room := p.room.Load()
		need := p.used.Load() + n - room
		r.need = min(need, bite(room))
		switch {
		case need <= 0:
			return true
		case fruitless == 3:
			return false
		case p.expiry.sweep(&p.rivals):
		case p.used.Load()+n-room < need: // a member's own sweep got there first
		case n > 0 && p.pinned.Load()+n > room:
			return false
		case p.evictor.shed(p, r) == 0:
			fruitless++
		}
	}
}

// bite bounds what is shed at one go. Writers that all see the same excess,
// after a resize say, then overshoot by little, and locks are held briefly.
func bite(limit int64) int64 { return min(max(limit/128, 256), 1<<20) }
