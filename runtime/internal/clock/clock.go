// Package clock tells a busy cache the time without asking the system.
//
// While reads are frequent, a timer publishes a horizon: the time, plus Margin.
// A deadline beyond the horizon has not passed, and finding that out is one
// load. A deadline nearer than that is compared with the system clock, so
// expiry is exact unless the timer is starved for a whole Margin. The timer
// stops after a second and starts again only if reads are still frequent, so an
// idle process sleeps and a testing/synctest bubble can end.
package clock

import (
	"math"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// Never is the deadline of what does not expire.
	Never = math.MaxInt64
	// Tick is how far Recent lags the system clock.
	Tick = 4 * time.Millisecond
	// Margin is how close to a deadline the system clock takes over.
	Margin = 100 * time.Millisecond

	asleep     = Never - 1 // a horizon that only Never is beyond
	runFor     = time.Second
	busyReads  = 256 // this many reads within busyWindow start the timer
	busyWindow = 10 * time.Millisecond
)

// Clock counts monotonic nanoseconds from 1. It is safe for concurrent use.
type Clock struct {
	horizon atomic.Int64
	start   time.Time
	_       [64]byte // keeps writes to the fields below off the line that hits read

	reads   atomic.Uint32
	mu      sync.Mutex // guards the rest
	window  int64      // when reads last reached a multiple of busyReads
	until   int64      // when the timer stops
	timer   *time.Timer
	stopped bool
}

// New returns a Clock whose timer is not running.
func New() *Clock {
	c := &Clock{start: time.Now()}
	c.horizon.Store(asleep)
	return c
}

// Now reads the system clock.
func (c *Clock) Now() int64 { return int64(time.Since(c.start)) + 1 }

// Horizon returns a time that has not come yet.
func (c *Clock) Horizon() int64 { return c.horizon.Load() }

// Recent returns a time that is good enough to compare with deadline: exact if
// the deadline is near, and otherwise at most a Tick old.
func (c *Clock) Recent(deadline int64) int64 {
	h := c.horizon.Load()
	if h != asleep && deadline > h {
		return h - int64(Margin)
	}
	now := c.Now()
	if h == asleep && c.reads.Add(1)%busyReads == 0 {
		c.wake(now)
	}
	return now
}

// Passed reports whether deadline has come.
func (c *Clock) Passed(deadline int64) bool {
	return deadline <= c.Horizon() && deadline <= c.Recent(deadline)
}

func (c *Clock) wake(now int64) {
	if !c.mu.TryLock() {
		return
	}
	defer c.mu.Unlock()
	busy := now-c.window < int64(busyWindow)
	c.window = now
	if !busy || c.stopped || c.horizon.Load() != asleep {
		return
	}
	c.until = now + int64(runFor)
	c.horizon.Store(c.Now() + int64(Margin))
	c.timer = time.AfterFunc(Tick, c.tick)
}

func (c *Clock) tick() {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.Now()
	if c.stopped || now >= c.until {
		c.horizon.Store(asleep)
		return
	}
	c.horizon.Store(now + int64(Margin))
	c.timer.Reset(Tick)
}

// Stop ends the timer for good. The Clock still tells the time.
func (c *Clock) Stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stopped = true
	c.horizon.Store(asleep)
	if c.timer != nil {
		c.timer.Stop()
	}
}

// Wall relates a Clock's time to Unix nanoseconds, in which deadlines leave the
// process. The two drift apart, so take a new one for each use.
type Wall struct {
	Now    int64 // on the Clock
	offset int64
}

// Wall reads both clocks.
func (c *Clock) Wall() Wall {
	t := time.Now()
	now := int64(t.Sub(c.start)) + 1
	return Wall{Now: now, offset: t.UnixNano() - now}
}

// Unix converts from the Clock's time.
func (w Wall) Unix(t int64) int64 { return Add(t, time.Duration(w.offset)) }

// Local converts to the Clock's time.
func (w Wall) Local(unix int64) int64 { return Add(unix, time.Duration(-w.offset)) }

// Add returns t+d, or Never if t is Never or the sum overflows.
func Add(t int64, d time.Duration) int64 {
	if t == Never || (d > 0 && t > Never-int64(d)) {
		return Never
	}
	return t + int64(d)
}

// Time converts t to a time.Time. Never becomes the zero Time.
func (c *Clock) Time(t int64) time.Time {
	if t == Never {
		return time.Time{}
	}
	return c.start.Add(time.Duration(t - 1))
}
