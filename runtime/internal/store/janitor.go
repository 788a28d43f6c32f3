package store

import (
	"time"

	"github.com/cachegen/cachegen/runtime/internal/region"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

const (
	// batch is how many records background work handles in one hold of the lock.
	batch = 512
	// trimStep is how many bytes it gives back in one hold, and minTrim how few
	// are worth a system call.
	trimStep = 8 << 20
	minTrim  = 64 << 10
	// pause is the least time between two rounds of expiry, or attempts to
	// discard a broken file.
	pause = int64(time.Second)
	// An empty store keeps its index's memory if it has seen fewer records than this.
	idleIndex = 1024
)

// janitor is the timer for work that no call would prompt: dropping expired
// records, giving space back, and mending a broken store. It has a goroutine
// only while it works.
type janitor struct {
	timer    *time.Timer
	due      int64 // zero if the timer is not set
	rested   int64 // when the pause after its last round ends
	promised int64 // the expiry that the pool was last told of
}

func (j *janitor) stop() {
	if j.timer != nil {
		j.timer.Stop()
	}
}

// schedule sets the timer, unless it will fire soon enough.
func (s *Store) schedule() {
	j := &s.janitor
	_, soonest := s.index.Soonest()
	if s.account != nil && soonest != j.promised {
		var at time.Time
		if soonest != tier.Never {
			at = time.Unix(0, soonest)
		}
		s.account.SetExpiry(at)
		j.promised = soonest
	}

	due := max(soonest, j.rested, 1)
	switch {
	case s.broken:
		due = max(j.rested, 1)
	case s.hasSlack() || s.isSparse():
		due = 1
	}
	if due == tier.Never || j.due != 0 && j.due <= due {
		return
	}
	j.due = due
	if wait := time.Duration(due - now()); j.timer == nil {
		j.timer = time.AfterFunc(wait, s.tidy)
	} else {
		j.timer.Reset(wait)
	}
}

func (s *Store) tidy() {
	if !s.lock() {
		return
	}
	defer s.unlock()
	s.janitor.due, s.janitor.rested = 0, now()+pause
	switch {
	case s.broken:
		s.discard()
	case s.expire(batch) == batch:
		s.janitor.rested = 0
	case s.isSparse():
		s.compact(batch)
	}
}

// expire removes up to n expired records, and returns how many.
func (s *Store) expire(n int) (removed int) {
	for ; removed < n; removed++ {
		id, _ := s.index.Soonest()
		if id == region.None || !s.isExpired(id) {
			break
		}
		s.expirations++
		s.remove(id)
	}
	return removed
}

// compact takes n steps towards a shorter medium, and evicts nothing.
func (s *Store) compact(n int) {
	for ; n > 0 && s.index.Len() > 0; n-- {
		if !s.relocate(s.space.Last()) {
			s.step(true)
		}
	}
}

// hasSlack reports whether enough lies beyond the last record to give back.
func (s *Store) hasSlack() bool {
	slack := s.size - s.space.End()
	return !s.broken && (slack >= minTrim && slack >= s.size/requestShare || slack > 0 && s.index.Len() == 0)
}

// isSparse reports whether holes outweigh records.
func (s *Store) isSparse() bool {
	holes := s.space.End() - s.volume.base() - s.space.Used()
	return holes > max(s.space.Used(), minTrim)
}
