package store

import (
	"math"

	"github.com/cachegen/cachegen/runtime/internal/region"
	"github.com/cachegen/cachegen/runtime/internal/store/internal/record"
)

// Eviction is CLOCK in address order, so that the victims of one write are
// neighbours and leave one hole. The hand spares a record once for each recent
// read, and spares the newer half, which best fit may have put just ahead of it.
//
// A spared record would cut the hole short. So it is slid down, carrying the
// hole past it, if the hole is the larger of the two. And once a tenth of the
// store is free, in holes too small to use, the hand evicts nothing and only
// slides. That bounds both the waste and the copying for each byte written.
const (
	maxHeat = 3
	// patience is how many records one write may spare or slide.
	patience = 4096
	// wasteShare: up to 1/wasteShare of the store may lie in small holes.
	wasteShare = 10
)

type clock struct {
	hand   region.ID // the next record to visit; None stands for the first
	births uint32
	// Bytes to write within the present size before trying to grow again.
	frugal int64
}

func (c *clock) birth() uint32 {
	c.births++
	return c.births
}

// allocate finds a region of that size, or returns None.
func (s *Store) allocate(size int64) region.ID {
	if s.broken || size > min(s.ceiling()-s.volume.base(), record.MaxSize) {
		return region.None
	}
	for s.index.Len() >= s.entryLimit() {
		if s.expire(1) == 0 {
			if s.pinned {
				return region.None
			}
			s.evictOne()
		}
	}
	mayGrow := !s.isFrugal(size)
	s.clock.frugal = max(s.clock.frugal-size, 0)
	room := s.size
	if mayGrow && s.limit > 0 {
		room = s.ceiling()
	}
	for steps := 0; ; steps++ {
		if id := s.space.Take(size); id != region.None {
			return id
		}
		end := s.space.End()
		if end+size <= s.size || mayGrow && s.grow(end+size) {
			return s.space.Append(end, size)
		}
		if s.expire(1) > 0 {
			continue
		}
		capacity := room - s.volume.base()
		spare := capacity - s.space.Used() - size
		switch {
		case size > capacity, s.index.Len() == 0, s.pinned && (spare < 0 || steps >= patience):
			return region.None
		case steps >= patience:
			s.evict(s.advance())
		default:
			s.step(s.pinned || spare >= capacity/wasteShare)
		}
	}
}

// shrink cuts the medium down to size, or as near as its header allows, by
// moving the last record into a hole until the end is free.
func (s *Store) shrink(size int64) {
	capacity := size - s.volume.base()
	for steps := 0; s.space.End() > size && s.index.Len() > 0; steps++ {
		switch last := s.space.Last(); {
		case s.expire(1) > 0:
		case s.space.Used() > capacity:
			s.evictOne()
		case s.relocate(last):
			steps = 0
		case steps >= patience:
			s.evict(last)
			steps = 0
		default:
			s.step(capacity-s.space.Used() >= capacity/wasteShare)
		}
	}
	s.truncate(max(size, s.space.End()))
}

// step visits one record on the way to making a hole.
func (s *Store) step(onlySlide bool) {
	id := s.advance()
	switch gap := s.space.Gap(id); {
	case !onlySlide && !s.spares(id):
		s.evict(id)
	case gap >= s.space.Size(id), onlySlide && gap > 0:
		from := s.space.Offset(id)
		s.space.Slide(id)
		s.move(id, from)
	}
}

// evictOne evicts a record, wherever it lies.
func (s *Store) evictOne() {
	id := s.advance()
	for steps := 0; steps < patience && s.spares(id); steps++ {
		id = s.advance()
	}
	s.evict(id)
}

// advance returns the record under the hand, and moves the hand on. The store
// must not be empty.
func (s *Store) advance() region.ID {
	id := s.clock.hand
	if id == region.None {
		id = s.space.Next(region.None)
	}
	s.clock.hand = s.space.Next(id)
	return id
}

func (s *Store) spares(id region.ID) bool {
	switch e := s.index.Entry(id); {
	case s.clock.births-e.Born < uint32(s.index.Len()/2):
		return true
	case e.Heat > 0:
		e.Heat--
		return true
	}
	return false
}

func (s *Store) evict(id region.ID) {
	if s.account != nil {
		s.account.Evicted(s.index.Entry(id).Hash, s.space.Size(id))
	}
	s.evictions++
	s.remove(id)
}

// relocate moves a record to a hole that fits it, if there is one.
func (s *Store) relocate(id region.ID) bool {
	from := s.space.Offset(id)
	if !s.space.Relocate(id) {
		return false
	}
	if s.clock.hand == id { // it was the last
		s.clock.hand = region.None
	}
	s.move(id, from)
	return true
}

// move copies a record to where its region now is. A crash may lose it.
func (s *Store) move(id region.ID, from int64) {
	b := s.volume.buffer(s.space.Size(id))
	h, _, err := s.volume.read(b, from)
	s.volume.doom(from)
	if err == nil {
		err = s.volume.write(b, h, s.space.Offset(id))
	}
	if err != nil {
		s.failed("a cache record could not be moved, and was dropped", err)
		s.remove(id)
	}
}

// entryLimit leaves room for as many holes as records among the region IDs.
func (s *Store) entryLimit() int {
	const most = math.MaxInt32 - 1
	if s.maxEntries > 0 {
		return min(s.maxEntries, most)
	}
	return most
}
