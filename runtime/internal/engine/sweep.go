package engine

import (
	"math"
	"time"

	"github.com/cachegen/cachegen/runtime/internal/clock"
)

const (
	sweepPause  = 100 * time.Millisecond // least time between sweeps
	sweepBudget = 2048                   // timers examined before the lock is given up
)

// sweep is the timer that frees expired entries. It is set only while some
// entry has a deadline, so a cache has no goroutine of its own.
type sweep struct {
	next  int64 // the heap's NextExpiry, as last seen
	at    int64 // when the timer fires; 0 if it is not set
	timer *time.Timer
}

// scheduleSweep needs mu.
func (c *Cache) scheduleSweep(next int64) {
	s := &c.sweep
	s.next = next
	if a := c.setup.Load().account; a != nil {
		a.SetExpiry(c.clock.Time(next))
	}
	if next == clock.Never {
		if s.at != 0 {
			s.timer.Stop()
			s.at = 0
		}
		return
	}
	if s.at != 0 && s.at <= next {
		return
	}
	now := c.clock.Now()
	at := max(next, now+int64(sweepPause))
	if s.at != 0 && s.at <= at {
		return
	}
	s.at = at
	if s.timer == nil {
		s.timer = time.AfterFunc(time.Duration(at-now), func() { c.group.tasks.run(c.runSweep) })
	} else {
		s.timer.Reset(time.Duration(at - now))
	}
}

func (c *Cache) runSweep() {
	for more := true; more; {
		c.mu.Lock()
		now := c.clock.Now()
		c.heap.Expire(now, math.MaxInt, sweepBudget)
		more = c.heap.NextExpiry() <= now
		c.sweep.next, c.sweep.at = 0, 0 // so that unlock sets the timer again
		c.unlock()
	}
}

// member is a Cache as its pool sees it.
type member struct{ *Cache }

// Shed implements pool.Member.
func (m member) Shed(bytes int64) int64 {
	m.mu.Lock()
	defer m.unlock()
	return m.heap.Shed(bytes)
}

// ShedExpired implements pool.Member.
func (m member) ShedExpired() int64 {
	m.mu.Lock()
	defer m.unlock()
	before := m.heap.Stats().Bytes
	m.heap.Expire(m.clock.Now(), math.MaxInt, sweepBudget)
	return before - m.heap.Stats().Bytes
}

// Hits informs the balanced evictor.
func (m member) Hits() uint64 { return m.hits.Load() }

// Misses informs the balanced evictor.
func (m member) Misses() uint64 { return m.counts.misses.Load() + m.counts.lowerHits.Load() }
