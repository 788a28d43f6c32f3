package index

import (
	"github.com/cachegen/cachegen/runtime/internal/region"
	"github.com/cachegen/cachegen/runtime/internal/tier"
)

// Soonest returns the entry that expires first and its KeepUntil, or else None
// and tier.Never.
func (x *Index) Soonest() (region.ID, int64) {
	if len(x.expiry) == 1 {
		return region.None, tier.Never
	}
	return x.expiry[1], x.due(1)
}

// SetKeepUntil changes when an entry expires.
func (x *Index) SetKeepUntil(id region.ID, t int64) {
	e := &x.entries[id]
	e.KeepUntil = t
	at, last := int(e.place), len(x.expiry)-1
	switch {
	case t != tier.Never && at == 0:
		x.expiry = append(x.expiry, id)
		x.sift(last+1, id)
	case t != tier.Never:
		x.sift(at, id)
	case at != 0:
		moved := x.expiry[last]
		x.expiry, e.place = x.expiry[:last], 0
		if at != last {
			x.sift(at, moved)
		}
	}
}

// sift fills the vacant place at with id, moving it up or down as needed.
func (x *Index) sift(at int, id region.ID) {
	t := x.entries[id].KeepUntil
	for ; at > 1 && x.due(at/2) > t; at /= 2 {
		x.seat(at, x.expiry[at/2])
	}
	for child := 2 * at; child < len(x.expiry); at, child = child, 2*child {
		if child+1 < len(x.expiry) && x.due(child+1) < x.due(child) {
			child++
		}
		if x.due(child) >= t {
			break
		}
		x.seat(at, x.expiry[child])
	}
	x.seat(at, id)
}

func (x *Index) due(at int) int64 { return x.entries[x.expiry[at]].KeepUntil }

func (x *Index) seat(at int, id region.ID) {
	x.expiry[at], x.entries[id].place = id, uint32(at)
}
